// The rule of correction. A k-mer is "solid" if it is trusted and has 3 or more copies. R is `--error-ratio`. A base
// is "poor" below quality 20, and "sure" from 30 on.
//
// A read is swept forwards, and then backwards. A "gap" starts where a trusted k-mer is followed by one that is not,
// or by a letter that is no base. In a gap, go base by base:
//
// 1. If the k-mer that ends here, with the edits so far, is solid, go on.
// 2. Otherwise try the four bases. Those that give a solid k-mer are "candidates". A candidate's "reach" is the
//    number of k-mers after it that are then solid in a row, up to k−1.
// 3. Take the longest reach, and among equals the most abundant. To replace a sure base, it must be R times as
//    abundant as the next.
// 4. The gap ends with the last k-mer that holds its last edit, or with the read.
//
// All of a gap's edits are taken back, and the sweep goes on from its second place, if:
//
// - there is no candidate, or no clear winner;
// - a k-mer that would be changed is trusted as it stands;
// - or the edits within any 10 bases weigh more than 4. A sure base weighs 2, a poor one nothing, and any other 1.
//
// That limit protects rare relatives of a deep sequence. They differ from it all along, while errors come in bursts.
// So the limit is 12 after an "anchor": 64 bases right before the gap, whose k-mers are all solid and have R copies
// or more.
//
// Many reads are corrected side by side, so the rule comes in steps. Each ends by asking about some k-mers, and
// names the step that takes the answer. Generators would read better, but their garbage outgrows a thread's memory.
//
//   openGap -> tryBases -> for each candidate: askAhead -> editBest -> [askAnchor] -> moveOn
//      ^          ^                                                                    | |
//      |          +------------------------------------------- the gap goes on --------+ |
//      +------------------------------------------------------- it is mended ------------+
import { BASES, GRADE_NO_BASE, GRADE_POOR, GRADE_UNSURE, NO_LIMIT } from "../../kmer/layout.ts";
import { countBits } from "../../runtime/memory/bits.ts";
import { type Draft, MADE } from "./draft.ts";
import type { Questions } from "./questions.ts";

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
const ALL_BASES = (1 << BASES) - 1;

/** Of a set of bases. It is NO_CANDIDATE if there is none. */
function highestOf(bits: number): number {
  return 31 - Math.clz32(bits);
}

function rankIn(bits: number, base: number): number {
  return countBits(bits & (1 << base) - 1);
}

function hasSeveral(bits: number): boolean {
  return (bits & bits - 1) !== 0;
}

/** Each step returns whether it has asked something, or false once the read is done. */
export class Corrector {
  #next: () => boolean = this.#moveOn;
  /** 1 or -1: a sweep over the reverse complement is one that goes backwards. */
  #step = 1;
  /** From a place to the letter that ends its k-mer, in that direction. */
  #toEnd = 0;
  // The open gap: its first place, how many lie before the next trusted one, and what its edits have replaced.
  #first = 0;
  #room = 0;
  #isAnchored = false;
  readonly #replaced: number[] = [];
  // The place whose k-mer is to get another last base, and the base that it has.
  #place = 0;
  #own = 0;
  // Its candidates, a bit for each base: those whose reach is not yet known, and those with the longest.
  #untried = 0;
  #furthest = 0;
  #longest = 0;
  readonly #abundances = new Float64Array(BASES);
  /** So far, of the candidate that stands in the read. */
  #reach = 0;

  constructor(
    readonly read: Draft,
    readonly solid: Questions,
    readonly k: number,
    readonly errorRatio: number,
  ) {}

  /** For a read that has just been loaded. */
  start(): boolean {
    this.#step = 1;
    this.#toEnd = this.k - 1;
    return this.#openGap(this.read.firstFlaw);
  }

  /** Once its question is answered. */
  resume(): boolean {
    return this.#next();
  }

