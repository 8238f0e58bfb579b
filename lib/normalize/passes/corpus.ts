// The counted reads, as a selection sees them. All but the marks is on disk.
import type { PackedExtent } from "../../../partition/scattering.ts";
import type { StoredCounts } from "../../index/counts.ts";
import type { KmerShape } from "../../kmer/kernels.ts";
import type { ReadTotals } from "../../input/packing/totals.ts";
import type { Span } from "../../runtime/memory/arrays.ts";
import type { Engine } from "../../runtime/run.ts";
import { sweep } from "../../runtime/threads/sweep.ts";
import { sum } from "../../runtime/units.ts";
import { type Mark, markTable, noMarks, remark, type Verdicts } from "./marks.ts";

/** Fragments' ids count in input order. */
export interface InputBatch extends PackedExtent {
  firstId: number;
}

/** Reads that have their slots, and the counts of those. */
export interface Counted {
  shape: KmerShape;
  /** Whether second mates are packed as their reverse complement. */
  turnsMates: boolean;
  partitions: number;
  totals: ReadTotals;
  /** In input order. */
  batches: PackedExtent[];
  /** Of all k-mers. */
  whole: StoredCounts;
}

export interface Corpus extends Counted {
  run: Engine;
  batches: InputBatch[];
  ids: Span;
  verdicts: Verdicts;
}

/** All that a loop over the marks needs. */
export type Marked = Pick<Corpus, "run" | "ids" | "verdicts">;

export function idsOf(
  { tuning: { firstId } }: Pick<Engine, "tuning">,
  { fragments }: ReadTotals,
): Span {
  return { from: firstId, to: firstId + fragments };
}

export function corpusOf(run: Engine, counted: Counted, verdicts: Verdicts): Corpus {
  const ids = idsOf(run, counted.totals);
  let next = ids.from;
  const batches = counted.batches
    .map((batch) => ({ ...batch, firstId: (next += batch.fragments) - batch.fragments }));
  return { ...counted, run, batches, ids, verdicts };
}

/** Changes every mark. Returns how many fragments then have each. */
export async function changeMarks(corpus: Marked, change: (mark: Mark) => Mark): Promise<number[]> {
  const { run, ids, verdicts: { marks } } = corpus;
  const slices = await sweep(run, ids, remark({ marks, table: markTable(change) }));
  return noMarks().map((_, mark) => sum(slices, (counts) => counts[mark]));
}

export function countMarks(corpus: Marked): Promise<number[]> {
  return changeMarks(corpus, (mark) => mark);
}
