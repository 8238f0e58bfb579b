// Whether the kept reads lack some stretch of a long read: they are too shallow there, or of another strain.
import { abundanceAt, type Abundances } from "../../../../index/abundances.ts";
import type { Counters } from "../../../../runtime/memory/arrays.ts";
import { valueAt } from "../../../../runtime/memory/far_index.ts";
import type { Fragment } from "../../../passes/fragment.ts";
import { MOST_SAMPLES, readWindow, stretchesOf, STRIDE } from "./windows.ts";

export interface Kept {
  abundances: Abundances;
  /** By slot: the copies in the kept reads. */
  counters: Counters;
  k: number;
}

/** As many times the wanted copies as a k-mer can count for, so that a repeat does not hide its flanks. */
export const MOST_SURPLUS = 2;
/** A k-mer is too scarce for a variant below this abundance, or below this share of the level. */
const LEAST_VARIANT = 4;
const LEAST_VARIANT_SHARE = 1 / 100;
/** The share of the wanted copies that a variant gets. */
const VARIANT_COPIES = 1 / 2;
/** In another strain's read, variants fill more than this share of a stretch. */
const STRAIN_SHARE = 1 / 10;

/** Of the samples of one window. */
const copies = new Float64Array(MOST_SAMPLES);

/** Over the windows of one stretch. Each figure counts samples, but for `copies`. */
class Tally {
  samples = 0;
  right = 0;
  /** Those that the kept reads have of the right samples. */
  copies = 0;
  scarce = 0;
  /** Those that are not scarce, and have fewer copies than a variant gets. */
  short = 0;
  readonly windows: { from: number; to: number; scarceBelow: number }[] = [];

  constructor(readonly read: Fragment, readonly kept: Kept, readonly wanted: number) {}

  add(number: number): void {
    const { read, kept: { abundances: index, counters }, wanted } = this;
    const { from, to, samples, abundances, level, right, wrongUpTo } = readWindow.moveTo(
      index,
      read,
      number,
    );
    const { slots } = read;
    const scarceBelow = Math.max(LEAST_VARIANT, LEAST_VARIANT_SHARE * level);
    const [most, variantGets] = [Math.ceil(MOST_SURPLUS * wanted), VARIANT_COPIES * wanted];
    for (let at = 0; at < samples; at++) copies[at] = valueAt(counters, slots[from + STRIDE * at]);
    let [rightCopies, scarce, short] = [0, 0, 0];
    for (let at = 0; at < samples; at++) {
      rightCopies += Number(abundances[at] > wrongUpTo) * Math.min(copies[at], most);
      scarce += Number(abundances[at] < scarceBelow);
      short += Number(abundances[at] >= scarceBelow) & Number(copies[at] < variantGets);
    }
    this.samples += samples;
    this.right += right;
    this.copies += rightCopies;
    this.scarce += scarce;
    this.short += short;
    this.windows.push({ from, to, scarceBelow });
  }

  /** A changed base makes k k-mers in a row, while a homopolymer of the wrong length makes fewer. */
  #variantPlaces(): number {
    const { read: { slots }, kept: { abundances, counters, k }, wanted } = this;
    let [places, run] = [0, 0];
    for (const { from, to, scarceBelow } of this.windows) {
      for (let place = from; place < to; place++) {
        const isShort = valueAt(counters, slots[place]) < VARIANT_COPIES * wanted &&
          abundanceAt(abundances, slots[place]) >= scarceBelow;
        run = isShort ? run + 1 : 0;
        if (run >= k) places += run === k ? k : 1;
      }
    }
    return places;
  }

  get isShallow(): boolean {
    return this.copies < this.wanted * this.right;
  }

  /** A noisy read has errors that recur too, but more that are scarce. */
  get isStrain(): boolean {
    const least = Math.max(STRAIN_SHARE * this.samples, this.scarce);
    return this.short > least && this.#variantPlaces() > STRIDE * least;
  }
}

/** `wanted` is how many copies of a right k-mer the kept reads should have, on average. */
export function hasLack(read: Fragment, accuracy: number, kept: Kept, wanted: number): boolean {
  return stretchesOf(read, accuracy).some((stretch) => {
    const tally = new Tally(read, kept, wanted);
    for (const number of stretch) tally.add(number);
    return tally.isShallow || tally.isStrain;
  });
}
