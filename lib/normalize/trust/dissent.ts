// For each k-mer, how many of its copies vote against it. Any thread may add to that, in any order.
//
// A "lone" k-mer has one copy, and is nearly always an error. To note each would cost a cache miss, so their
// counters go the other way: a lone k-mer is outvoted unless its counter is 1.
import { abundanceAt, type Abundances, largePlace } from "../../index/abundances.ts";
import { type FlatSpectrum, SpectrumBuilder } from "../../index/spectrum.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import type { Counters } from "../../runtime/memory/arrays.ts";
import { addNonZero, type BitSet, WORD_BITS, wordOf } from "../../runtime/memory/bits.ts";
import { inWindow, setValue, windowAt } from "../../runtime/memory/far_index.ts";
import { defineSweep, type Sweep } from "../../runtime/threads/sweep.ts";
import type { Fragment } from "../passes/fragment.ts";
import { CLEAR, type Profile } from "./suspects.ts";

export interface Dissent {
  abundances: Abundances;
  /** By slot, for the k-mers whose abundance fits in a cell. `glance.ts` borrows the others. */
  counters: Counters;
  /** For the others, beside the index's list of large counts. */
  largeDissent: Uint32Array;
}

interface Counting extends Dissent {
  trusted: BitSet;
  keptCopies: Uint8Array | undefined;
}

/** `copies` is 1, or -1 to take a vote back. */
export function addDissent(
  dissent: Dissent,
  slot: number,
  abundance: number,
  copies: number,
): void {
  const { abundances, counters, largeDissent } = dissent;
  if (abundance === 1) return;
  if (abundance >= CELL_OVERFLOW) {
    Atomics.add(largeDissent, largePlace(abundances, slot), copies);
  } else Atomics.add(windowAt(counters, slot), inWindow(slot), copies);
}

/** For the mate that a profile has just judged. */
export function acquitLoneKmers(
  { counters }: Dissent,
  fragment: Fragment,
  mate: number,
  { abundances, findings, places }: Profile,
): void {
  for (let place = 0; place < places; place++) {
    const isAcquitted = Number(abundances[place] === 1) & Number(findings[place] === CLEAR);
    if (isAcquitted) setValue(counters, fragment.slots[fragment.startOf(mate) + place], 1);
  }
}

/** A bit for each of a word's k-mers that more than half of its copies are against. */
function outvotedSmall(counters: Counters, cells: Uint8Array, start: number, end: number): number {
  let bits = 0;
  for (let at = start; at < end; at++) {
    bits |= (Number(2 * counters[at] > cells[at]) ^ Number(cells[at] === 1)) << at;
  }
  return bits;
}

/** Adds the k-mers of a word that `bits` names. Most errors occur once, so those are only counted. */
function addErrors(
  errors: SpectrumBuilder,
  abundances: Abundances,
  cells: Uint8Array,
  from: number,
  start: number,
  bits: number,
): void {
  let once = 0;
  for (let left = bits; left; left &= left - 1) {
    const at = start + 31 - Math.clz32(left & -left);
    if (cells[at] === 1) once++;
    else errors.add(cells[at] < CELL_OVERFLOW ? cells[at] : abundanceAt(abundances, from + at));
  }
  errors.add(1, once);
}

function outvotedLarge({ abundances, largeDissent }: Dissent, word: number): number {
  const { large, largeRanks } = abundances;
  let [bits, place] = [0, largeRanks[2 * word + 1]];
  for (let left = largeRanks[2 * word] | 0; left; left &= left - 1, place++) {
    if (2 * largeDissent[place] > large[place]) bits |= left & -left;
  }
  return bits;
}

/**
 * Adds to `trusted` the k-mers that are not outvoted, and those of the fragments that sifting set aside.
 * Returns the spectrum of the k-mers that it still lacks.
 */
export const countVotes: (state: Counting) => Sweep<FlatSpectrum> = defineSweep(
  "trust: count",
  (state: Counting, from, to) => {
    const { abundances, trusted, keptCopies } = state;
    if (keptCopies) addNonZero(trusted, keptCopies, from, to);
    const counters = state.counters.subarray(from, to);
    const cells = abundances.cells.subarray(from, to);
    const errors = new SpectrumBuilder();
    for (let start = 0, word = wordOf(from); start < cells.length; start += WORD_BITS, word++) {
      const end = Math.min(cells.length, start + WORD_BITS);
      const own = -1 >>> start + WORD_BITS - end;
      const outvoted = outvotedSmall(counters, cells, start, end) | outvotedLarge(state, word);
      trusted[word] |= own & ~outvoted;
      addErrors(errors, abundances, cells, from, start, own & ~trusted[word]);
    }
    return errors.flat();
  },
);
