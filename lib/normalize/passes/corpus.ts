// From inputs to counted reads: one pass over the text, then the index, new or saved. Both stay on
// disk.
import type { BucketFile } from "../../../partition/bucket_file.ts";
import { countPartitions } from "../../../partition/count.ts";
import { partitionsFor } from "../../../partition/plan.ts";
import { type PackedExtent, scatter } from "../../../partition/scatter.ts";
import { type IndexContents, indexError } from "../../index/file.ts";
import { distinctKmers } from "../../index/spectrum.ts";
import { estimatedTextBytes, type ReadSet } from "../../input/inputs.ts";
import type { PackSettings, ReadTotals } from "../../input/packing/packer.ts";
import type { Run } from "../../runtime/run.ts";
import { wholeBytes, wholeCheck } from "../focus/room.ts";
import { MEDIAN_BYTES_PER_KMER } from "../rules/median.ts";
import type { Verdicts } from "./marks.ts";
import type { VisitContext } from "./visit.ts";

export interface SavedIndex {
  path: string;
  contents: IndexContents;
}

export interface InputBatch extends PackedExtent {
  firstId: number;
  /** The number of its read set. */
  set: number;
}

export interface Sifted {
  wanted: number[];
  partitions: Set<number>;
  /** A bit for each fragment, by its number in the records. */
  uncaught: Uint8Array;
}

/** The counted reads. */
export interface Corpus extends Omit<VisitContext, "index"> {
  totals: ReadTotals;
  /** In input order. */
  batches: InputBatch[];
  /** The index of all k-mers. */
  whole: IndexContents;
  /** The partitions, if their records say which fragments they came from. */
  records: BucketFile[] | undefined;
  /** What the jobs of a cluster have already found with one sieve. */
  sifted?: Sifted;
}

export interface CorpusSettings extends PackSettings {
  saved?: SavedIndex;
  /** Whether the method has a focus. If not, the whole index must fit into memory. */
  mayFocus?: boolean;
}

/** What is remembered of each stored batch. */
const BYTES_PER_BATCH = 200;
/** A record has 32 bits for the number of its fragment. */
export const MAX_IDS = 2 ** 32;
/** A saved index that leaves less than this share of memory may not fit beside the marks. */
const SAVED_MARGIN = 1 / 4;

/** A saved index spares the partitions altogether, unless memory is short. */
function needsRecords(run: Run, { saved, mayFocus }: CorpusSettings): boolean {
  if (!mayFocus) return false;
  const isRoomy = saved &&
    wholeBytes(distinctKmers(saved.contents.spectrum)) <= run.heap.free * (1 - SAVED_MARGIN);
  return run.tuning.focuses ?? !isRoomy;
}

/** Gives fragments their ids, from the batches of each read set. */
export function inInputOrder(bySet: PackedExtent[][]): InputBatch[] {
  let fragments = 0;
  return bySet.flatMap((batches, set) =>
    batches.map((batch) => ({
      ...batch,
      set,
      firstId: (fragments += batch.fragments) - batch.fragments,
    }))
  );
}

/** Takes the memory that any selection needs for these reads. */
export function openVerdicts({ heap, resources }: Run, totals: ReadTotals): Verdicts {
  heap.budget.reserve("a long read", 2 * MEDIAN_BYTES_PER_KMER * totals.mostKmers);
  return { marks: heap.array(resources, Uint8Array, totals.fragments, "a mark for each fragment") };
}

export async function countCorpus(
  run: Run,
  sets: ReadSet[],
  settings: CorpusSettings,
): Promise<Corpus> {
  const { shape, saved } = settings;
  const withIds = needsRecords(run, settings);
  if (saved && !withIds) wholeCheck(run)(distinctKmers(saved.contents.spectrum), 1);
  const partitions = saved?.contents.partitions ?? partitionsFor(run, estimatedTextBytes(sets));
  const bySet = new Map(sets.map((set): [ReadSet, PackedExtent[]] => [set, []]));
  let stored = 0;
  const { totals, files } = await scatter(run, sets, {
    ...settings,
    partitions: saved && !withIds ? 0 : partitions,
    withIds,
    onStored(set, batch): void {
      bySet.get(set)!.push(batch);
      run.heap.budget.reserve("the list of batches", ++stored * BYTES_PER_BATCH);
    },
  });
  // A perfect hash answers for any k-mer, so nothing later could notice the wrong index.
  if (saved && saved.contents.digest !== totals.digest) {
    const note = settings.quality?.minQuality ? ", or without this --min-quality" : "";
    throw indexError(saved.path, `it was counted from other reads${note}`);
  }
  const verdicts = openVerdicts(run, totals);
  const keepsRecords = withIds && totals.fragments <= MAX_IDS;

  async function count(): Promise<IndexContents> {
    const { spectrum, parts } = await countPartitions(run, files, {
      shape,
      partitions,
      buildsIndex: true,
      dumps: false,
      onKeys: keepsRecords ? undefined : wholeCheck(run),
    });
    if (!keepsRecords) run.scratch.remove(files.map(({ path }) => path));
    return { ...shape, partitions, digest: totals.digest, spectrum, parts };
  }
  return {
    run,
    shape,
    totals,
    batches: inInputOrder([...bySet.values()]),
    verdicts,
    whole: saved?.contents ?? await count(),
    records: keepsRecords ? files : undefined,
  };
}
