// A read's runs of suspects, one after another. vote.ts defines their edges.
import { GRADE_NO_BASE, GRADE_POOR } from "../../kmer/layout.ts";
import type { Fragment } from "../passes/fragment.ts";
import type { Letters } from "../passes/letters.ts";
import { CLEAR, type Profile } from "./suspects.ts";

/** One object is moved along a read. The run is the places from `start` up to `end`. */
export class SuspectRuns {
  start = 0;
  end = 0;
  /** Of its abundances. */
  highest = 0;
  #fragment: Fragment | undefined;
  #mate = 0;
  #k = 0;
  /** In a read with gaps: the last place that was asked for, and the letter at which its k-mer starts. */
  #place = -1;
  #letter = -1;

  constructor(readonly profile: Profile) {}

  /** For the read that the profile has just judged. */
  restart(fragment: Fragment, mate: number, k: number): void {
    this.#fragment = fragment;
    this.#mate = mate;
    this.#k = k;
    this.end = 0;
    this.#place = this.#letter = -1;
  }

  /** Returns false if there is none left. */
  next(): boolean {
    const { abundances, findings, places } = this.profile;
    let place = this.start = this.profile.nextSuspect(this.end);
    let highest = 0;
    for (; place < places && findings[place] !== CLEAR; place++) {
      if (abundances[place] > highest) highest = abundances[place];
    }
    this.highest = highest;
    this.end = place;
    return this.start < places;
  }

  /** If the run is due to wrong bases, its edges are the first and the last of them. */
  hasGoodEdges(): boolean {
    const { start, end } = this;
    const letters = this.#fragment!.letters(this.#mate);
    if (start > 0 && letters.has(GRADE_POOR, this.#letterAt(letters, start) + this.#k - 1)) {
      return false;
    }
    return end === this.profile.places ||
      !letters.has(GRADE_POOR, this.#letterAt(letters, end - 1));
  }

  /** Where a place's k-mer starts. Places must be asked for in rising order. */
  #letterAt(letters: Letters, place: number): number {
    if (!letters.hasAny(GRADE_NO_BASE)) return place;
    for (; this.#place < place; this.#place++) {
      this.#letter = letters.kmerAfter(this.#letter, this.#k);
    }
    return this.#letter;
  }
}
