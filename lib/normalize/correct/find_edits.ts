// A pass over the kept reads, on all threads. It lists each batch's edits, and notes which k-mers are left.
import { Lookups } from "../../index/lookups.ts";
import type { KernelSetup } from "../../kmer/kernels.ts";
import { COMPLEMENT, MAX_ASKED_KMERS } from "../../kmer/layout.ts";
import { type EditList, EditLister } from "../../output/edits.ts";
import type { AppendFile } from "../../runtime/files/extents.ts";
import { addBit, type BitSet } from "../../runtime/memory/bits.ts";
import { type Collecting, defineCollector } from "../passes/collector.ts";
import type { Fragment } from "../passes/fragment.ts";
import { KEPT, keptBases, type Verdicts } from "../passes/marks.ts";
import { Draft, DRAFT_BYTES_PER_KMER, MADE, UNTRUSTED } from "./draft.ts";
import { Questions } from "./questions.ts";
import { Corrector } from "./rule.ts";
import type { SharedSolid } from "./solid.ts";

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

/** So many reads are corrected side by side. None asks about more than 64 k-mers at a time. */
const MOST_READS = MAX_ASKED_KMERS / 64;
/** A read joins others only if as many of its own length would have no more bases than this. */
const MOST_BASES = 2 ** 19;

/** What one thread's drafts hold, if its longest read has so many k-mers. */
export function draftsBytes(kmers: number): number {
  let bases = kmers;
  for (let reads = 2; reads <= MOST_READS; reads++) bases += Math.min(kmers, MOST_BASES / reads);
  return Math.ceil(DRAFT_BYTES_PER_KMER * bases);
}

/** One read that is under way. */
interface Case {
  read: Draft;
  solid: Questions;
  corrector: Corrector;
  /** Its fragment's in the batch. */
  number: number;
  mate: number;
  /** How many of its bases are written. */
  kept: number;
}

class EditFinder implements Collecting<Found> {
  readonly #lookups: Lookups;
  readonly #cases: Case[];
  readonly #asking: Corrector[] = [];
  readonly #lister = new EditLister();
  /** How many of the cases have a read, and the object that shows their batch. */
  #taken = 0;
  #fragment: Fragment | undefined;
  #broughtBack = 0;

  constructor(readonly finding: Finding, readonly kernel: KernelSetup, readonly file: AppendFile) {
    const { k } = kernel;
    this.#lookups = new Lookups(kernel, finding.solid.index);
    this.#cases = Array.from({ length: MOST_READS }, () => {
      const read = new Draft(k, finding.trusted);
      const solid = new Questions(finding.solid, this.#lookups, k);
      const corrector = new Corrector(read, solid, k, finding.errorRatio);
      return { read, solid, corrector, number: 0, mate: 0, kept: 0 };
    });
  }

  see(fragment: Fragment, number: number): void {
    const { id, mark } = this.#fragment = fragment;
    for (let mate = 0; mate < 2; mate++) {
      // A read that is to be trimmed is corrected whole, so that the edits do not depend on the method.
      const kept = keptBases(this.finding.verdicts, id, mate);
      if (!kept) continue;
      if (this.#taken === MOST_READS || (this.#taken + 1) * fragment.bases(mate) > MOST_BASES) {
        this.#settleCases();
        fragment.moveTo(number, id, mark, 0);
      }
      const own = this.#cases[this.#taken];
      if (!own.read.load(fragment, mate)) continue;
      own.solid.hasMetLacking = false;
      own.number = number;
      own.mate = mate;
      own.kept = kept;
      this.#taken++;
    }
  }

  /** It moves the fragment. */
  #settleCases(): void {
    const [cases, asking] = [this.#cases, this.#asking];
    let count = 0;
    for (let at = 0; at < this.#taken; at++) {
      if (cases[at].corrector.start()) asking[count++] = cases[at].corrector;
    }
    while (count) {
      this.#lookups.answer();
      const answered = count;
      for (let at = count = 0; at < answered; at++) {
        if (asking[at].resume()) asking[count++] = asking[at];
      }
    }
    for (let at = 0; at < this.#taken; at++) this.#list(cases[at]);
    this.#taken = 0;
  }

  /** The text that gets the edits of a turned mate is not turned. */
  #list(own: Case): void {
    const { read: { edited, bases, letters, places }, number, mate, kept } = own;
    const isTurned = mate === 1 && this.finding.turnsMates;
    for (const letter of edited) {
      const inText = isTurned ? letters.length - 1 - letter : letter;
      const base = isTurned ? bases.at(letter) ^ COMPLEMENT : bases.at(letter);
      if (inText < kept) this.#lister.add(2 * number + mate, inText, base);
    }
    const left = Math.min(places, kept - this.kernel.k + 1);
    if (isTurned) this.#noteKmers(own, places - left, places);
    else this.#noteKmers(own, 0, left);
  }

  #noteKmers({ read, solid, number, mate }: Case, from: number, to: number): void {
    const fragment = this.#fragment!;
    // Only its slots are wanted, so its id does not matter.
    fragment.moveTo(number, 0, KEPT, 0);
    const end = Math.min(to, read.lastFlaw + 1);
    for (let place = Math.max(from, read.firstFlaw); place < end; place++) {
      const standing = read.standings[place];
      if (standing === UNTRUSTED) {
        addBit(this.finding.present, fragment.slots[fragment.startOf(mate) + read.numberAt(place)]);
      }
      // The rule has asked about each k-mer that it made, so most reads need no second lookup.
      if (standing === MADE && solid.hasMetLacking) {
        solid.ask(read.bases, place, 1, 1);
        this.#lookups.answer();
        this.#broughtBack += Number(solid.bringBack(0));
      }
    }
  }

  endBatch(): Found {
    this.#settleCases();
    const found = { edits: this.#lister.store(this.file), broughtBack: this.#broughtBack };
    this.#broughtBack = 0;
    return found;
  }
}

export const findEdits = defineCollector(
  "correct: edits",
  (finding: Finding, kernel, file) => new EditFinder(finding, kernel, file),
);
