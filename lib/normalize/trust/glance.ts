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
  /** Of its plain errors' abundances, or 0 if it has none. */
  highest = 0;
  /** Its peak is no lower than the one, and no k-mer that overflows its cell is rarer than the other. */
  #leastPeak = 0;
  #leastLarge = 0;
  /** How many of its k-mers the fragment has listed. */
  #listed = 0;

  /** Whether all its suspects are plain errors. If not, a profile must tell, and `ceiling` is not set. */
  settles(fragment: Fragment, mate: number, voting: Voting): boolean {
    const { lowest, highest } = fragment.measure(voting.abundances.cells, mate);
    const isShort = fragment.kmersOf(mate) <= PEAK_REACH + 1;
    this.floor = lowest;
    this.ceiling = this.#leastPeak = highest;
    this.highest = this.#listed = 0;
    if (highest === CELL_OVERFLOW && !(isShort && this.#areLargeClear(fragment, mate, voting))) {
      return false;
    }
    if (voting.errorRatio * this.floor > this.ceiling) return true;
    return isShort && this.#hasPlainErrors(fragment, mate, voting);
  }

  #areLargeClear(fragment: Fragment, mate: number, { counters, errorRatio }: Voting): boolean {
    const { lowest, highest } = fragment.measureFull(counters, mate);
    this.#leastLarge = LEAST[lowest];
    this.#leastPeak = LEAST[highest];
    this.ceiling = MOST[highest];
    if (this.floor === CELL_OVERFLOW) this.floor = this.#leastLarge;
    // With a higher ratio, a magnitude would not tell whether the mate is shallow.
    return errorRatio <= CELL_OVERFLOW && errorRatio * this.#leastLarge > this.ceiling;
  }

  /** A plain error is surely suspect, and votes against its k-mer whatever its edges are. */
  #hasPlainErrors(fragment: Fragment, mate: number, { k, errorRatio }: Voting): boolean {
    // The half is against the rounding of doubles.
    const limit = Math.min(CELL_OVERFLOW - 1, Math.floor((this.ceiling + 0.5) / errorRatio));
    const rare = fragment.split(mate, limit);
    const { highest, lowest: lowestOther } = fragment;
    // So rare a k-mer is suspect and does not recur, and only such k-mers can be level with it.
    if (errorRatio * highest * highest > this.#leastPeak) return false;
    const mayBeTail = rare > 2 * k;
    const mayBeLevel = rare > k && rare - fragment.split(mate, LEVEL_FLOOR - 1) > k;
    if (mayBeTail || mayBeLevel) return false;

    this.highest = highest;
    if (highest > 1) this.#listed = fragment.listLow(mate, limit);
    if (2 * rare < fragment.kmersOf(mate)) {
      this.floor = lowestOther < CELL_OVERFLOW ? lowestOther : this.#leastLarge;
    }
    return true;
  }

  /** For the mate that it has just settled. */
  addDissent(fragment: Fragment, voting: Voting): void {
    const { slots, values } = fragment.low;
    for (let at = 0; at < this.#listed; at++) addDissent(voting, slots[at], values[at], 1);
  }
}

export const glance: Glance = new Glance();
