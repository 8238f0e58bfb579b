// For the methods that count the k-mers of kept reads up from zero.
import type { KmerIndex } from "../../index/counts.ts";
import type { Counters } from "../../runtime/memory/arrays.ts";
import { defineSweep } from "../../runtime/threads/sweep.ts";
import { sum } from "../../runtime/units.ts";
import type { Findings, Foregone } from "../method.ts";
import type { Fragment } from "../passes/fragment.ts";
import { KEPT } from "../passes/marks.ts";
import type { Passes } from "../passes/passes.ts";

/** A count may stop at `ceiling`, the highest value that the rule compares it with. */
export function countKmers(counters: Counters, ceiling: number, fragment: Fragment): void {
  fragment.change({ counters, amount: 1, from: 0, to: ceiling });
}

const countUnseen = defineSweep(
  "unseen k-mers",
  ({ counts, index: { keptCopies } }: { counts: Counters; index: KmerIndex }, from, to): number => {
    let unseen = 0;
    const [own, copies] = [counts.subarray(from, to), keptCopies?.subarray(from, to)];
    for (let at = 0; at < own.length; at++) unseen += Number((own[at] | (copies?.[at] ?? 0)) === 0);
    return unseen;
  },
);

/** Only if the counts are of just the reads that are kept. */
export async function findLost(passes: Passes, counts: Counters): Promise<Findings> {
  const slices = await passes.eachKmer(countUnseen({ counts, index: passes.index }));
  return { lost: sum(slices, (unseen) => unseen) };
}

/** A k-mer that occurs no more than `depth` times never reaches it before its last copy. */
export function withinDepth(depth: number): Foregone {
  return { isRare: (abundance) => abundance <= depth, keepsIf: "all", mark: KEPT };
}

/** Element floor(n/2) of n sorted counts is below a depth just when more than that many are. */
export function isMedianBelow(below: number, kmers: number): boolean {
  return below > kmers >> 1;
}
