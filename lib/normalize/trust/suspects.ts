// Judges each copy of a k-mer beside its neighbours in the read. vote.ts defines the terms: profile,
// peak, suspect, level stretch and good.
import type { Abundances } from "../../index/abundances.ts";
import { GRADE_NO_BASE, GRADE_POOR } from "../../kmer/layout.ts";
import { regrown } from "../../runtime/memory/regrow.ts";
import type { Fragment } from "../passes/fragment.ts";
import type { Letters } from "../passes/letters.ts";

/** What a profile must know of a read's letters. */
export const PROFILE_GRADES: number = GRADE_NO_BASE | GRADE_POOR;
/** What a profile holds for each k-mer of the longest read that it has met. */
export const PROFILE_BYTES_PER_KMER = 10;
/** How many places away a peak may be. */
export const PEAK_REACH = 300;
/** In a level stretch: the least abundance, and the most that the highest may be of it. */
export const LEVEL_FLOOR = 2;
const LEVEL_SPREAD = 2;
/** Enough for a short read. */
const FIRST_PLACES = 600;

/** A rarer k-mer may be chance, however low the peak. */
export const LEAST_RECURRING = 3;

// What a profile makes of a place.
export const CLEAR = 0;
export const SUSPECT = 1;
/** Suspect, but its k-mer is too common to be a chance error of what lies at the peak. */
export const RECURRING = 2;

function findingFor(abundance: number, peak: number, errorRatio: number): number {
  const scaled = errorRatio * abundance;
  if (scaled > peak) return CLEAR;
  const recurs = abundance >= LEAST_RECURRING && scaled * Math.min(abundance, errorRatio) > peak;
  return recurs ? RECURRING : SUSPECT;
}

/** One read at a time. Its arrays are by place, and may be longer than the read. */
export class Profile {
  abundances: Float64Array = new Float64Array(FIRST_PLACES);
  findings: Uint8Array = new Uint8Array(FIRST_PLACES);
  places = 0;
  highest = 0;
  #isGood = new Uint8Array(FIRST_PLACES);
  /** The suspects lie from one place up to the other. */
  #from = 0;
  #to = 0;

  /** Fills the arrays for one mate. */
  judge(index: Abundances, fragment: Fragment, mate: number, k: number, errorRatio: number): this {
    this.load(index, fragment, mate);
    this.#narrowToRare(errorRatio);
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
  load(index: Abundances, fragment: Fragment, mate: number): void {
    const places = this.places = fragment.kmersOf(mate);
    if (this.abundances.length < places) {
      this.abundances = regrown(this.abundances, places);
      this.findings = regrown(this.findings, places);
    }
    this.highest = fragment.abundances(index, mate, this.abundances);
  }

  /** Most of a read is clear, since even its highest abundance is too low a peak. */
  #narrowToRare(errorRatio: number): void {
    const { abundances, places, highest } = this;
    let from = 0;
    let to = places;
    while (from < to && errorRatio * abundances[from] > highest) from++;
    while (from < to && errorRatio * abundances[to - 1] > highest) to--;
    this.#from = from;
    this.#to = to;
    this.findings.fill(CLEAR, 0, places);
  }

