// Cuts a long read into windows, and tells from the counts which k-mers of each are right. rule.ts defines
// the terms.
import type { Abundances, Slots } from "../../../../index/abundances.ts";
import { putLargeCounts } from "../../../../index/large_counts.ts";
import { valueOfRank } from "../../../../index/sorted_counts.ts";
import { valueAt } from "../../../../runtime/memory/far_index.ts";
import { clamp } from "../../../../runtime/units.ts";
import type { Fragment } from "../../../passes/fragment.ts";

/** Neighbouring k-mers are much alike, so one place in so many is a sample that stands for all. */
export const STRIDE = 8;
const WINDOW_PLACES = 1000;
/** Rounding makes a window at most half as long again. */
export const MOST_SAMPLES: number = 2 * WINDOW_PLACES / STRIDE;
const LEVEL_QUANTILE = 0.9;
/** A right k-mer is above this share of its window's level. */
const RIGHT_SHARE = 1 / 5;
/** Where fewer samples than this are above that, many are errors that recur, and it must be higher. */
const NOISY_BELOW = 1 / 3;
const NOISY_RIGHT_SHARE = 1 / 2;
/** A stretch has windows enough for so many right k-mers, so that chance seldom leaves it without. */
const STRETCH_RIGHT_KMERS = 150;

function windowsIn({ kmers }: Fragment): number {
  return Math.max(1, Math.round(kmers / WINDOW_PLACES));
}

/** The numbers of a read's windows, in groups that are as even as can be. */
export function stretchesOf(read: Fragment, accuracy: number): number[][] {
  const windows = windowsIn(read);
  const count = clamp(Math.round(accuracy * read.kmers / STRETCH_RIGHT_KMERS), 1, windows);
  const stretches: number[][] = [];
  for (let window = 0; window < windows; window++) {
    (stretches[Math.floor(window * count / windows)] ??= []).push(window);
  }
  return stretches;
}

/** One window at a time. */
class Window {
  /** Its places among the read's slots. */
  from = 0;
  to = 0;
  samples = 0;
  /** Of its samples. */
  readonly abundances: Float64Array = new Float64Array(MOST_SAMPLES);
  level = 0;
  /** The k-mers above this abundance are right. */
  wrongUpTo = 0;
  /** How many samples are right, and the sum of their abundances. */
  right = 0;
  rightCopies = 0;
  readonly #repeated = new Float64Array(MOST_SAMPLES);

  moveTo(index: Abundances, read: Fragment, number: number): this {
    const windows = windowsIn(read);
    this.from = read.start + Math.floor(number * read.kmers / windows);
    this.to = read.start + Math.floor((number + 1) * read.kmers / windows);
    this.samples = Math.ceil((this.to - this.from) / STRIDE);
    this.#load(index, read.slots);
    this.#findLevel();
    this.#findRight(RIGHT_SHARE);
    if (this.right < NOISY_BELOW * this.samples) this.#findRight(NOISY_RIGHT_SHARE);
    return this;
  }

  /** Shows each of a read's windows in turn. */
  *each(index: Abundances, read: Fragment): Generator<this> {
    for (let number = 0; number < windowsIn(read); number++) yield this.moveTo(index, read, number);
  }

  #load(index: Abundances, slots: Slots): void {
    const { abundances, from, samples } = this;
    const { cells } = index;
    // A loop that only loads has more cache misses in flight.
    for (let at = 0; at < samples; at++) abundances[at] = valueAt(cells, slots[from + STRIDE * at]);
    putLargeCounts(index, { slots, start: from, stride: STRIDE, count: samples }, abundances);
  }

  #findLevel(): void {
    const { abundances, samples } = this;
    const repeated = this.#repeated;
    let count = 0;
    for (let at = 0; at < samples; at++) {
      repeated[count] = abundances[at];
      count += Number(abundances[at] > 1);
    }
    this.level = count && valueOfRank(repeated, count, Math.ceil(LEVEL_QUANTILE * (count - 1)));
  }

  #findRight(share: number): void {
    const { abundances, samples } = this;
    const wrongUpTo = this.wrongUpTo = Math.max(1, share * this.level);
    let [right, copies] = [0, 0];
    for (let at = 0; at < samples; at++) {
      const isRight = Number(abundances[at] > wrongUpTo);
      right += isRight;
      copies += isRight * abundances[at];
    }
    this.right = right;
    this.rightCopies = copies;
  }
}

/** One serves all of a thread's reads, in turn. */
export const readWindow: Window = new Window();
