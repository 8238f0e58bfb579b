// The commonest step of a rule: a fragment gets a mark if any of its k-mers, or none, has a counter of
// at least some value. Stated like this, it can be answered from the reads or from the partitions.
import type { Slots } from "../../index/lookups.ts";
import type { Counters } from "../../runtime/memory/arrays.ts";
import type { Mark } from "./marks.ts";

export interface Condition {
  counters: Counters;
  atLeast: number;
  /** Whether the fragments that get the mark are those with such a k-mer, or the others. */
  caught: boolean;
  mark: Mark;
}

/** During the pass, a counter that has reached the value must not fall below it. */
export function ifAnyReaches(counters: Counters, atLeast: number, mark: Mark): Condition {
  return { counters, atLeast, caught: true, mark };
}

/** During the pass, a counter that is below the value must not reach it. */
export function ifNoneReaches(counters: Counters, atLeast: number, mark: Mark): Condition {
  return { counters, atLeast, caught: false, mark };
}

export function anyReaches(
  counters: Counters,
  atLeast: number,
  slots: Slots,
  start: number,
  end: number,
): boolean {
  for (let at = start; at < end; at++) if (counters[slots[at]] >= atLeast) return true;
  return false;
}
