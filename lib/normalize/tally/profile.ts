// Samples what a selection did, for the charts.
import {
  groupIntoShards,
  type KmerIndex,
  LOADED_BYTES_PER_KEY,
  loadIndex,
} from "../../index/load.ts";
import { distinctKmers, type Spectrum, SpectrumBuilder } from "../../index/spectrum.ts";
import { sum } from "../../runtime/units.ts";
import { largestBatch } from "../order/order.ts";
import type { Corpus } from "../passes/corpus.ts";
import { countKept } from "../passes/marks.ts";
import { type Depths, DepthSample } from "./depth_sample.ts";
import { countKeptKmers, TALLY_PURPOSE } from "./recount.ts";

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
/** Smaller slices would cost more in passes than they save in memory. */
const USUAL_SLICE_KEYS = 2 ** 23;
const SLICE_BYTES_PER_KEY = LOADED_BYTES_PER_KEY + Uint32Array.BYTES_PER_ELEMENT;

function saturationOf(marks: Uint8Array): Profile["saturation"] {
  const points: Profile["saturation"] = [[0, 0]];
  const step = Math.ceil(marks.length / SATURATION_POINTS);
  for (let start = 0, kept = 0; start < marks.length; start += step) {
    kept += countKept(marks.subarray(start, start + step));
    points.push([Math.min(marks.length, start + step), kept]);
  }
  return points;
}

/** The whole index, a few partitions at a time. The sample fits the first slice if memory allows. */
async function* slicesOf(
  { run, whole, batches }: Corpus,
  sampledKeys: number,
): AsyncGenerator<KmerIndex> {
  const keys = Math.min(
    Math.max(USUAL_SLICE_KEYS, sampledKeys),
    run.heap.available / 2 / SLICE_BYTES_PER_KEY,
    run.tuning.maxShardKeys,
  );
  for (const parts of groupIntoShards(whole.parts, keys)) {
    using scope = new DisposableStack();
    yield await loadIndex(run, scope, { ...whole, parts }, largestBatch(batches), "tally");
  }
}

/** `loaded` is the whole index, if that is in memory. The result is the same without it. */
export async function profileOf(corpus: Corpus, loaded?: KmerIndex): Promise<Profile> {
  using scope = new DisposableStack();
  const { partitions, parts } = corpus.whole;
  const keys = distinctKmers(corpus.whole.spectrum);
  // Partitions are a random sample of minimizers, and the first ones have the first slots.
  const sampled = keys > MAX_UNSAMPLED_KEYS
    ? Math.ceil(partitions * SAMPLED_PARTITIONS)
    : partitions;
  const sampledKeys = sum(parts, (part) => part.partition < sampled ? part.keys : 0);
  const spectrum = new SpectrumBuilder();
  const depths = new DepthSample(corpus, scope);
  for await (const index of loaded ? [loaded] : slicesOf(corpus, sampledKeys)) {
    using sliceScope = new DisposableStack();
    const view = { ...corpus, index, ordered: corpus.batches };
    const counts = corpus.run.heap.array(
      sliceScope,
      Uint32Array,
      index.firstSlots[sampled],
      TALLY_PURPOSE,
    );
    if (counts.length) await countKeptKmers(view, sampled, counts);
    spectrum.addEach(counts, counts.length);
    await depths.collect(view, counts);
  }
  const kmerShare = keys ? sampledKeys / keys : 1;
  return {
    spectrumAfter: spectrum.finish().map(([abundance, kmers]) => [abundance, kmers / kmerShare]),
    kmerShare,
    ...depths.finish(),
    saturation: saturationOf(corpus.verdicts.marks),
  };
}