  /** In a short read, that is the peak of every place. Returns how many suspects there are. */
  #suspectBelowHighest(errorRatio: number): number {
    const { abundances, findings, highest } = this;
    let suspects = 0;
    for (let place = this.#from, end = this.#to; place < end; place++) {
      findings[place] = findingFor(abundances[place], highest, errorRatio);
      suspects += Number(findings[place] !== CLEAR);
    }
    return suspects;
  }

  /**
   * The same where the peak slides. A peak that has gone out of reach is still a ceiling, so the places in
   * reach are read again only for a k-mer that it would make suspect.
   */
  #suspectBelowNearPeak(errorRatio: number): number {
    const { abundances, findings, places, highest } = this;
    let suspects = 0;
    for (let place = 0, peak = 0, peakPlace = 0, unread = 0; place < places; place++) {
      const abundance = abundances[place];
      const scaled = errorRatio * abundance;
      if (scaled > highest) continue;
      if (peakPlace < place - PEAK_REACH && scaled <= peak) peak = unread = 0;
      const end = Math.min(places, place + PEAK_REACH + 1);
      for (unread = Math.max(unread, place - PEAK_REACH); unread < end; unread++) {
        if (abundances[unread] >= peak) peak = abundances[peakPlace = unread];
      }
      if (scaled > peak) continue;
      findings[place] = findingFor(abundance, peak, errorRatio);
      suspects++;
    }
    return suspects;
  }

  /** The first from a place on, or `places` if there is none. */
  nextSuspect(place: number): number {
    const [findings, end] = [this.findings, this.#to];
    for (place = Math.max(place, this.#from); place < end; place++) {
      if (findings[place] !== CLEAR) return place;
    }
    return this.places;
  }

  /** A stretch with an abundance above `ceiling` cannot be level and hold a suspect. */
  #acquitLevelStretches(k: number, ceiling: number): void {
    const { findings, places } = this;
    for (let first = 0, suspect = -1;;) {
      // Only a stretch that reaches a suspect can acquit one.
      if (suspect < first) suspect = this.nextSuspect(first);
      first = Math.max(first, suspect - k);
      const last = first + k;
      if (last >= places) return;
      const level = this.#levelFrom(first, last, ceiling);
      if (level === first) {
        for (; suspect <= last; suspect++) findings[suspect] = CLEAR;
        suspect = this.nextSuspect(suspect);
      }
      first = Math.max(first + 1, level);
    }
  }

  /** Where the places up to `last` begin to be level, if not before `first`. */
  #levelFrom(first: number, last: number, ceiling: number): number {
    const { abundances } = this;
    let place = last;
    for (let least = Infinity, highest = 0; place >= first; place--) {
      const abundance = abundances[place];
      if (abundance < LEVEL_FLOOR || abundance > ceiling) break;
      if (abundance < least) least = abundance;
      if (abundance > highest) highest = abundance;
      if (highest > LEVEL_SPREAD * least) break;
    }
    return place + 1;
  }

  /** A run of suspects that is too long and too good to be errors lies beside something abundant. */
  #acquitLongRuns(k: number, fragment: Fragment, mate: number): void {
    const { findings, places } = this;
    let isGood: Uint8Array | undefined;
    const shortest = (Math.min(places, PEAK_REACH) >> 1) + 1;
    // Steps of that length meet every such run.
    for (let end = shortest - 1; end < places; end += shortest) {
      if (findings[end] === CLEAR) continue;
      let start = end;
      while (start > 0 && findings[start - 1] !== CLEAR) start--;
      while (end < places && findings[end] !== CLEAR) end++;
      if (end - start < shortest) continue;
      isGood ??= this.#findGood(k, fragment.letters(mate));
      let good = 0;
      for (let place = start; place < end; place++) good += isGood[place];
      if (good <= 2 * k) continue;
      for (let place = start; place < end; place++) if (isGood[place]) findings[place] = CLEAR;
    }
  }

  /** A k-mer is good if none of its bases is poor. */
  #findGood(k: number, letters: Letters): Uint8Array {
    if (this.#isGood.length < this.places) this.#isGood = regrown(this.#isGood, this.places);
    for (let place = 0, start = -1, letter = 0, lastPoor = -1; place < this.places; place++) {
      start = letters.kmerAfter(start, k);
      for (; letter < start + k; letter++) if (letters.has(GRADE_POOR, letter)) lastPoor = letter;
      this.#isGood[place] = Number(lastPoor < start);
    }
    return this.#isGood;
  }
}

/** One serves all of a thread's reads, in turn. */
export const profile: Profile = new Profile();
