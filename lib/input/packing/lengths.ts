// Whether an input holds short reads, long reads or both, as the lengths of all its reads show.
import type { Records } from "../records/records.ts";

export type Kind = "short" | "long";
export type InputKind = Kind | "mixed";

/** Of one input. */
export interface Lengths {
  fragments: number;
  bases: number;
  /** Single reads above LONG_READ_BASES, and their bases. */
  long: number;
  longBases: number;
  /** Those that are not that long, but longer than a short-read machine makes them. */
  middling: number;
  /** The rest that have just the length of the one before, and that length. */
  alike: number;
  lastLength: number;
}

export const LONG_READ_BASES = 1000;
/** Two merged mates of 300 bases. */
const SHORT_READ_BASES = 600;
/** Even a run of broken molecules has this share of its bases in long reads. */
const LEAST_LONG_SHARE = 1 / 4;
/** How many short pieces such a run may have for each middling read, and for each long one. */
const PIECES_PER_MIDDLING = 5;
const PIECES_PER_LONG = 1 / 100;
/** Chance leaves no more pieces alike than this share of them, and so many more. */
const ALIKE_SHARE = 1 / 50;
const ALIKE_ANYWAY = 10;

export function noLengths(): Lengths {
  return { fragments: 0, bases: 0, long: 0, longBases: 0, middling: 0, alike: 0, lastLength: 0 };
}

/** No long-read machine makes pairs. */
export function kindOfFragment(bases: number, isPair: boolean): Kind {
  return bases > LONG_READ_BASES && !isPair ? "long" : "short";
}

export function addLengths(lengths: Lengths, records: Records): void {
  for (let row = 0; row < records.reads; row++) {
    const isPair = records.hasMate(row);
    const bases = records.length(row) + (isPair ? records.length(++row) : 0);
    lengths.fragments++;
    lengths.bases += bases;
    if (kindOfFragment(bases, isPair) === "long") {
      lengths.long++;
      lengths.longBases += bases;
    } else if (bases > SHORT_READ_BASES && !isPair) lengths.middling++;
    else {
      lengths.alike += Number(bases === lengths.lastLength);
      lengths.lastLength = bases;
    }
  }
}

/** A long-read run has pieces of every length. Another machine's reads crowd at the short end, or have one length. */
export function kindOfInput(
  { fragments, bases, long, longBases, middling, alike }: Lengths,
): InputKind {
  if (!long) return "short";
  const short = fragments - long - middling;
  const isOneRun = longBases >= LEAST_LONG_SHARE * bases &&
    short <= PIECES_PER_MIDDLING * middling + PIECES_PER_LONG * long &&
    alike <= ALIKE_SHARE * short + ALIKE_ANYWAY;
  return isOneRun ? "long" : "mixed";
}
