// The rule of correction. docs/methods.md defines the terms: solid, gap, anchor, candidate and reach.
import { BASES, GRADE_NO_BASE, GRADE_POOR, GRADE_UNSURE } from "../../kmer/layout.ts";
import { type Draft, MADE } from "./draft.ts";
import type { SolidKmers } from "./solid.ts";

/** What the rule must know of a read's letters. */
export const CORRECTION_GRADES: number = GRADE_NO_BASE | GRADE_POOR | GRADE_UNSURE;

/** The edits within so many bases may weigh this much. */
const WINDOW_BASES = 10;
const MOST_WEIGHT = 4;
/**
 * A rare relative of a deep sequence differs from it all along, but errors come in bursts. So edits may weigh
 * more in a gap that follows a long stretch of the deep sequence.
 */
const MOST_WEIGHT_IF_ANCHORED = 12;
const ANCHOR_BASES = 64;
const SURE_WEIGHT = 2;
const UNSURE_WEIGHT = 1;
const NEAR_PLACES = 3;
const NO_CANDIDATE = -1;

export class Corrector {
  /** 1 or -1: a sweep over the reverse complement is one that goes backwards. */
  #step = 1;
  /** From a place to the letter that ends its k-mer, in that direction. */
  #toEnd = 0;
  /** What the open gap's edits have replaced. */
  readonly #replaced: number[] = [];

  constructor(
    readonly read: Draft,
    readonly solid: SolidKmers,
    readonly k: number,
    readonly errorRatio: number,
  ) {}

  correct(): void {
    this.#sweep(1, 0);
    this.#sweep(-1, this.read.places - 1);
  }

