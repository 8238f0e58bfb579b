// For the methods that count the k-mers of kept reads up from zero.
import type { Counters } from "../../runtime/memory/arrays.ts";
import type { Foregone } from "../method.ts";
import type { Fragment } from "../passes/fragment.ts";
import { KEPT } from "../passes/marks.ts";

/** A count may stop at `ceiling`, the highest value that the rule compares it with. */
export function countKmers(
  counts: Counters,
  ceiling: number,
  { slots, start, end }: Fragment,
): void {
  for (let at = start; at < end; at++) {
    const count = counts[slots[at]];
    counts[slots[at]] = count + Number(count < ceiling);
  }
}

/** A k-mer that occurs no more than `depth` times never reaches it before its last copy. */
export function withinDepth(depth: number): Foregone {
  return { isRare: (abundance) => abundance <= depth, keepsIf: "all", mark: KEPT };
}

/** Element floor(n/2) of n sorted counts is below a depth just when more than that many are. */
export function isMedianBelow(below: number, kmers: number): boolean {
  return below > kmers >> 1;
}
