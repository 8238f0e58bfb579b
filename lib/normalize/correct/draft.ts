// A read that is being corrected. Here a place is where a k-mer starts, or would if all letters were bases.
import { GRADE_NO_BASE } from "../../kmer/layout.ts";
import type { BitSet } from "../../runtime/memory/bits.ts";
import { regrown } from "../../runtime/memory/regrow.ts";
import type { Fragment } from "../passes/fragment.ts";
import { Letters } from "../passes/letters.ts";
import { Bases } from "./bases.ts";

// What stands at a place. The first two are as `Fragment.findIn` writes them.
export const UNTRUSTED = 0;
const TRUSTED = 1;
const NO_KMER = 2;
/** A solid k-mer that holds an edit. */
export const MADE: number = 4 | TRUSTED;

/** What it holds for each k-mer of the longest read that it has met. One with gaps takes 4 more. */
export const DRAFT_BYTES_PER_KMER = 2;

export class Draft {
  readonly bases: Bases = new Bases();
  letters: Letters = new Letters(new Uint8Array());
  places = 0;
  standings: Uint8Array = new Uint8Array();
  /** Where the edits are. */
  readonly edited: number[] = [];
  readonly #k: number;
  readonly #trusted: BitSet;
  #fragment: Fragment | undefined;
  #mate = 0;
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
    if (!kmers) return false;
    if (this.standings.length < places) this.standings = regrown(this.standings, places);
    if (fragment.findIn(this.#trusted, mate, this.standings) === places) return false;
    this.#fragment = fragment;
    this.#mate = mate;
    this.letters = fragment.letters(mate);
    this.edited.length = 0;
    this.bases.load(this.letters);
    if (kmers < places) this.#spreadOverGaps(kmers);
    return true;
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

  /** Of the k-mer that the read had there. */
  slotAt(place: number): number {
    const number = this.letters.hasAny(GRADE_NO_BASE) ? this.#numbers[place] : place;
    return this.#fragment!.slots[this.#fragment!.startOf(this.#mate) + number];
  }
}
