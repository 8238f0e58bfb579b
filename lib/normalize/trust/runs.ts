// A read's runs of suspects, one after another. docs/methods.md defines their edges.
import { GRADE_NO_BASE, GRADE_POOR } from "../../kmer/layout.ts";
import { Letters } from "../passes/letters.ts";
import { CLEAR, type Profile } from "./suspects.ts";

/** One object is moved along a read. The run is the places from `start` up to `end`. */
export class SuspectRuns {
  start = 0;
  end = 0;
  #letters = new Letters();
  #k = 0;
  /** In a read with gaps: the last place that was asked for, and the letter at which its k-mer starts. */
  #place = -1;
  #letter = -1;

  constructor(readonly profile: Profile) {}

  /** For the read that the profile has just judged. */
  restart(letters: Letters, k: number): void {
    this.#letters = letters;
    this.#k = k;
    this.end = 0;
    this.#place = this.#letter = -1;
  }

  /** Returns false if there is none left. */
  next(): boolean {
    const { findings, places } = this.profile;
    let place = this.start = this.profile.nextSuspect(this.end);
    while (place < places && findings[place] !== CLEAR) place++;
    this.end = place;
    return this.start < places;
  }

  /** If the run is due to wrong bases, its edges are the first and the last of them. */
  hasGoodEdges(): boolean {
    const { start, end } = this;
    const letters = this.#letters;
    if (start > 0 && letters.has(GRADE_POOR, this.#letterAt(start) + this.#k - 1)) return false;
    return end === this.profile.places || !letters.has(GRADE_POOR, this.#letterAt(end - 1));
  }

  /** Where a place's k-mer starts. Places must be asked for in rising order. */
  #letterAt(place: number): number {
    if (!this.#letters.hasAny(GRADE_NO_BASE)) return place;
    for (; this.#place < place; this.#place++) {
      this.#letter = this.#letters.kmerAfter(this.#letter, this.#k);
    }
    return this.#letter;
  }
}
