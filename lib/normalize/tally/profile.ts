// Samples what a selection did, for the charts and the hints.
import { type CountsPart, kmersIn, loadCounts, storedBytes } from "../../index/counts.ts";
import { type Spectrum, SpectrumBuilder } from "../../index/spectrum.ts";
import { arraySpec } from "../../runtime/memory/arrays.ts";
import { defineSweep, newArray, sweep } from "../../runtime/threads/sweep.ts";
import { sum } from "../../runtime/units.ts";
import type { Corpus, Marked } from "../passes/corpus.ts";
import { KEPT_MARKS, markTable, remark } from "../passes/marks.ts";
import { defineStripStep } from "../passes/strips.ts";
import { visitBatches } from "../passes/visit.ts";
import { type Depths, DepthSample } from "./depth_sample.ts";

/** What the charts show. */
export interface Profile extends Depths {
  /** Of the kept reads, scaled up if `kmerShare` is below 1. */
  spectrumAfter: Spectrum;
  /** The share of the distinct k-mers that were counted in the kept reads. */
  kmerShare: number;
  /** Fragments seen and fragments kept, along the input. */
  saturation: [seen: number, kept: number][];
}

/** An index with more k-mers than this is sampled. */
const MAX_UNSAMPLED_KMERS = 2 ** 20;
const SAMPLED_PARTITIONS = 1 / 32;
const SATURATION_POINTS = 200;
/** The index is read a stretch at a time, and for each all the sampled k-mers are looked at. */
const USUAL_STRETCH_BYTES = 2 ** 24;
const STRETCHES = 32;
/** Of the largest array that there is room for. */
const STRETCH_SHARE = 1 / 3;
const MIN_COUNTED_SLOTS = 2 ** 16;
const HIGHEST_COUNT = 2 ** 32 - 1;

/** `counts` are those of the slots from `first` on. */
const countKept = defineStripStep(
  "tally: copies",
  ({ slots, kmers, found, count }, { counts, first }: { counts: Uint32Array; first: number }) => {
    // Atomic additions wait for one cache miss after another, so plain loads go ahead of them.
    for (let at = 0; at < count; at++) found[at] = counts[Math.max(0, slots[at] - first)];
    for (let at = 0; at < count; at++) {
      const end = Math.min(counts.length, slots[at] - first + kmers[at]);
      for (let own = Math.max(0, slots[at] - first); own < end; own++) {
        if (Atomics.add(counts, own, 1) === HIGHEST_COUNT) Atomics.sub(counts, own, 1);
      }
    }
  },
);

const spectrumOf = defineSweep("tally: spectrum", (counts: Uint32Array, from, to): Spectrum => {
  const spectrum = new SpectrumBuilder();
  spectrum.addEach(counts.subarray(from), to - from);
  return spectrum.finish();
});

async function saturationOf(
  { run, ids, verdicts: { marks } }: Marked,
): Promise<Profile["saturation"]> {
  const fragments = ids.to - ids.from;
  const step = Math.ceil(fragments / SATURATION_POINTS) || 1;
  const points: Profile["saturation"] = [[0, 0]];
  for (const counts of await sweep(run, ids, remark({ marks, table: markTable(Number) }), step)) {
    const [seen, kept] = points.at(-1)!;
    points.push([Math.min(fragments, seen + step), kept + sum(KEPT_MARKS, (mark) => counts[mark])]);
  }
  return points;
}

function stretchesOf({ run: { heap, tuning }, whole }: Corpus): CountsPart[][] {
  const wanted = Math.max(USUAL_STRETCH_BYTES, storedBytes(whole.parts) / STRETCHES);
  const limit = Math.min(
    wanted,
    heap.largestArray * STRETCH_SHARE,
    tuning.maxTableKmers * STRETCHES,
  );
  const stretches: CountsPart[][] = [];
  let bytes = Infinity;
  for (const part of whole.parts) {
    if (bytes + storedBytes([part]) > limit) {
      stretches.push([]);
      bytes = 0;
    }
    stretches.at(-1)!.push(part);
    bytes += storedBytes([part]);
  }
  return stretches;
}

/** Counts the first slots in the kept reads, in as few passes as there is room for. */
async function countFirstSlots(
  corpus: Corpus,
  kmers: number,
  depths: DepthSample,
): Promise<Spectrum> {
  const { run, batches } = corpus;
  const room = Math.min(
    run.heap.largestArray * STRETCH_SHARE / 4,
    run.tuning.maxTableKmers * STRETCHES,
  );
  const most = Math.max(MIN_COUNTED_SLOTS, Math.floor(room));
  const spectra: Spectrum[] = [];
  for (let done = 0; done < kmers; done += most) {
    using scope = new DisposableStack();
    const spec = arraySpec(Uint32Array, Math.min(most, kmers - done));
    const counts = await newArray(run, scope, spec, "the tally");
    const first = run.tuning.firstNumber + done;
    await visitBatches(corpus, undefined, "tally", batches, {
      over: KEPT_MARKS,
      stripStep: countKept({ from: first, to: first + counts.length }, { counts, first }),
    });
    spectra.push(...await sweep(run, spec, spectrumOf(counts)));
    depths.takeKept(counts, first);
  }
  return SpectrumBuilder.merge(spectra);
}

export async function profileOf(corpus: Corpus): Promise<Profile> {
  const { run, whole, partitions } = corpus;
  const kmers = kmersIn(whole.parts);
  // Partitions are a random sample of minimizers, and the first ones have the first slots.
  const sampled = Math.ceil(partitions * (kmers > MAX_UNSAMPLED_KMERS ? SAMPLED_PARTITIONS : 1));
  const sampledKmers = kmersIn(whole.parts.filter(({ partition }) => partition < sampled));
  using sampleScope = new DisposableStack();
  const depths = new DepthSample(corpus, sampleScope);
  await depths.collect();
  const spectrum = await countFirstSlots(corpus, sampledKmers, depths);
  let first = run.tuning.firstNumber;
  for (const parts of stretchesOf(corpus)) {
    using scope = new DisposableStack();
    depths.takeAbundances(await loadCounts(run, scope, parts, "tally"), first);
    first += kmersIn(parts);
  }
  const kmerShare = kmers ? sampledKmers / kmers : 1;
  return {
    spectrumAfter: spectrum.map(([abundance, kmers]) => [abundance, kmers / kmerShare]),
    kmerShare,
    ...depths.finish(),
    saturation: await saturationOf(corpus),
  };
}
