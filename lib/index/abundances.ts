// Each k-mer's count: a byte for each slot, and a hash table for the few that do not fit in one.
import { CELL_OVERFLOW } from "../kmer/layout.ts";

/** Plain shared arrays, so that every thread can have them. */
export interface Abundances {
  cells: Uint8Array;
  /** Pairs of slot and count, with linear probing. A count of 0 marks a free pair. */
  overflow: Float64Array;
}

const OVERFLOW_LOAD = 0.7;

export function overflowLength(overflows: number): number {
  return 2 * (Math.ceil(overflows / OVERFLOW_LOAD) + 1);
}

/** The pair that holds this slot, or the free one where it belongs. */
function findPair(overflow: Float64Array, slot: number): number {
  const hash = Math.imul(slot, 0x9e3779b1) >>> 0;
  let at = 2 * Math.floor(hash * overflow.length / 2 ** 33);
  while (overflow[at] !== slot && overflow[at + 1] !== 0) {
    at += 2;
    if (at === overflow.length) at = 0;
  }
  return at;
}

export function setOverflow({ overflow }: Abundances, slot: number, count: number): void {
  const at = findPair(overflow, slot);
  overflow[at] = slot;
  overflow[at + 1] = count;
}

/** The number of a slot's pair, for an array that runs beside the table. */
export function overflowPlace({ overflow }: Abundances, slot: number): number {
  return findPair(overflow, slot) >>> 1;
}

export function abundanceAt({ cells, overflow }: Abundances, slot: number): number {
  const cell = cells[slot];
  return cell === CELL_OVERFLOW ? overflow[findPair(overflow, slot) + 1] : cell;
}
