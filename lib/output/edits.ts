// The edits of one batch: how they are listed, and how they are made in its text.
//
//   | 30: its read, as 2 * fragment + mate | 2: the new base |    | 32: its letter in the read |
import {
  RECORD_BASES,
  RECORD_HAS_MATE,
  RECORD_NAME_BYTES,
  RECORD_START,
  RECORD_WORDS,
} from "../kmer/layout.ts";
import { appendChecked, type CheckedExtent, readChecked } from "../runtime/files/checked.ts";
import { type AppendFile, ExtentReader } from "../runtime/files/extents.ts";
import { bytesOf } from "../runtime/memory/arrays.ts";

/** In the order of their reads. */
export type EditList = CheckedExtent;

export interface Corrected {
  reads: number;
  bases: number;
}

/** For each mate: how many edits were made in each bin of places. */
export type EditsByPlace = [number[], number[]];

const EDIT_WORDS = 2;
const BASE_BITS = 2;
/** By the codes of kmer/kernels/text/pack.ts. */
const [DNA, RNA] = ["ACTG", "ACUG"].map((letters) => new TextEncoder().encode(letters));
const [LOWER_A, LOWER_U, LOWER_Z] = new TextEncoder().encode("auz");
const LOWER_CASE_BIT = 32;
/** Twice so many places have a bin each. From there on, each doubling of the place has so many. */
const BIN_SHIFT = 8;

function binOf(place: number): number {
  const widening = Math.max(0, 31 - Math.clz32(place) - BIN_SHIFT);
  return (widening << BIN_SHIFT) + (place >> widening);
}

export function firstPlaceOf(bin: number): number {
  const widening = Math.max(0, (bin >> BIN_SHIFT) - 1);
  return (bin - (widening << BIN_SHIFT)) * 2 ** widening;
}

export function mergeByPlace(all: EditsByPlace[]): EditsByPlace {
  const merged: EditsByPlace = [[], []];
  for (const byMate of all) {
    byMate.forEach((bins, mate) =>
      bins.forEach((edits, bin) => merged[mate][bin] = (merged[mate][bin] ?? 0) + edits)
    );
  }
  return merged;
}

/** On shared memory, `includes` takes several times as long. */
function usesU(letters: Uint8Array): boolean {
  for (let at = 0; at < letters.length; at++) {
    if ((letters[at] | LOWER_CASE_BIT) === LOWER_U) return true;
  }
  return false;
}

export class EditLister {
  #words = new Uint32Array(1024);
  #used = 0;

  add(read: number, letter: number, base: number): void {
    if (this.#used === this.#words.length) {
      const words = this.#words;
      (this.#words = new Uint32Array(2 * words.length)).set(words);
    }
    this.#words[this.#used++] = read << BASE_BITS | base;
    this.#words[this.#used++] = letter;
  }

  /** Those since the last call, if there are any. */
  store(file: AppendFile): EditList | null {
    const listed = bytesOf(this.#words.subarray(0, this.#used));
    this.#used = 0;
    return listed.length ? appendChecked(file, listed) : null;
  }
}

/** One thread's part in making edits. */
export class Editor implements Disposable {
  readonly byPlace: EditsByPlace = [[], []];
  readonly #reader = new ExtentReader();

  /** `text` is all the memory that a record can be in. */
  constructor(readonly text: Uint8Array) {}

  /** `table` has a batch's records. Adds what it changes in each mate to `corrected`. */
  apply(list: EditList, table: Uint32Array, corrected: Corrected[]): void {
    const edits = new Uint32Array(list.bytes / 4);
    readChecked(this.#reader, list, bytesOf(edits));
    for (let row = 0, read = 0, next = 0; next < edits.length; row += RECORD_WORDS) {
      const first = next;
      while (next < edits.length && edits[next] >>> BASE_BITS === read) next += EDIT_WORDS;
      if (next > first) {
        // A name has a mark before it, and a line end after.
        const start = table[row + RECORD_START] + table[row + RECORD_NAME_BYTES] + 2;
        const letters = this.text.subarray(start, start + table[row + RECORD_BASES]);
        const changed = this.#editRead(letters, edits, first, next);
        corrected[read & 1].reads += Math.min(1, changed);
        corrected[read & 1].bases += changed;
      }
      read = table[row + RECORD_HAS_MATE] ? read + 1 : (read | 1) + 1;
    }
  }

  /** Returns how many letters change. One that `--min-quality` hid may be right as it is. */
  #editRead(letters: Uint8Array, edits: Uint32Array, first: number, end: number): number {
    let alphabet: Uint8Array | undefined;
    const bins = this.byPlace[edits[first] >> BASE_BITS & 1];
    let changed = 0;
    for (let at = first; at < end; at += EDIT_WORDS) {
      const place = edits[at + 1];
      const isLower = letters[place] >= LOWER_A && letters[place] <= LOWER_Z;
      const base = edits[at] & 3;
      // Looking for a U takes longer than all the rest, and most edits need no answer.
      if (DNA[base] !== RNA[base]) alphabet ??= usesU(letters) ? RNA : DNA;
      const letter = (alphabet ?? DNA)[base] | LOWER_CASE_BIT * Number(isLower);
      if (letters[place] === letter) continue;
      letters[place] = letter;
      changed++;
      while (bins.length <= binOf(place)) bins.push(0);
      bins[binOf(place)]++;
    }
    return changed;
  }

  [Symbol.dispose](): void {
    this.#reader[Symbol.dispose]();
  }
}
