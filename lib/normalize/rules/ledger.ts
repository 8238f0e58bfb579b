// How far each k-mer is from its quota, while fragments are kept and dropped again.
import type { Counters } from "../../runtime/memory/arrays.ts";
import { setValue, valueAt } from "../../runtime/memory/far_index.ts";
import { defineSweep } from "../../runtime/threads/sweep.ts";
import type { Change } from "../passes/counter_access.ts";
import type { Fragment } from "../passes/fragment.ts";
import type { Passes } from "../passes/passes.ts";
import type { Excess } from "./excess.ts";
import { assertQuotasMet } from "./quota.ts";

/**
 * A k-mer's counter is UNTRUSTED, SETTLED, `forcing`, or open: `even` plus what it still needs, or
 * less what it has to spare.
 */
export interface Needs {
  counters: Counters;
  even: number;
  /** It needs all its copies. */
  forcing: number;
}

interface Use {
  /** It has a k-mer that needs all its copies. */
  isForced: boolean;
  /** It has another k-mer that is under its quota. */
  canAdd: boolean;
}

/** It was judged an error, and so has no quota. */
export const UNTRUSTED = 0;
/** It is too rare for a quota, or forced fragments alone meet that. */
export const SETTLED = 1;
const LOWEST_OPEN = 2;

/** What counters must hold, so that there is as much room below `even` as above. */
export function highestCounter(highestQuota: number): number {
  return 2 * (highestQuota + LOWEST_OPEN + 1);
}

export function needsIn(counters: Counters, highestQuota: number): Needs {
  const forcing = 2 ** (8 * counters.BYTES_PER_ELEMENT) - 1;
  return { counters, even: forcing - 1 - highestQuota, forcing };
}

/** What a fragment is to its k-mers' quotas, before any is kept but for being forced. */
export function useOf(fragment: Fragment, { counters, even, forcing }: Needs): Use {
  const { below: met, above: forcingKmers } = fragment.compare(counters, even + 1, forcing);
  return { isForced: forcingKmers > 0, canAdd: met + forcingKmers < fragment.kmers };
}

/**
 * Whether it has a k-mer that is still under its quota, as a forced one always has. `untrustedIn` may be asked
 * next.
 */
export function isNeeded(fragment: Fragment, { counters, even }: Needs): boolean {
  return fragment.compare(counters, SETTLED, even + 1).above > 0;
}

/** How many of its k-mers are not trusted, just after `isNeeded`. */
export function untrustedIn(fragment: Fragment): number {
  return fragment.below;
}

/** Whether it has a k-mer without a copy to spare. */
export function isSurelyNotSpare(fragment: Fragment, { counters, even }: Needs): boolean {
  return fragment.compare(counters, LOWEST_OPEN, even).above > 0;
}

/** Forced fragments hold all the copies of a forcing k-mer, so those are not looked at. */
export function assertNeedsMet(passes: Passes, { counters, even, forcing }: Needs): Promise<void> {
  return assertQuotasMet(passes, counters, even + 1, forcing);
}

/** Counts a copy that stays for good, so none is counted to spare. */
export function lastingCopy({ counters, even, forcing }: Needs): Change {
  return { counters, amount: -1, from: even + 1, to: forcing, onFloor: undefined };
}

export const settleEven = defineSweep("cover: settle", (needs: Needs, from, to) => {
  const [counters, { even }] = [needs.counters.subarray(from, to), needs];
  for (let at = 0; at < counters.length; at++) {
    counters[at] -= (even - SETTLED) * Number(counters[at] === even);
  }
});

function keepOpenKmers(fragment: Fragment, { counters, forcing }: Needs): void {
  const { slots, start, end } = fragment;
  let kept = start;
  for (let at = start; at < end; at++) {
    const slot = slots[at];
    const value = valueAt(counters, slot);
    slots[kept] = slot;
    kept += Number(value >= LOWEST_OPEN) & Number(value !== forcing);
  }
  fragment.end = kept;
}

/** For `isSpare`: leaves in a fragment's slots only the further copies of its open k-mers, sorted. */
export function keepRepeats(fragment: Fragment, needs: Needs): void {
  keepOpenKmers(fragment, needs);
  const { slots, start, end } = fragment;
  slots.subarray(start, end).sort();
  let kept = start;
  for (let at = start + 1; at < end; at++) {
    if (slots[at] === slots[at - 1]) slots[kept++] = slots[at];
  }
  fragment.end = kept;
}

/** Counts copies of open k-mers exactly, however many there are to spare. */
export class Ledger {
  readonly #forcedCopy: Change;
  readonly #copy: Change;
  readonly #removal: Change;

  constructor(readonly needs: Needs, readonly excess: Excess) {
    const lasting = this.#forcedCopy = lastingCopy(needs);
    this.#copy = { ...lasting, from: LOWEST_OPEN + 1, onFloor: (slot) => excess.add(slot, 1) };
    const leaveFloor = (slot: number): void =>
      excess.of(slot) ? excess.add(slot, -1) : setValue(needs.counters, slot, LOWEST_OPEN + 1);
    this.#removal = { ...this.#copy, amount: 1, onFloor: leaveFloor };
  }

  /** A k-mer whose quota these meet stays at `even`, until `settleEven`. */
  addForced(fragment: Fragment): void {
    fragment.change(this.#forcedCopy);
  }

  add(fragment: Fragment): void {
    fragment.change(this.#copy);
  }

  /**
   * After `keepRepeats`, as a fragment may hold the same k-mer twice. It only looks: other threads act
   * on what they see, so a counter must never move and come back.
   */
  isSpare(fragment: Fragment): boolean {
    const { counters, even } = this.needs;
    if (isSurelyNotSpare(fragment, this.needs)) return false;
    const { slots, start, end } = fragment;
    for (let at = start, copies = 0; at < end; at++) {
      const value = valueAt(counters, slots[at]);
      copies = at > start && slots[at] === slots[at - 1] ? copies + 1 : 2;
      if (copies > even - value + (value === LOWEST_OPEN ? this.excess.of(slots[at]) : 0)) {
        return false;
      }
    }
    return true;
  }

  remove(fragment: Fragment): void {
    fragment.change(this.#removal);
  }
}
