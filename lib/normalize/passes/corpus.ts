// From inputs to counted reads: one pass over the text, then the index, new or saved.
import { countPartitions } from "../../../partition/count.ts";
import { partitionsFor } from "../../../partition/plan.ts";
import { scatter, type Scattered } from "../../../partition/scatter.ts";
import { type IndexContents, indexError, indexFileBytes } from "../../index/file.ts";
import { LOADED_BYTES_PER_KEY, loadIndex } from "../../index/load.ts";
import { distinctKmers } from "../../index/spectrum.ts";
import type { KmerShape } from "../../kmer/kernels.ts";
import { estimatedTextBytes, type ReadSet } from "../../reads/inputs.ts";
import type { PackSettings } from "../../reads/packer.ts";
import type { Run } from "../../runtime/run.ts";
import { formatCount, MIB } from "../../runtime/units.ts";
import { largestBatch, notingOf, type Order, sortBatches } from "../order/order.ts";
import { MEDIAN_BYTES_PER_KMER } from "../rules/median.ts";
import type { Corpus } from "./passes.ts";
import type { StoredBatch } from "./visit.ts";

export interface SavedIndex {
  path: string;
  contents: IndexContents;
}

/** The index, a counter, and the tally's sample. */
const SELECTION_BYTES_PER_KEY = LOADED_BYTES_PER_KEY + 1 + 0.15;
const SELECTION_BUFFER_BYTES = 16 * MIB;
/** What is remembered of each stored batch. */
const BYTES_PER_BATCH = 200;
/** An estimate from this share of the partitions, less this margin, is taken as certain. */
const MIN_SHARE_COUNTED = 1 / 8;
const ESTIMATE_MARGIN = 1.25;

/** Returns a check that fails as soon as the index is known not to fit. */
function roomCheck(run: Run, fragments: number): (keys: number, share: number) => void {
  const room = run.heap.free;
  const needed = (keys: number): number =>
    keys * SELECTION_BYTES_PER_KEY + fragments + SELECTION_BUFFER_BYTES;
  let last = { keys: 0, share: 0 };
  // The median partition is not misled by one that holds most of the k-mers.
  const rates: number[] = [];
  return (keys, share) => {
    rates.push((keys - last.keys) / (share - last.share));
    const isCheckpoint = share >= MIN_SHARE_COUNTED && last.share < MIN_SHARE_COUNTED;
    last = { keys, share };
    const typical = isCheckpoint
      ? rates.toSorted((a, b) => a - b)[rates.length >> 1] / ESTIMATE_MARGIN
      : 0;
    if (needed(Math.max(keys, typical)) <= room) return;
    const estimate = share < 1 ? keys / share * 1.05 : keys;
    const purpose = `the index of ${share < 1 ? "about " : ""}${formatCount(estimate)} k-mers`;
    throw run.heap.budget.shortage(purpose, needed(estimate) - room);
  };
}

async function buildIndex(
  run: Run,
  shape: KmerShape,
  partitions: number,
  { files, totals }: Scattered,
): Promise<IndexContents> {
  const onKeys = roomCheck(run, totals.fragments);
  const { spectrum, parts } = await countPartitions(run, files, {
    shape,
    partitions,
    buildsIndex: true,
    dumps: false,
    onKeys,
  });
  run.scratch.remove(files.map((file) => file.path));
  return { ...shape, partitions, digest: totals.digest, spectrum, parts };
}

export async function countCorpus(
  run: Run,
  sets: ReadSet[],
  settings: PackSettings & {
    order: Order | undefined;
    saved: SavedIndex | undefined;
  },
): Promise<{ corpus: Corpus; indexBytes: number }> {
  const { shape, saved, order } = settings;
  if (saved) roomCheck(run, 0)(distinctKmers(saved.contents.spectrum), 1);
  const partitions = saved ? 0 : partitionsFor(run, estimatedTextBytes(sets));
  const batches: StoredBatch[] = [];
  let firstId = 0;
  const scattered = await scatter(run, sets, {
    ...settings,
    partitions,
    onStored(extent, fragments, kmers): void {
      batches.push({ ...extent, fragments, kmers, firstId });
      firstId += fragments;
      run.heap.budget.reserve("the list of batches", batches.length * BYTES_PER_BATCH);
    },
  });
  const { totals } = scattered;
  run.heap.budget.reserve("a long read", 2 * MEDIAN_BYTES_PER_KMER * totals.mostKmers);
  // A perfect hash answers for any k-mer, so nothing later could notice the wrong index.
  if (saved && saved.contents.digest !== totals.digest) {
    const note = settings.quality?.minQuality ? ", or without this --min-quality" : "";
    throw indexError(saved.path, `it was counted from other reads${note}`);
  }
  const contents = saved?.contents ?? await buildIndex(run, shape, partitions, scattered);
  const index = await loadIndex(run, run.resources, contents, largestBatch(batches));
  if (!saved) run.scratch.remove(contents.parts.map((part) => part.path));

  const marks = run.heap.array(
    run.resources,
    Uint8Array,
    totals.fragments,
    "a mark for each fragment",
  );
  const context = { run, shape, index, verdicts: { marks } };
  const ordered = order && order !== "input"
    ? await sortBatches(context, batches, notingOf(order, index.abundances))
    : batches;
  return { corpus: { ...context, totals, batches, ordered }, indexBytes: indexFileBytes(contents) };
}
