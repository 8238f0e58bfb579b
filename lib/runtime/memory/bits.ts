// A set of k-mers: a bit for each slot, in shared memory.
import { type ArraySpec, arraySpec, type Counters, scaled, type Span } from "./arrays.ts";

export type BitSet = Int32Array;

export const WORD_SHIFT = 5;
export const WORD_BITS: number = 1 << WORD_SHIFT;

/** With a word to spare, so that any two in a row can be read. */
export function bitSetSpec({ from, to }: Span): ArraySpec<BitSet> {
  return arraySpec(Int32Array, scaled({ from, to: to + WORD_BITS }, 1 / WORD_BITS));
}

/** Numbers may pass 2^32, so they are not shifted. V8 would really divide by WORD_BITS, as it is exported. */
export function wordOf(number: number): number {
  return Math.floor(number / 32);
}

export function hasBit(set: BitSet, number: number): boolean {
  return (set[wordOf(number)] >> number & 1) === 1;
}

/** The 32 bits from one on, of two words in a row. Only the low five bits of its number count. */
export function bitsFrom(low: number, high: number, bit: number): number {
  return low >>> bit | high << 1 << ~bit;
}

/** On any thread. */
export function addBit(set: BitSet, number: number): void {
  if (!hasBit(set, number)) Atomics.or(set, wordOf(number), 1 << number);
}

/** Sets the bits of those that are not 0. `from` starts a word. */
export function addNonZero(set: BitSet, counters: Counters, from: number, to: number): void {
  const own = counters.subarray(from, to);
  for (let start = 0, word = from / WORD_BITS; start < own.length; start += WORD_BITS) {
    let bits = 0;
    const end = Math.min(own.length, start + WORD_BITS);
    for (let at = start; at < end; at++) bits |= Number(own[at] !== 0) << at;
    set[word++] |= bits;
  }
}

export function countBits(word: number): number {
  word = word - (word >>> 1 & 0x55555555) | 0;
  word = (word & 0x33333333) + (word >>> 2 & 0x33333333);
  return Math.imul(word + (word >>> 4) & 0x0f0f0f0f, 0x01010101) >>> 24;
}
