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

/** How a variant is told from an error that recurs. The longer it is, the rarer it may be. */
interface VariantTest {
  /** Its k-mers in a row, as a multiple of k. */
  length: number;
  /** A k-mer is too scarce for it below this abundance, or below this share of the level. */
  leastCopies: number;
  leastShare: number;
}

/** As many times the wanted copies as a k-mer can count for, so that a repeat does not hide its flanks. */
export const MOST_SURPLUS = 2;
const VARIANT_TESTS: VariantTest[] = [
  // One changed base makes k k-mers in a row, while a homopolymer of the wrong length makes fewer.
  { length: 1, leastCopies: 4, leastShare: 1 / 100 },
  // Twice as many need several changes side by side, and errors seldom recur together.
  { length: 2, leastCopies: 2, leastShare: 1 / 2000 },
];
/** The share of the wanted copies that a variant gets. */
const VARIANT_COPIES = 1 / 2;
/** In another strain's read, variants fill more than this share of a stretch. */
const STRAIN_SHARE = 1 / 10;

/** Of the samples of one window. */
const copies = new Float64Array(MOST_SAMPLES);

function scarceBelow({ leastCopies, leastShare }: VariantTest, level: number): number {
  return Math.max(leastCopies, leastShare * level);
}

/** Over the windows of one stretch. Each figure counts samples, but for `copies`. */
class Tally {
  samples = 0;
  right = 0;
  /** Those that the kept reads have of the right samples. */
  copies = 0;
  /** For each test: the scarce samples, and those of the others that have fewer copies than a variant gets. */
  readonly byTest = VARIANT_TESTS.map((test) => ({ test, scarce: 0, short: 0 }));
  readonly windows: { from: number; to: number; level: number }[] = [];

  constructor(readonly read: Fragment, readonly kept: Kept, readonly wanted: number) {}

  add(number: number): void {
    const { read, kept: { abundances: index, counters }, wanted } = this;
    const { from, to, samples, abundances, level, right, wrongUpTo } = readWindow.moveTo(
      index,
      read,
      number,
    );
    const { slots } = read;
    const [most, variantGets] = [Math.ceil(MOST_SURPLUS * wanted), VARIANT_COPIES * wanted];
    for (let at = 0; at < samples; at++) copies[at] = valueAt(counters, slots[from + STRIDE * at]);
    let rightCopies = 0;
    for (let at = 0; at < samples; at++) {
      rightCopies += Number(abundances[at] > wrongUpTo) * Math.min(copies[at], most);
    }
    for (const own of this.byTest) {
      const least = scarceBelow(own.test, level);
      let [scarce, short] = [0, 0];
      for (let at = 0; at < samples; at++) {
        scarce += Number(abundances[at] < least);
        short += Number(abundances[at] >= least) & Number(copies[at] < variantGets);
      }
      own.scarce += scarce;
      own.short += short;
    }
    this.samples += samples;
    this.right += right;
    this.copies += rightCopies;
    this.windows.push({ from, to, level });
  }

  #variantPlaces(test: VariantTest): number {
    const { read: { slots }, kept: { abundances, counters, k }, wanted } = this;
    const length = test.length * k;
    let [places, run] = [0, 0];
    for (const { from, to, level } of this.windows) {
      const least = scarceBelow(test, level);
      for (let place = from; place < to; place++) {
        const isShort = valueAt(counters, slots[place]) < VARIANT_COPIES * wanted &&
          abundanceAt(abundances, slots[place]) >= least;
        run = isShort ? run + 1 : 0;
        if (run >= length) places += run === length ? length : 1;
      }
    }
    return places;
  }

  get isShallow(): boolean {
    return this.copies < this.wanted * this.right;
  }

  /** A noisy read has errors that recur too, but more that are scarce. */
  get isStrain(): boolean {
    return this.byTest.some(({ test, scarce, short }) => {
      const least = Math.max(STRAIN_SHARE * this.samples, scarce);
      return short > least && this.#variantPlaces(test) > STRIDE * least;
    });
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
