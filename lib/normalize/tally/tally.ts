// Measures what a selection did: exactly for the k-mers retained, from samples for the charts.
import { distinctKmers, type Spectrum, SpectrumBuilder } from "../../index/spectrum.ts";
import { countKept, FORCED, KEPT } from "../passes/marks.ts";
import type { Corpus } from "../passes/passes.ts";
import { visitBatches } from "../passes/visit.ts";
import { upperMedian } from "../rules/median.ts";
import { recount } from "./recount.ts";

/** What the charts show. */
export interface Profile {
  /** Of the kept reads, scaled up if `kmerShare` is below 1. */
  spectrumAfter: Spectrum;
  /** The share of the distinct k-mers that were counted in the kept reads. */
  kmerShare: number;
  /** For each median depth, how many of the sampled reads have it. */
  depthBefore: Spectrum;
  depthAfter: Spectrum;
  /** The share of the fragments that were sampled for their depth. */
  readShare: number;
  /** Among the sampled kept reads, the share that is deep and yet in a forced fragment. */
  deepForcedShare: number;
  /** Fragments seen and fragments kept, along the input. */
  saturation: [seen: number, kept: number][];
}

/** An index with more keys than this is sampled. */
const MAX_UNSAMPLED_KEYS = 2 ** 20;
const SAMPLED_PARTITIONS = 1 / 32;
const SAMPLED_BATCHES = 4;
const MAX_KMERS_FOR_DEPTH = 10_000;
const SATURATION_POINTS = 200;
/** From this median abundance on, a k-mer that forces its read is most likely an error. */
const DEEP_READ = 20;

function saturationOf(marks: Uint8Array): Profile["saturation"] {
  const points: Profile["saturation"] = [[0, 0]];
  const step = Math.ceil(marks.length / SATURATION_POINTS);
  for (let start = 0, kept = 0; start < marks.length; start += step) {
    kept += countKept(marks.subarray(start, start + step));
    points.push([Math.min(marks.length, start + step), kept]);
  }
  return points;
}

/** `counts` holds the kept reads' counts of the first slots. */
async function sampleDepths(
  corpus: Corpus,
  counts: Uint32Array,
): Promise<Omit<Profile, "spectrumAfter" | "kmerShare" | "saturation">> {
  const stride = Math.ceil(corpus.batches.length / SAMPLED_BATCHES);
  const batches = corpus.batches.filter((_, index) => index % stride === stride >> 1);
  const before = new SpectrumBuilder();
  const after = new SpectrumBuilder();
  let fragments = 0;
  let keptReads = 0;
  let deepForcedReads = 0;
  await visitBatches(corpus, "tally", batches, {
    whole: true,
    decide(fragment): void {
      fragments++;
      for (let mate = 0; mate < 2; mate++) {
        const [start, end] = [fragment.startOf(mate), fragment.endOf(mate)];
        if (start === end) continue;
        const depth = upperMedian(corpus.index.abundances, fragment.slots, start, end);
        before.add(depth);
        if (!(fragment.mark & KEPT & 1 << mate)) continue;
        keptReads++;
        if (fragment.mark === FORCED && depth >= DEEP_READ) deepForcedReads++;
        const known: number[] = [];
        for (let at = start; at < end && known.length < MAX_KMERS_FOR_DEPTH; at++) {
          // Slots beyond the sample have no count, and k-mers that were trimmed off have 0.
          if (fragment.slots[at] < counts.length && counts[fragment.slots[at]]) {
            known.push(counts[fragment.slots[at]]);
          }
        }
        if (known.length) after.add(Uint32Array.from(known).sort()[known.length >> 1]);
      }
    },
  });
  // Reads with no sampled k-mer are taken to be like the rest.
  const scale = keptReads / distinctKmers(after.finish());
  return {
    depthBefore: before.finish(),
    depthAfter: after.finish().map(([depth, reads]) => [depth, reads * scale]),
    deepForcedShare: deepForcedReads / (keptReads || 1),
    readShare: fragments / (corpus.totals.fragments || 1),
  };
}

/** `known` is the number of k-mers retained, if the rule could tell. */
export async function tally(
  corpus: Corpus,
  known: number | undefined,
): Promise<{ retained: number; profile: Profile }> {
  using scope = new DisposableStack();
  const { run: { heap }, index: { keys, partitions, firstSlots } } = corpus;
  // Partitions are a random sample of minimizers, and the first ones have the first slots.
  const sampled = keys > MAX_UNSAMPLED_KEYS
    ? Math.ceil(partitions * SAMPLED_PARTITIONS)
    : partitions;
  const counts = heap.array(scope, Uint32Array, firstSlots[sampled], "the tally");
  const retained = await recount(corpus, { partitions: sampled, counts }, known);

  const kmerShare = keys ? counts.length / keys : 1;
  const spectrum = new SpectrumBuilder();
  spectrum.addEach(counts, counts.length);
  const profile: Profile = {
    spectrumAfter: spectrum.finish().map(([abundance, kmers]) => [abundance, kmers / kmerShare]),
    kmerShare,
    ...await sampleDepths(corpus, counts),
    saturation: saturationOf(corpus.verdicts.marks),
  };
  return { retained, profile };
}
