// The counted reads, as a selection sees them. All but the marks is on disk.
import type { PackedExtent } from "../../../partition/scattering.ts";
import type { StoredCounts } from "../../index/counts.ts";
import type { Spectrum } from "../../index/spectrum.ts";
import type { KmerShape } from "../../kmer/kernels.ts";
import type { ReadTotals } from "../../input/packing/totals.ts";
import { arraySpec, type Span } from "../../runtime/memory/arrays.ts";
import type { Engine, Run } from "../../runtime/run.ts";
import { newArray, sweep } from "../../runtime/threads/sweep.ts";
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
  /** Of all k-mers. The copies in fragments that are `dropped` do not count. */
  whole: StoredCounts;
  /** With `--min-contig`. */
  dropped?: Dropped;
}

export interface Islands {
  /** By id: SMALL_ISLAND or UNDECIDED. */
  marks: Uint8Array;
  figures: IslandFigures;
}

export interface IslandFigures {
  leastRun: number;
  /** The k-mers of all islands. */
  distinct: number;
  /** By an island's k-mers, for the smaller ones: how many fragments are in such islands, and how many those are. */
  fragments: Spectrum;
  islands: Spectrum;
}

/** What the small islands have. `kmers` are the distinct ones that no other island has. */
export interface Dropped extends Islands {
  fragments: number;
  bases: number;
  kmers: number;
  /** The counts of the input. */
  before: StoredCounts;
}

export interface Corpus extends Counted {
  run: Engine;
  batches: InputBatch[];
  ids: Span;
  verdicts: Verdicts;
}

/** All that a loop over the marks needs. */
export type Marked = Pick<Corpus, "run" | "ids" | "verdicts">;

/** With the counts of the input, whatever has been dropped. */
export function asCounted<Reads extends Counted>(reads: Reads): Reads {
  return { ...reads, whole: reads.dropped?.before ?? reads.whole };
}

export function idsOf(
  { tuning: { firstId } }: Pick<Engine, "tuning">,
  { fragments }: ReadTotals,
): Span {
  return { from: firstId, to: firstId + fragments };
}

/** All UNDECIDED. They last as long as the run. */
export function newMarks(run: Run, ids: Span): Promise<Uint8Array> {
  return newArray(run, run.resources, arraySpec(Uint8Array, ids), "a mark for each fragment");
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