  #isInRead(place: number): boolean {
    return place >= 0 && place < this.read.places;
  }

  #sweep(step: number, first: number): void {
    const { read } = this;
    this.#step = step;
    this.#toEnd = step > 0 ? this.k - 1 : 0;
    for (let place = first + step; this.#isInRead(place); place += step) {
      if (read.isTrusted(place) || !read.isTrusted(place - step)) continue;
      this.#replaced.length = 0;
      if (!this.#mendGap(place)) this.#takeBack();
    }
  }

  /** How many places lie before the next trusted one. There is no limit if the read ends first. */
  #roomFrom(first: number): number {
    let place = first;
    while (this.#isInRead(place) && !this.read.isTrusted(place)) place += this.#step;
    return this.#isInRead(place) ? Math.abs(place - first) : Infinity;
  }

  #mendGap(first: number): boolean {
    const { read, k } = this;
    const step = this.#step;
    const room = this.#roomFrom(first);
    let place = first;
    let reach;
    let isAnchored = false;
    do {
      // An edit changes k k-mers, and none may be trusted. Most insertions and deletions end here.
      if (Math.abs(place - first) + k > room) return false;
      const base = this.#choose(place);
      if (base === NO_CANDIDATE) return false;
      this.#edit(place + this.#toEnd, base);
      const weight = this.#weightBehind();
      if (weight > MOST_WEIGHT_IF_ANCHORED) return false;
      // An anchor takes many lookups, so it is looked for only once it matters.
      if (weight > MOST_WEIGHT && !(isAnchored ||= this.#hasAnchor(first))) return false;
      reach = this.#reachFrom(place);
      place += (reach + 1) * step;
    } while (reach < k - 1 && this.#isInRead(place));
    for (let made = first; made !== place; made += step) read.standings[made] = MADE;
    return true;
  }

  /** Looks up the four k-mers that can end at a place. Each one's number is its last base. */
  #tryBases(place: number): void {
    this.solid.lookUpVariants(this.read.bases, place, place + this.#toEnd);
  }

  /** The base that should end the k-mer at a place. */
  #choose(place: number): number {
    this.#tryBases(place);
    let candidates = 0;
    for (let base = 0; base < BASES; base++) candidates |= Number(this.solid.isSolid(base)) << base;
    // The number of the highest bit is NO_CANDIDATE if there is none.
    const isOnly = (candidates & candidates - 1) === 0;
    return isOnly ? 31 - Math.clz32(candidates) : this.#clearest(place, candidates);
  }

  /** Of the bases that have a bit in `candidates`. */
  #clearest(place: number, candidates: number): number {
    const { bases, letters } = this.read;
    const end = place + this.#toEnd;
    const own = bases.at(end);
    let [furthest, longest] = [0, 0];
    for (let base = 0; base < BASES; base++) {
      if (!(candidates >> base & 1)) continue;
      bases.set(end, base);
      const reach = this.#reachFrom(place);
      if (reach > longest) [furthest, longest] = [0, reach];
      if (reach === longest) furthest |= 1 << base;
    }
    bases.set(end, own);

    this.#tryBases(place);
    let [best, highest, second] = [NO_CANDIDATE, 0, 0];
    for (let base = 0; base < BASES; base++) {
      const abundance = furthest >> base & 1 ? this.solid.abundanceOf(base) : 0;
      second = Math.max(second, Math.min(abundance, highest));
      if (abundance > highest) [best, highest] = [base, abundance];
    }
    // An unsure base is most likely wrong anyway, so the best guess does no harm.
    const isClear = letters.has(GRADE_UNSURE, end)
      ? highest > second
      : highest >= this.errorRatio * second;
    return isClear ? best : NO_CANDIDATE;
  }

  /** After a wrong edit, as at an insertion, it is seldom above 1. So the first few are looked up apart. */
  #reachFrom(place: number): number {
    const near = this.#solidAfter(place, NEAR_PLACES);
    if (near < NEAR_PLACES) return near;
    return near + this.#solidAfter(place + near * this.#step, this.k - 1 - near);
  }

  /**
   * How many in a row, up to `most`. Only the letter that ends a k-mer can be no base. One that an earlier
   * gap has mended stops the count too, which changes nothing: a gap that gets so far is taken back.
   */
  #solidAfter(place: number, most: number): number {
    const { read, solid } = this;
    const step = this.#step;
    let asked = 0;
    for (let next = place + step; asked < most; next += step, asked++) {
      if (!this.#isInRead(next) || read.letters.has(GRADE_NO_BASE, next + this.#toEnd)) break;
    }
    solid.lookUp(read.bases, place + step, asked, step);
    let count = 0;
    while (count < asked && solid.isSolid(count)) count++;
    return count;
  }

  #edit(letter: number, base: number): void {
    const { bases, edited } = this.read;
    this.#replaced.push(bases.at(letter));
    edited.push(letter);
    bases.set(letter, base);
  }

  #hasAnchor(first: number): boolean {
    const { read, solid, k } = this;
    const places = ANCHOR_BASES - k + 1;
    for (let back = 1; back <= places; back++) {
      const place = first - back * this.#step;
      if (!this.#isInRead(place) || !read.isTrusted(place)) return false;
    }
    solid.lookUp(read.bases, first - this.#step, places, -this.#step);
    for (let number = 0; number < places; number++) {
      if (solid.abundanceOf(number) < this.errorRatio) return false;
    }
    return true;
  }

  /** Of the gap's edits in the window that ends with its last. */
  #weightBehind(): number {
    const { edited, letters } = this.read;
    const last = edited.length - 1;
    let weight = 0;
    for (let at = last; at > last - this.#replaced.length; at--) {
      if (Math.abs(edited[last] - edited[at]) >= WINDOW_BASES) break;
      if (letters.has(GRADE_POOR, edited[at])) continue;
      weight += letters.has(GRADE_UNSURE, edited[at]) ? UNSURE_WEIGHT : SURE_WEIGHT;
    }
    return weight;
  }

  #takeBack(): void {
    const { bases, edited } = this.read;
    while (this.#replaced.length) bases.set(edited.pop()!, this.#replaced.pop()!);
  }
}
