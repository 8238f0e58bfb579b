// How far each k-mer is from its quota, while fragments are kept and dropped again.
import type { Counters } from "../../runtime/memory/arrays.ts";
import type { Fragment } from "../passes/fragment.ts";
import type { Excess } from "./excess.ts";

/**
 * A k-mer's counter is SETTLED, `forcing`, or open: `even` plus what it still needs, or less what it
 * has to spare.
 */
export interface Needs {
  counters: Counters;
  even: number;
  /** It needs all its copies. */
  forcing: number;
}

/** It has no quota, or forced fragments alone meet that. */
export const SETTLED = 0;
const LOWEST_OPEN = 1;

/** What counters must hold, so that there is as much room below `even` as above. */
export function highestCounter(highestQuota: number): number {
  return 2 * (highestQuota + LOWEST_OPEN + 1);
}

export function needsIn(counters: Counters, highestQuota: number): Needs {
  const forcing = 2 ** (8 * counters.BYTES_PER_ELEMENT) - 1;
  return { counters, even: forcing - 1 - highestQuota, forcing };
}

/** Leaves only the open k-mers in a fragment. The ledger takes no others. */
export function keepOpenKmers(fragment: Fragment, { counters, forcing }: Needs): void {
  const { slots, start, end } = fragment;
  let kept = start;
  for (let at = start; at < end; at++) {
    const slot = slots[at];
    const value = counters[slot];
    if (value !== SETTLED && value !== forcing) slots[kept++] = slot;
  }
  fragment.end = kept;
}

/** Counts copies of open k-mers exactly, however many there are to spare. */
export class Ledger {
  constructor(readonly needs: Needs, readonly excess: Excess) {}

  addForced({ slots, start, end }: Fragment): void {
    const { counters, even } = this.needs;
    for (let at = start; at < end; at++) {
      const value = counters[slots[at]];
      counters[slots[at]] = value > even + 1 ? value - 1 : SETTLED;
    }
  }

  add({ slots, start, end }: Fragment): void {
    const { counters } = this.needs;
    for (let at = start; at < end; at++) {
      const slot = slots[at];
      if (counters[slot] > LOWEST_OPEN) counters[slot]--;
      else this.excess.add(slot, 1);
    }
  }

  /** It only looks: other threads act on what they see, so a counter must never move and come back. */
  isSpare({ slots, start, end }: Fragment): boolean {
    const { counters, even } = this.needs;
    for (let at = start; at < end; at++) if (counters[slots[at]] === even) return false;
    // A fragment may hold the same k-mer twice.
    const sorted = slots.subarray(start, end).sort();
    for (let at = 0, copies = 0; at < sorted.length; at++) {
      const value = counters[sorted[at]];
      copies = at && sorted[at] === sorted[at - 1] ? copies + 1 : 1;
      if (copies > even - value + (value === LOWEST_OPEN ? this.excess.of(sorted[at]) : 0)) {
        return false;
      }
    }
    return true;
  }

  remove({ slots, start, end }: Fragment): void {
    const { counters } = this.needs;
    for (let at = start; at < end; at++) {
      const slot = slots[at];
      if (counters[slot] === LOWEST_OPEN && this.excess.of(slot)) this.excess.add(slot, -1);
      else counters[slot]++;
    }
  }
}
