// What the counts tell of each window of a long read: which of its k-mers are right, and whether the kept
// reads have enough of them. docs/methods.md defines the terms.
import type { Abundances } from "../../../../index/abundances.ts";
import { valueOfRank } from "../../../../index/sorted_counts.ts";
import type { Counters } from "../../../../runtime/memory/arrays.ts";
import { valueAt } from "../../../../runtime/memory/far_index.ts";
import type { Fragment } from "../../../passes/fragment.ts";
import { profile } from "../../../trust/suspects.ts";

/** The shares of a read's k-mers that are right. */
export interface Accuracy {
  overall: number;
  /** In its median window, which a repeat or a bad stretch does not lower. */
  usual: number;
}

/** What a read's windows must find among the kept reads. */
export interface Wanted {
  /** By slot: the copies in the kept reads. */
  counters: Counters;
  /** Of a right k-mer, on average. */
  copies: number;
  /** The read's overall accuracy. */
  accuracy: number;
  k: number;
}

/** Of some windows in a row. Each counts places, but for `copies`. */
class Tally {
  right = 0;
  /** Those that the kept reads have of the right k-mers. */
  copies = 0;
  scarce = 0;
  variant = 0;
}

const WINDOW_PLACES = 1000;
const LEVEL_QUANTILE = 0.9;
/** Neighbouring k-mers are much alike, so one in so many gives the level as well as all do. */
const LEVEL_STRIDE = 4;
/** A right k-mer is above this share of its window's level. */
const RIGHT_SHARE = 1 / 5;
/** Where fewer places than this are above it, many of those are errors that recur, and it must be higher. */
const NOISY_BELOW = 1 / 3;
const NOISY_RIGHT_SHARE = 1 / 2;
/** A stretch has enough windows for so many right k-mers, so that chance seldom leaves it without. */
const STRETCH_RIGHT_KMERS = 150;
/** A stretch with less than this share of the right k-mers that the read's accuracy promises is new. */
const NEW_BELOW = 1 / 4;
/** As many times the wanted copies as a k-mer can count for, so that a repeat does not hide its flanks. */
export const MOST_SURPLUS = 2;
/** A k-mer is scarce below this abundance, or this share of the level. */
const LEAST_VARIANT = 4;
const LEAST_VARIANT_SHARE = 1 / 100;
/** The share of the wanted copies that a variant gets, and of the places that variants must fill. */
const VARIANT_COPIES = 1 / 2;
const STRAIN_SHARE = 1 / 10;
/** `Fragment.values` gives this for any higher counter too. */
const HIGHEST_VALUE = 255;

/** One read at a time. It works in the thread's profile, as a long read's arrays are large. */
class Windows {
  #places = 0;
  #count = 0;
  readonly #repeated = new Float64Array(2 * WINDOW_PLACES / LEVEL_STRIDE);
  // Of the window that was judged last.
  #level = 0;
  #wrongUpTo = 0;
  #right = 0;
  /** How many places in a row, up to the last that was tallied, may belong to a variant. */
  #run = 0;

  load(index: Abundances, fragment: Fragment): this {
    profile.load(index, fragment, 0);
    this.#places = profile.places;
    this.#count = Math.max(1, Math.round(this.#places / WINDOW_PLACES));
    return this;
  }

  #startOf(window: number): number {
    return Math.floor(window * this.#places / this.#count);
  }

  #findLevel(from: number, to: number): number {
    const [{ abundances }, repeated] = [profile, this.#repeated];
    let count = 0;
    for (let place = from; place < to; place += LEVEL_STRIDE) {
      repeated[count] = abundances[place];
      count += Number(abundances[place] > 1);
    }
    return count && valueOfRank(repeated, count, Math.floor(LEVEL_QUANTILE * (count - 1)));
  }

  #countRight(from: number, to: number, share: number): void {
    const { abundances } = profile;
    const wrongUpTo = this.#wrongUpTo = Math.max(1, share * this.#level);
    let right = 0;
    for (let place = from; place < to; place++) right += Number(abundances[place] > wrongUpTo);
    this.#right = right;
  }

  #judge(from: number, to: number): void {
    this.#level = this.#findLevel(from, to);
    this.#countRight(from, to, RIGHT_SHARE);
    if (this.#right < NOISY_BELOW * (to - from)) this.#countRight(from, to, NOISY_RIGHT_SHARE);
  }

  accuracy(): Accuracy {
    const shares = new Float64Array(this.#count);
    let right = 0;
    for (let window = 0; window < this.#count; window++) {
      const [from, to] = [this.#startOf(window), this.#startOf(window + 1)];
      this.#judge(from, to);
      right += this.#right;
      shares[window] = this.#right / (to - from);
    }
    const usual = valueOfRank(shares, this.#count, this.#count - 1 >> 1);
    return { overall: right / this.#places, usual };
  }

  /** A changed base makes k k-mers in a row, while a homopolymer of the wrong length makes fewer. */
  #tallyWindow(
    window: number,
    tally: Tally,
    fragment: Fragment,
    values: Uint8Array,
    { counters, copies: wanted, k }: Wanted,
  ): void {
    const [from, to] = [this.#startOf(window), this.#startOf(window + 1)];
    this.#judge(from, to);
    const { abundances } = profile;
    const wrongUpTo = this.#wrongUpTo;
    const scarceBelow = Math.max(LEAST_VARIANT, LEAST_VARIANT_SHARE * this.#level);
    const [most, variantWants] = [Math.ceil(MOST_SURPLUS * wanted), VARIANT_COPIES * wanted];
    const slots = most > HIGHEST_VALUE ? fragment.slots : undefined;
    let [copies, scarce, variant, run] = [0, 0, 0, this.#run];
    for (let place = from; place < to; place++) {
      const abundance = abundances[place];
      const kept = slots ? valueAt(counters, slots[fragment.start + place]) : values[place];
      if (abundance > wrongUpTo) copies += Math.min(kept, most);
      if (abundance < scarceBelow) scarce++;
      run = abundance >= scarceBelow && kept < variantWants ? run + 1 : 0;
      if (run >= k) variant += run === k ? k : 1;
    }
    this.#run = run;
    tally.right += this.#right;
    tally.copies += copies;
    tally.scarce += scarce;
    tally.variant += variant;
  }

  /** Whether some stretch is too shallow in the kept reads, is new, or is of a strain that they lack. */
  hasLack(fragment: Fragment, wanted: Wanted): boolean {
    const { counters, accuracy } = wanted;
    const values = fragment.values(counters, 0);
    const fitting = Math.round(accuracy * this.#places / STRETCH_RIGHT_KMERS);
    const stretches = Math.max(1, Math.min(this.#count, fitting));
    this.#run = 0;
    for (let stretch = 1, window = 0; stretch <= stretches; stretch++) {
      const tally = new Tally();
      const end = Math.floor(stretch * this.#count / stretches);
      const places = this.#startOf(end) - this.#startOf(window);
      while (window < end) this.#tallyWindow(window++, tally, fragment, values, wanted);
      const isShallow = tally.copies < wanted.copies * tally.right;
      const isNew = tally.right < NEW_BELOW * accuracy * places;
      const isStrain = tally.variant > Math.max(STRAIN_SHARE * places, tally.scarce);
      if (isShallow || isNew || isStrain) return true;
    }
    return false;
  }
}

/** One serves all of a thread's reads, in turn. */
export const windows: Windows = new Windows();