  #then(next: () => boolean): boolean {
    this.#next = next;
    return true;
  }

  #isInRead(place: number): boolean {
    return place >= 0 && place < this.read.places;
  }

  /** The next from a place on. When the forward sweep has none left, the backward one starts. */
  #openGap(place: number): boolean {
    const { read } = this;
    const step = this.#step;
    for (; place >= read.firstFlaw && place <= read.lastFlaw; place += step) {
      if (read.isTrusted(place) || !this.#isInRead(place - step)) continue;
      // An edit changes k k-mers, and none may be trusted. Most insertions and deletions end here.
      if (!read.isTrusted(place - step) || (this.#room = this.#roomFrom(place)) < this.k) continue;
      this.#first = place;
      this.#isAnchored = false;
      return this.#tryBases(place);
    }
    if (step < 0) return false;
    this.#step = -1;
    this.#toEnd = 0;
    return this.#openGap(read.lastFlaw);
  }

  /** There is no limit if the read ends first. */
  #roomFrom(first: number): number {
    let place = first;
    while (this.#isInRead(place) && !this.read.isTrusted(place)) place += this.#step;
    return this.#isInRead(place) ? Math.abs(place - first) : NO_LIMIT;
  }

  /** Asks about the k-mers that can end at a place. The one that stands there is not solid, if it is one. */
  #tryBases(place: number): boolean {
    if (Math.abs(place - this.#first) + this.k > this.#room) return this.#giveUp();
    const { bases, letters } = this.read;
    const letter = place + this.#toEnd;
    this.#place = place;
    this.#own = bases.at(letter);
    this.#untried = letters.has(GRADE_NO_BASE, letter) ? ALL_BASES : ALL_BASES ^ 1 << this.#own;
    this.solid.askVariants(bases, place, letter, this.#untried);
    return this.#then(this.#takeCandidates);
  }

  #takeCandidates(): boolean {
    const { solid } = this;
    const asked = this.#untried;
    for (let base = 0; base < BASES; base++) {
      if (asked >> base & 1 && !solid.isSolid(rankIn(asked, base))) this.#untried ^= 1 << base;
    }
    for (let base = 0; base < BASES && hasSeveral(this.#untried); base++) {
      if (this.#untried >> base & 1) {
        this.#abundances[base] = solid.abundanceOf(rankIn(asked, base));
      }
    }
    this.#furthest = this.#longest = 0;
    return this.#tryCandidate();
  }

  #tryCandidate(): boolean {
    if (!this.#untried) return this.#editBest();
    this.read.bases.set(this.#place + this.#toEnd, highestOf(this.#untried));
    this.#reach = 0;
    // After a wrong edit, as at an insertion, the reach is seldom above 1. So a few places are asked about first,
    // unless the gap is just what one wrong base makes.
    return this.#askAhead(this.#room === this.k ? this.k - 1 : NEAR_PLACES);
  }

  /**
   * About up to `most` k-mers beyond the reach. Only the letter that ends one can be no base. One that an earlier
   * gap has mended stops them too, which changes nothing: a gap that gets so far is given up.
   */
  #askAhead(most: number): boolean {
    const { read } = this;
    const step = this.#step;
    const first = this.#place + (this.#reach + 1) * step;
    let count = 0;
    for (let next = first; count < most; next += step, count++) {
      if (!this.#isInRead(next) || read.letters.has(GRADE_NO_BASE, next + this.#toEnd)) break;
    }
    if (!count) return this.#takeReach();
    this.solid.ask(read.bases, first, count, step);
    return this.#then(this.#extendReach);
  }

  #extendReach(): boolean {
    const solid = this.solid.solidInARow();
    this.#reach += solid;
    const goesOn = this.#room > this.k && solid === NEAR_PLACES && this.#reach === NEAR_PLACES;
    return goesOn ? this.#askAhead(this.k - 1 - NEAR_PLACES) : this.#takeReach();
  }

  #takeReach(): boolean {
    const candidate = 1 << highestOf(this.#untried);
    if (this.#reach > this.#longest) this.#furthest = 0;
    this.#longest = Math.max(this.#longest, this.#reach);
    if (this.#reach === this.#longest) this.#furthest |= candidate;
    this.#untried ^= candidate;
    return this.#tryCandidate();
  }

  /** Of the candidates that reach furthest. */
  #clearest(): number {
    if (!hasSeveral(this.#furthest)) return highestOf(this.#furthest);
    let [best, highest, second] = [NO_CANDIDATE, 0, 0];
    for (let base = 0; base < BASES; base++) {
      const abundance = this.#furthest >> base & 1 ? this.#abundances[base] : 0;
      second = Math.max(second, Math.min(abundance, highest));
      if (abundance > highest) [best, highest] = [base, abundance];
    }
    // An unsure base is most likely wrong anyway, so the best guess does no harm.
    const isClear = this.read.letters.has(GRADE_UNSURE, this.#place + this.#toEnd)
      ? highest > second
      : highest >= this.errorRatio * second;
    return isClear ? best : NO_CANDIDATE;
  }

  #editBest(): boolean {
    const { bases, edited } = this.read;
    const letter = this.#place + this.#toEnd;
    const base = this.#clearest();
    this.#replaced.push(this.#own);
    edited.push(letter);
    if (base === NO_CANDIDATE) return this.#giveUp();
    bases.set(letter, base);
    const weight = this.#weightBehind();
    if (weight > MOST_WEIGHT_IF_ANCHORED) return this.#giveUp();
    // An anchor takes many lookups, so it is looked for only once it matters.
    return weight > MOST_WEIGHT && !this.#isAnchored ? this.#askAnchor() : this.#moveOn();
  }

  #askAnchor(): boolean {
    const { read } = this;
    const places = ANCHOR_BASES - this.k + 1;
    for (let back = 1; back <= places; back++) {
      const place = this.#first - back * this.#step;
      if (!this.#isInRead(place) || !read.isTrusted(place)) return this.#giveUp();
    }
    this.solid.ask(read.bases, this.#first - this.#step, places, -this.#step);
    return this.#then(this.#takeAnchor);
  }

  #takeAnchor(): boolean {
    for (let number = 0; number <= ANCHOR_BASES - this.k; number++) {
      if (this.solid.abundanceOf(number) < this.errorRatio) return this.#giveUp();
    }
    this.#isAnchored = true;
    return this.#moveOn();
  }

  /** To the place after the edit's reach. If that is as long as it can be, the gap is mended. */
  #moveOn(): boolean {
    const step = this.#step;
    const end = this.#place + (this.#longest + 1) * step;
    if (this.#longest < this.k - 1 && this.#isInRead(end)) return this.#tryBases(end);
    for (let made = this.#first; made !== end; made += step) this.read.standings[made] = MADE;
    this.#replaced.length = 0;
    return this.#openGap(end);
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

  /** Takes the gap's edits back. */
  #giveUp(): boolean {
    const { bases, edited } = this.read;
    while (this.#replaced.length) bases.set(edited.pop()!, this.#replaced.pop()!);
    return this.#openGap(this.#first + this.#step);
  }
}
