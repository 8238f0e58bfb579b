// A read that is being corrected. Here a place is where a k-mer starts, or would if all letters were bases.
import { GRADE_NO_BASE } from "../../kmer/layout.ts";
import type { BitSet } from "../../runtime/memory/bits.ts";
import { regrown } from "../../runtime/memory/regrow.ts";
import type { Fragment } from "../passes/fragment.ts";
import { Letters } from "../passes/letters.ts";
import { ASIDE } from "../passes/marks.ts";
import { Bases } from "./bases.ts";

// What stands at a place. The first two are as `Fragment.values` gives them for the trusted k-mers.
export const UNTRUSTED = 0;
const TRUSTED = 1;
const NO_KMER = 2;
/** A solid k-mer that holds an edit. */
export const MADE: number = 4 | TRUSTED;

/** What it holds for each k-mer of the longest read that it has met. One with gaps takes 4 more. */
export const DRAFT_BYTES_PER_KMER = 2;

export class Draft {
  readonly bases: Bases = new Bases();
  readonly letters: Letters = new Letters();
  places = 0;
  standings: Uint8Array = new Uint8Array();
  /** The first and the last place at which the read came without a trusted k-mer. */
  firstFlaw = 0;
  lastFlaw = 0;
  /** Where the edits are. */
  readonly edited: number[] = [];
  readonly #k: number;
  readonly #trusted: BitSet;
  /** Only for a read with gaps: for each place, the number of its k-mer. */
  #numbers = new Int32Array();

  constructor(k: number, trusted: BitSet) {
    this.#k = k;
    this.#trusted = trusted;
  }

  /** Returns false, and loads no more, if a trusted k-mer stands at every place. */
  load(fragment: Fragment, mate: number): boolean {
    const places = this.places = fragment.bases(mate) - this.#k + 1;
    const kmers = fragment.kmersOf(mate);
    if (!kmers || (fragment.mark & ASIDE && kmers === places)) return false;
    if (fragment.measure(this.#trusted, mate).lowest === TRUSTED && kmers === places) return false;
    if (this.standings.length < places) this.standings = regrown(this.standings, places);
    fragment.copyValues(mate, this.standings);
    fragment.letters(mate, this.letters);
    this.edited.length = 0;
    this.bases.load(this.letters);
    if (kmers < places) this.#spreadOverGaps(kmers);
    this.#findFlaws();
    return true;
  }

  #findFlaws(): void {
    const { standings } = this;
    let [first, last] = [0, this.places - 1];
    while (standings[first] === TRUSTED) first++;
    while (standings[last] === TRUSTED) last--;
    this.firstFlaw = first;
    this.lastFlaw = last;
  }

  #spreadOverGaps(kmers: number): void {
    const { standings, places, letters } = this;
    if (this.#numbers.length < places) this.#numbers = regrown(this.#numbers, places);
    const numbers = this.#numbers.fill(-1, 0, places);
    for (let number = 0, place = -1; number < kmers; number++) {
      numbers[place = letters.kmerAfter(place, this.#k)] = number;
    }
    for (let place = places - 1; place >= 0; place--) {
      standings[place] = numbers[place] < 0 ? NO_KMER : standings[numbers[place]];
    }
  }

  isTrusted(place: number): boolean {
    return (this.standings[place] & TRUSTED) !== 0;
  }

  /** Of the k-mer that the read had there, among all of its k-mers. */
  numberAt(place: number): number {
    return this.letters.hasAny(GRADE_NO_BASE) ? this.#numbers[place] : place;
  }
}
