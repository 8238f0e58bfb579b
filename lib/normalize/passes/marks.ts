// A byte for each fragment says what has been decided about it. The two lowest bits are the mates
// that are kept; the rest tells apart the reasons.
import { WHOLE_READ } from "../../kmer/layout.ts";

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
/** For a rule that puts fragments off for two reasons, and must tell them from the WAITING. */
export const POSTPONED: Mark = 28;

/** Kept, and known to be so for good, while other KEPT fragments may yet be dropped. */
export const CONFIRMED: Mark = 8 | KEPT;

/** Added to the final mark of a fragment that is outside the focus, so that no pass visits it. */
export const ASIDE: Mark = 32;

/** A survey's answer when the fragment must be decided in order. It is never stored. */
export const DEFER: Mark = 255;

/** How many values a mark can have. */
export const MARKS = 256;

export const KEPT_MARKS: Mark[] = [FIRST_ONLY, SECOND_ONLY, KEPT, FORCED];

export interface Verdicts {
  marks: Uint8Array;
  /** If reads were trimmed: for each mate of each fragment, how many bases are left. */
  trims?: Uint32Array;
}

/** How many bases of a mate are kept. */
export function keptBases({ marks, trims }: Verdicts, id: number, mate: number): number {
  if (!(marks[id] & (FIRST_ONLY << mate))) return 0;
  return trims ? trims[2 * id + mate] : WHOLE_READ;
}

/** For each value of a mark, 1 if it is one of these. */
export function markTable(marks: Mark[]): Uint8Array {
  return Uint8Array.from({ length: MARKS }, (_, mark) => Number(marks.includes(mark)));
}

/** For each value of a mark, how many fragments have it. */
export function countMarks(marks: Uint8Array): Float64Array {
  const counts = new Float64Array(DEFER);
  for (let id = 0; id < marks.length; id++) counts[marks[id]]++;
  return counts;
}

export function countKept(marks: Uint8Array): number {
  let kept = 0;
  for (let id = 0; id < marks.length; id++) kept += Number((marks[id] & KEPT) !== 0);
  return kept;
}
