// A shortcut that changes no result. Most reads have no suspect, or only a few that are plainly errors, and
// kernels can tell that from a byte for each k-mer. A k-mer that overflows its cell has its dissent elsewhere, so
// its counter holds its magnitude.
import { abundanceAt } from "../../index/abundances.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import { defineSweep, type Sweep } from "../../runtime/threads/sweep.ts";
import type { Fragment } from "../passes/fragment.ts";
import { addDissent, type Dissent } from "./dissent.ts";
import { LEVEL_FLOOR, PEAK_REACH } from "./suspects.ts";

type Voting = Dissent & { k: number; errorRatio: number };

const MAGNITUDES_PER_DOUBLING = 8;
/** It is under half of a full cell, so it outvotes nothing. */
const TOP_MAGNITUDE = 127;

function abundanceOf(magnitude: number): number {
  return CELL_OVERFLOW * 2 ** (magnitude / MAGNITUDES_PER_DOUBLING);
}

/** The abundances of a magnitude lie between these. */
const LEAST = Float64Array.from(
  { length: TOP_MAGNITUDE + 1 },
  (_, own) => Math.floor(abundanceOf(own)),
);
const MOST = LEAST.map((_, own) =>
  own < TOP_MAGNITUDE ? Math.ceil(abundanceOf(own + 1)) : Infinity
);

export const fillMagnitudes: (dissent: Dissent) => Sweep<void> = defineSweep(
  "trust: magnitudes",
  ({ abundances, counters }: Dissent, from, to) => {
    const [cells, own] = [abundances.cells.subarray(from, to), counters.subarray(from, to)];
    for (let at = -1; (at = cells.indexOf(CELL_OVERFLOW, at + 1)) >= 0;) {
      const doublings = Math.log2(abundanceAt(abundances, from + at) / CELL_OVERFLOW);
      own[at] = Math.min(TOP_MAGNITUDE, Math.floor(MAGNITUDES_PER_DOUBLING * doublings));
    }
  },
);

/** One mate at a time. */
class Glance {
  /** None of its abundances lies outside these, but for plain errors if those are fewer than half. */
  floor = 0;
  ceiling = 0;
  /** Of its suspects' abundances, or 0 if it has none. */
  highest = 0;
  #suspects = 0;

  /** Whether each suspect of the mate votes against its k-mer. If not, a profile must tell, and only `floor` is set. */
  settles(fragment: Fragment, mate: number, voting: Voting): boolean {
    const { errorRatio } = voting;
    const { lowest, highest } = fragment.measure(voting.abundances.cells, mate);
    const isShort = fragment.kmersOf(mate) <= PEAK_REACH + 1;
    let leastPeak = this.ceiling = highest;
    let leastLarge = CELL_OVERFLOW;
    this.floor = lowest;
    this.highest = this.#suspects = 0;
    if (highest === CELL_OVERFLOW) {
      // A magnitude would not tell whether the mate is shallow.
      if (errorRatio > CELL_OVERFLOW || !isShort) return false;
      const magnitudes = fragment.measureFull(voting.counters, mate);
      leastLarge = LEAST[magnitudes.lowest];
      if (lowest === CELL_OVERFLOW) this.floor = leastLarge;
      leastPeak = LEAST[magnitudes.highest];
      this.ceiling = MOST[magnitudes.highest];
      if (errorRatio * leastLarge <= this.ceiling) return false;
    }
    if (errorRatio * this.floor > this.ceiling) return true;
    if (!isShort || !this.#hasPlainErrors(fragment, mate, voting, leastPeak)) return false;
    if (2 * this.#suspects < fragment.kmersOf(mate)) {
      const others = fragment.lowestAbove(mate, this.highest);
      this.floor = others < CELL_OVERFLOW ? others : leastLarge;
    }
    return true;
  }

  #hasPlainErrors(
    fragment: Fragment,
    mate: number,
    { k, errorRatio }: Voting,
    leastPeak: number,
  ): boolean {
    // The half is against the rounding of doubles.
    const limit = Math.min(CELL_OVERFLOW - 1, Math.floor((this.ceiling + 0.5) / errorRatio));
    const suspects = this.#suspects = fragment.listLow(mate, limit);
    const { values } = fragment.low;
    let [highest, mayBeLevel] = [0, 0];
    for (let at = 0; at < suspects; at++) {
      highest = Math.max(highest, values[at]);
      mayBeLevel += Number(values[at] >= LEVEL_FLOOR);
    }
    this.highest = highest;
    // Then all that are listed are suspect, and none recurs. A level stretch could have only k-mers of the list.
    const areRare = errorRatio * highest * highest <= leastPeak;
    return areRare && mayBeLevel <= k && suspects <= 2 * k;
  }

  /** For the mate that it has just settled. */
  addDissent(fragment: Fragment, voting: Voting): void {
    const { slots, values } = fragment.low;
    for (let at = 0; at < this.#suspects; at++) addDissent(voting, slots[at], values[at], 1);
  }
}

export const glance: Glance = new Glance();
