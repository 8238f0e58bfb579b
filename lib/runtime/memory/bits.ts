// A set of k-mers or of fragments: a bit for each number, in shared memory.
import { type ArraySpec, arraySpec, scaled, type Span } from "./arrays.ts";

export type BitSet = Uint8Array;

export function bitSetSpec(numbers: Span): ArraySpec<BitSet> {
  return arraySpec(Uint8Array, scaled(numbers, 1 / 8));
}

/** Numbers may pass 2^32, so they are not shifted. */
export function hasBit(set: BitSet, number: number): boolean {
  return (set[Math.floor(number / 8)] >> (number & 7) & 1) === 1;
}

/** Only for the thread that sweeps this number. */
export function setBit(set: BitSet, number: number): void {
  set[Math.floor(number / 8)] |= 1 << (number & 7);
}
