// For the methods that count the k-mers of kept reads up from zero.
import type { Slots } from "../../index/slots.ts";
import type { Fragment } from "../passes/fragment.ts";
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

export function countNonzero(counts: Counters): number {
  let count = 0;
  for (let slot = 0; slot < counts.length; slot++) count += Number(counts[slot] > 0);
  return count;
}

/** Element floor(n/2) of n sorted counts is below a depth just when more than that many are. */
export function isMedianBelow(below: number, kmers: number): boolean {
  return below > kmers >> 1;
}
