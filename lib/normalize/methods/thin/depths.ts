// The abundances of a read's trusted k-mers, by rank.
import type { Abundances } from "../../../index/abundances.ts";
import { valueOfRank } from "../../../index/sorted_counts.ts";
import type { BitSet } from "../../../runtime/memory/bits.ts";
import type { Fragment } from "../../passes/fragment.ts";
import { profile } from "../../trust/suspects.ts";

/** One read at a time. */
export interface Depths {
  load(fragment: Fragment, mate: number): void;
  /** Of n abundances in rising order: element ⌊share·(n−1)⌋. It is 0 if no k-mer is trusted. */
  quantile(share: number): number;
}

/** It works in the array of the thread's profile, which the vote is done with, as a long read's are large. */
export class ExactDepths implements Depths {
  #count = 0;

  constructor(readonly index: Abundances, readonly trusted: BitSet) {}

  load(fragment: Fragment, mate: number): void {
    profile.load(this.index, fragment, mate);
    const { abundances, places } = profile;
    const isTrusted = fragment.values(this.trusted, mate);
    let count = 0;
    for (let place = 0; place < places; place++) {
      abundances[count] = abundances[place];
      count += isTrusted[place];
    }
    this.#count = count;
  }

  quantile(share: number): number {
    const count = this.#count;
    return count && valueOfRank(profile.abundances, count, Math.floor(share * (count - 1)));
  }
}
