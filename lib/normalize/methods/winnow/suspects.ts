// Judges each k-mer beside its neighbours in the read. docs/methods.md defines the terms: profile,
// peak, suspect, level stretch and good.
import type { Abundances } from "../../../index/abundances.ts";
import { type Fragment, isDoubtful } from "../../passes/fragment.ts";

/** A k-mer is good if none of its bases scores lower. */
export const GOOD_QUALITY = 20;
/** How many places away a peak may be. */
const PEAK_REACH = 300;
/** In a level stretch: the least abundance, and the most that the highest may be of it. */
const LEVEL_FLOOR = 2;
const LEVEL_SPREAD = 2;
/** Above the places that can be in reach of one. */
const RING = 1024;

/** One read at a time. Its arrays are by place, and may be longer than the read. */
export class Profile {
  abundances: Float64Array = new Float64Array(RING);
  isSuspect: Uint8Array = new Uint8Array(RING);
  places = 0;
  highest = 0;
  /** The places that may yet be a peak, highest first. */
  readonly #contenders = new Int32Array(RING);

  /** Fills the arrays for one mate. */
  judge(index: Abundances, fragment: Fragment, mate: number, k: number, errorRatio: number): this {
    this.load(index, fragment, mate);
    const suspects = this.places > PEAK_REACH + 1
      ? this.#suspectBelowNearPeak(errorRatio)
      : this.#suspectBelowHighest(errorRatio);
    if (suspects) {
      this.#acquitLevelStretches(k, LEVEL_SPREAD * Math.ceil(this.highest / errorRatio));
    }
    if (suspects > 2 * k) this.#acquitLongRuns(k, fragment, mate);
    return this;
  }

  /** Only its abundances. */
  load(index: Abundances, fragment: Fragment, mate: number): this {
    const places = this.places = fragment.kmersOf(mate);
    if (this.abundances.length < places) {
      this.abundances = new Float64Array(places);
      this.isSuspect = new Uint8Array(places);
    }
    this.highest = fragment.abundances(index, mate, this.abundances);
    return this;
  }

  /** In a short read, that is the peak of every place. Returns how many suspects there are. */
  #suspectBelowHighest(errorRatio: number): number {
    const { abundances, isSuspect, places, highest } = this;
    let suspects = 0;
    for (let place = 0; place < places; place++) {
      suspects += isSuspect[place] = Number(errorRatio * abundances[place] <= highest);
    }
    return suspects;
  }

  /** The same with a sliding maximum. */
  #suspectBelowNearPeak(errorRatio: number): number {
    const { abundances, isSuspect, places } = this;
    const ring = this.#contenders;
    let suspects = 0;
    for (let next = 0, first = 0, end = 0; next < places + PEAK_REACH; next++) {
      if (next < places) {
        while (end > first && abundances[ring[(end - 1) % RING]] <= abundances[next]) end--;
        ring[end++ % RING] = next;
      }
      if (ring[first % RING] < next - 2 * PEAK_REACH) first++;
      const place = next - PEAK_REACH;
      if (place < 0) continue;
      suspects += isSuspect[place] = Number(
        errorRatio * abundances[place] <= abundances[ring[first % RING]],
      );
    }
    return suspects;
  }

  /** A stretch with an abundance above `ceiling` cannot be level and hold a suspect. */
  #acquitLevelStretches(k: number, ceiling: number): void {
    const { abundances, isSuspect, places } = this;
    for (let last = 0, run = 0, done = 0; last < places; last++) {
      run = abundances[last] >= LEVEL_FLOOR && abundances[last] <= ceiling ? run + 1 : 0;
      if (run <= k) continue;
      let least = Infinity;
      let highest = 0;
      for (let place = last - k; place <= last; place++) {
        least = Math.min(least, abundances[place]);
        highest = Math.max(highest, abundances[place]);
      }
      if (highest > LEVEL_SPREAD * least) continue;
      for (done = Math.max(done, last - k); done <= last; done++) isSuspect[done] = 0;
    }
  }

  /** A run of suspects that is too long and too good to be errors lies beside something abundant. */
  #acquitLongRuns(k: number, fragment: Fragment, mate: number): void {
    const { isSuspect, places } = this;
    for (let start = 0, end = 0; start < places; start = ++end) {
      while (end < places && isSuspect[end]) end++;
      if (2 * (end - start) <= Math.min(places, PEAK_REACH)) continue;
      const doubts = fragment.doubts(mate);
      let good = 0;
      for (let place = start; place < end; place++) good += Number(!isDoubtful(doubts, place));
      if (good <= 2 * k) continue;
      for (let place = start; place < end; place++) {
        isSuspect[place] = Number(isDoubtful(doubts, place));
      }
    }
  }
}
