// For the methods that count the k-mers of kept reads up from zero.
import type { KmerIndex } from "../../index/load.ts";
import type { Slots } from "../../index/slots.ts";
import type { Focus } from "../focus/focus.ts";
import type { Fragment } from "../passes/fragment.ts";
import { KEPT } from "../passes/marks.ts";
import type { Counters } from "../passes/passes.ts";

/** How many of these k-mers have a count below `limit`. */
export function countBelow(
  counts: Counters,
  limit: number,
  slots: Slots,
  start: number,
  end: number,
): number {
  let below = 0;
  for (let at = start; at < end; at++) below += Number(counts[slots[at]] < limit);
  return below;
}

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

/** How many k-mers have no count, and are in no fragment that was set aside either. */
export function countUnseen(counts: Counters, { supply }: KmerIndex): number {
  let unseen = 0;
  for (let slot = 0; slot < counts.length; slot++) {
    unseen += Number((counts[slot] | (supply ? supply[slot] : 0)) === 0);
  }
  return unseen;
}

/** A k-mer that occurs no more than `depth` times never reaches it before its last copy. */
export function withinDepth(depth: number): Focus {
  return { isRare: (abundance) => abundance <= depth, keepsIf: "all", mark: KEPT };
}

/** Element floor(n/2) of n sorted counts is below a depth just when more than that many are. */
export function isMedianBelow(below: number, kmers: number): boolean {
  return below > kmers >> 1;
}
