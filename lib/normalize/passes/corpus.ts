// The counted reads, as a selection sees them. All but the marks is on disk.
import type { Partitioned } from "../../../partition/each_partition.ts";
import type { PackedExtent, Scattered } from "../../../partition/scatter.ts";
import type { IndexContents } from "../../index/file.ts";
import type { ReadTotals } from "../../input/packing/totals.ts";
import type { Span } from "../../runtime/memory/arrays.ts";
import type { Run } from "../../runtime/run.ts";
import { sweep } from "../../runtime/threads/sweep.ts";
import { sum } from "../../runtime/units.ts";
import { type Mark, markTable, noMarks, remark, type Verdicts } from "./marks.ts";

/** Fragments' ids count in input order. */
export interface InputBatch extends PackedExtent {
  firstId: number;
}

export interface Corpus extends Partitioned {
  run: Run;
  totals: ReadTotals;
  /** In input order. */
  batches: InputBatch[];
  ids: Span;
  serials: Span;
  /** The index of all k-mers. */
  whole: IndexContents;
  verdicts: Verdicts;
}

export function idsOf({ tuning: { firstNumber } }: Run, { fragments }: ReadTotals): Span {
  return { from: firstNumber, to: firstNumber + fragments };
}

export function corpusOf(
  run: Run,
  scattered: Scattered,
  whole: IndexContents,
  verdicts: Verdicts,
): Corpus {
  const ids = idsOf(run, scattered.totals);
  let next = ids.from;
  const batches = scattered.batches.flat()
    .map((batch) => ({ ...batch, firstId: (next += batch.fragments) - batch.fragments }));
  return { ...scattered, run, batches, ids, whole, verdicts };
}

/** Changes every mark. Returns how many fragments then have each. */
export async function changeMarks(corpus: Corpus, change: (mark: Mark) => Mark): Promise<number[]> {
  const { run, ids, verdicts: { marks } } = corpus;
  const slices = await sweep(run, ids, remark({ marks, table: markTable(change) }));
  return noMarks().map((_, mark) => sum(slices, (counts) => counts[mark]));
}

export function countMarks(corpus: Corpus): Promise<number[]> {
  return changeMarks(corpus, (mark) => mark);
}
