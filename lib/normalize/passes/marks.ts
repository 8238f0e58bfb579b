// A byte for each fragment says what has been decided about it:
//
//   | SMALL_ISLAND | ASIDE | 4 bits: the reason | second mate is kept | first mate is kept |
import { WHOLE_READ } from "../../kmer/layout.ts";
import { valueAt } from "../../runtime/memory/far_index.ts";
import { defineSweep } from "../../runtime/threads/sweep.ts";

export type Mark = number;

export const UNDECIDED: Mark = 0;
export const FIRST_ONLY: Mark = 1;
export const SECOND_ONLY: Mark = 2;
export const KEPT: Mark = FIRST_ONLY | SECOND_ONLY;
/** Kept, and no selection could do without it. */
export const FORCED: Mark = 4 | KEPT;
/** Put off until a later pass. */
export const WAITING: Mark = 8;
export const NO_KMERS: Mark = 12;
export const REDUNDANT: Mark = 16;
export const TOO_SHALLOW: Mark = 20;
export const TOO_UNEVEN: Mark = 24;
/** Counted, but not judged. The reports leave it out. */
export const ONLY_COUNTED: Mark = 28;

/** One of eight marks to which a rule gives a meaning of its own. None may outlast the rule. */
export function ownMark(number: number): Mark {
  return 32 + 4 * number;
}

/**
 * Added to a kept fragment that no further pass of the method visits, such as one that a narrowed index leaves
 * out. If the method judges, all its k-mers must be trusted.
 */
export const ASIDE: Mark = 64;

/** Dropped by `--min-contig`, before the method starts. No pass of a method visits it. */
export const SMALL_ISLAND: Mark = 128;

/** A survey's answer when the fragment must be decided in order. It is never stored. */
export const DEFER: Mark = 255;

const MARKS = 256;

export const KEPT_MARKS: Mark[] = [FIRST_ONLY, SECOND_ONLY, KEPT, FORCED];
export const DROPPED_MARKS: Mark[] = [REDUNDANT, TOO_SHALLOW, TOO_UNEVEN, ONLY_COUNTED];

export interface Verdicts {
  marks: Uint8Array;
  /** If reads may be trimmed: for each mate of each fragment, how many bases are left, or 0 for all. */
  trims?: Uint32Array;
}

/** How many bases of a mate are kept. */
export function keptBases({ marks, trims }: Verdicts, id: number, mate: number): number {
  if (!(valueAt(marks, id) & (FIRST_ONLY << mate))) return 0;
  return trims && valueAt(trims, 2 * id + mate) || WHOLE_READ;
}

/** `keptBases` for both mates of each fragment from `firstId` on. */
export function fillKeptBases(verdicts: Verdicts, firstId: number, limits: Uint32Array): void {
  for (let read = 0; read < limits.length; read++) {
    limits[read] = keptBases(verdicts, firstId + (read >> 1), read & 1);
  }
}

/** A byte for each value of a mark. */
export function markTable(valueOf: (mark: Mark) => number | boolean): Uint8Array {
  return Uint8Array.from({ length: MARKS }, (_, mark) => Number(valueOf(mark)));
}

export function noMarks(): number[] {
  return new Array(MARKS).fill(0);
}

/** Gives each fragment the table's mark in place of its own, and counts the new marks. */
export const remark = defineSweep(
  "remark",
  ({ marks, table }: { marks: Uint8Array; table: Uint8Array }, from, to): number[] => {
    const counts = noMarks();
    const own = marks.subarray(from, to);
    for (let at = 0; at < own.length; at++) counts[own[at] = table[own[at]]]++;
    return counts;
  },
);
