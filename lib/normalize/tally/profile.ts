// Samples what a selection did, for the charts and the hints.
import { recountPartitions, type Subset } from "../../../partition/recount.ts";
import { loadIndex } from "../../index/load.ts";
import { type IndexPart, keysOf, partsByPartition } from "../../index/part.ts";
import { partitionBytes } from "../../index/placement.ts";
import { type Spectrum, SpectrumBuilder } from "../../index/spectrum.ts";
import { arraySpec } from "../../runtime/memory/arrays.ts";
import { defineSweep, newArray, sweep } from "../../runtime/threads/sweep.ts";
import { sum } from "../../runtime/units.ts";
import type { Corpus } from "../passes/corpus.ts";
import { KEPT_MARKS, markTable, remark } from "../passes/marks.ts";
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

/** An index with more keys than this is sampled. */
const MAX_UNSAMPLED_KEYS = 2 ** 20;
const SAMPLED_PARTITIONS = 1 / 32;
const SATURATION_POINTS = 200;
/** The sampled reads are looked up in a stretch of the index at a time. Smaller ones would cost more passes. */
const USUAL_STRETCH_BYTES = 2 ** 24;
const STRETCHES = 32;
const STRETCH_SHARE = 1 / 3;

const spectrumOf = defineSweep("tally: spectrum", (counts: Uint32Array, from, to): Spectrum => {
  const spectrum = new SpectrumBuilder();
  spectrum.addEach(counts.subarray(from), to - from);
  return spectrum.finish();
});

async function saturationOf(corpus: Corpus): Promise<Profile["saturation"]> {
  const { run, ids, totals: { fragments }, verdicts: { marks } } = corpus;
  const step = Math.ceil(fragments / SATURATION_POINTS) || 1;
  const points: Profile["saturation"] = [[0, 0]];
  for (const counts of await sweep(run, ids, remark({ marks, table: markTable(Number) }), step)) {
    const [seen, kept] = points.at(-1)!;
    points.push([Math.min(fragments, seen + step), kept + sum(KEPT_MARKS, (mark) => counts[mark])]);
  }
  return points;
}

/** The whole index, cut into stretches of partitions. A sampled slot also takes a count. */
function stretchesOf({ run: { heap, tuning }, whole }: Corpus, sampled: number): IndexPart[][] {
  const wanted = Math.max(USUAL_STRETCH_BYTES, partitionBytes(whole.parts) / STRETCHES);
  const limit = Math.min(wanted, heap.unbroken * STRETCH_SHARE, tuning.maxShardKeys * STRETCHES);
  const stretches: IndexPart[][] = [];
  let bytes = Infinity;
  for (const [partition, parts] of partsByPartition(whole.parts)) {
    const added = partitionBytes(parts) + (partition < sampled ? 4 * keysOf(parts) : 0);
    if (bytes + added > limit) {
      stretches.push([]);
      bytes = 0;
    }
    stretches.at(-1)!.push(...parts);
    bytes += added;
  }
  return stretches;
}

export async function profileOf(corpus: Corpus, kept: Subset): Promise<Profile> {
  const { run, whole, partitions } = corpus;
  const keys = keysOf(whole.parts);
  // Partitions are a random sample of minimizers, and the first ones have the first slots.
  const sampled = Math.ceil(partitions * (keys > MAX_UNSAMPLED_KEYS ? SAMPLED_PARTITIONS : 1));
  const sampledOf = (parts: IndexPart[]): IndexPart[] =>
    parts.filter(({ partition }) => partition < sampled);
  using sampleScope = new DisposableStack();
  const depths = new DepthSample(corpus, sampleScope);
  const spectra: Spectrum[] = [];
  for (const parts of stretchesOf(corpus, sampled)) {
    using scope = new DisposableStack();
    const spec = arraySpec(Uint32Array, keysOf(sampledOf(parts)));
    const counts = await newArray(run, scope, spec, "the tally");
    if (counts.length) await recountPartitions(run, kept, sampledOf(parts), { counts });
    spectra.push(...await sweep(run, spec, spectrumOf(counts)));
    await depths.collect(await loadIndex(run, scope, { ...whole, parts }, "tally"), counts);
  }
  const kmerShare = keys ? keysOf(sampledOf(whole.parts)) / keys : 1;
  return {
    spectrumAfter: SpectrumBuilder.merge(spectra)
      .map(([abundance, kmers]) => [abundance, kmers / kmerShare]),
    kmerShare,
    ...depths.finish(),
    saturation: await saturationOf(corpus),
  };
}
