// A pass over the kept reads, on all threads. It lists each batch's edits, and notes which k-mers are left.
import type { KernelSetup } from "../../kmer/kernels.ts";
import { COMPLEMENT } from "../../kmer/layout.ts";
import { type EditList, EditLister } from "../../output/edits.ts";
import type { AppendFile } from "../../runtime/files/extents.ts";
import { addBit, type BitSet } from "../../runtime/memory/bits.ts";
import { type Collecting, defineCollector } from "../passes/collector.ts";
import type { Fragment } from "../passes/fragment.ts";
import { keptBases, type Verdicts } from "../passes/marks.ts";
import { Draft, MADE, UNTRUSTED } from "./draft.ts";
import { Corrector } from "./rule.ts";
import { type SharedSolid, SolidKmers } from "./solid.ts";

interface Finding {
  turnsMates: boolean;
  errorRatio: number;
  verdicts: Verdicts;
  solid: SharedSolid;
  trusted: BitSet;
  /** Gets the untrusted k-mers that are left in kept reads. */
  present: BitSet;
}

export interface Found {
  edits: EditList | null;
  /** K-mers that only its edits brought into the output, and that no other batch has counted. */
  broughtBack: number;
}

class EditFinder implements Collecting<Found> {
  readonly #read: Draft;
  readonly #solid: SolidKmers;
  readonly #corrector: Corrector;
  readonly #lister = new EditLister();
  #broughtBack = 0;

  constructor(readonly finding: Finding, readonly kernel: KernelSetup, readonly file: AppendFile) {
    const { trusted, solid, errorRatio } = finding;
    this.#read = new Draft(kernel.k, trusted);
    this.#solid = new SolidKmers(solid, kernel);
    this.#corrector = new Corrector(this.#read, this.#solid, kernel.k, errorRatio);
  }

  see(fragment: Fragment, number: number): void {
    const read = this.#read;
    for (let mate = 0; mate < 2; mate++) {
      // A read that is to be trimmed is corrected whole, so that the edits do not depend on the method.
      const kept = keptBases(this.finding.verdicts, fragment.id, mate);
      if (!kept || !read.load(fragment, mate)) continue;
      this.#solid.hasMetLacking = false;
      this.#corrector.correct();
      const places = Math.min(read.places, kept - this.kernel.k + 1);
      if (mate && this.finding.turnsMates) {
        this.#listTurned(2 * number + mate, fragment.bases(mate), kept);
        this.#noteKmers(read.places - places, read.places);
        continue;
      }
      for (const letter of read.edited) {
        if (letter < kept) this.#lister.add(2 * number + mate, letter, read.bases.at(letter));
      }
      this.#noteKmers(0, places);
    }
  }

  /** The text that gets the edits is not turned. */
  #listTurned(number: number, length: number, kept: number): void {
    const { edited, bases } = this.#read;
    for (const letter of edited) {
      const inText = length - 1 - letter;
      if (inText < kept) this.#lister.add(number, inText, bases.at(letter) ^ COMPLEMENT);
    }
  }

  #noteKmers(from: number, to: number): void {
    const { present } = this.finding;
    // The rule has asked about each k-mer that it made, so most reads need no second lookup.
    const mayBringBack = this.#solid.hasMetLacking;
    const read = this.#read;
    for (let place = from; place < to; place++) {
      const standing = read.standings[place];
      if (standing === UNTRUSTED) addBit(present, read.slotAt(place));
      else if (mayBringBack && standing === MADE) this.#noteMade(place);
    }
  }

  #noteMade(place: number): void {
    this.#solid.lookUp(this.#read.bases, place, 1, 1);
    this.#broughtBack += Number(this.#solid.bringBack(0));
  }

  endBatch(): Found {
    const found = { edits: this.#lister.store(this.file), broughtBack: this.#broughtBack };
    this.#broughtBack = 0;
    return found;
  }
}

export const findEdits = defineCollector(
  "correct: edits",
  (finding: Finding, kernel, file) => new EditFinder(finding, kernel, file),
);
