// Each k-mer's count: a byte for each slot, and a list, in slot order, of those too large for one.
import { CELL_OVERFLOW } from "../kmer/layout.ts";
import { ThreshError } from "../runtime/errors.ts";
import {
  arraySpec,
  type ArraySpecs,
  type ArrayType,
  scaled,
  type Span,
} from "../runtime/memory/arrays.ts";
import { countBits, WORD_BITS, wordOf } from "../runtime/memory/bits.ts";
import { setValue, valueAt } from "../runtime/memory/far_index.ts";
import { sum } from "../runtime/units.ts";

/** Plain shared arrays, so that every thread can have them. */
export interface Abundances {
  cells: Uint8Array;
  /** An index's are doubles. */
  large: Float64Array | Uint32Array;
  /** Two words for each 32 slots: a bit for each that has a large count, and how many come before them. */
  largeRanks: Uint32Array;
}

export type Slots = Uint32Array | Float64Array;

/** Doubles only where slots pass 2^32: they make a pass slower. */
export function slotsType(slots: Span | undefined): ArrayType<Slots> {
  return slots && slots.to >= 2 ** 32 ? Float64Array : Uint32Array;
}

const MAX_LARGE_COUNTS = 2 ** 32 - 1;

export function largeCountsOf(parts: { overflows: number }[]): number {
  const count = sum(parts, (part) => part.overflows);
  if (count <= MAX_LARGE_COUNTS) return count;
  throw new ThreshError(
    "memory",
    "Cannot hold 2^32 k-mers that are each seen 255 times, a limit that more memory does not lift",
  );
}

export function abundanceSpecs(slots: Span, largeCounts: number): ArraySpecs<Abundances> {
  return {
    cells: arraySpec(Uint8Array, slots),
    large: arraySpec(Float64Array, largeCounts),
    largeRanks: arraySpec(Uint32Array, scaled(scaled(slots, 1 / WORD_BITS), 2)),
  };
}

/**
 * Lists the large counts of slots whose cells are filled, from `place` on. Returns the place after
 * them. Other threads may do the same for other slots.
 */
export function listLarge(
  { cells, largeRanks }: Abundances,
  { from, to }: Span,
  place: number,
): number {
  if (from === to) return place;
  const own = cells.subarray(from, to);
  let large = own.indexOf(CELL_OVERFLOW);
  for (let word = wordOf(from); word * WORD_BITS < to; word++) {
    const first = word * WORD_BITS - from;
    if (first >= 0) largeRanks[2 * word + 1] = place;
    let bits = 0;
    if (large >= 0 && large < first + WORD_BITS) {
      const end = Math.min(first + WORD_BITS, own.length);
      for (; large < end; large++) bits |= Number(own[large] === CELL_OVERFLOW) << large - first;
      large = own.indexOf(CELL_OVERFLOW, end);
      place += countBits(bits);
    }
    if (first >= 0 && first + WORD_BITS <= own.length) largeRanks[2 * word] = bits;
    else {
      const ownBits = -1 << Math.max(0, -first) &
        -1 >>> Math.max(0, first + WORD_BITS - own.length);
      Atomics.and(largeRanks, 2 * word, ~ownBits);
      Atomics.or(largeRanks, 2 * word, bits);
    }
  }
  return place;
}

/** Where a slot's large count is listed, also for an array that runs beside that list. */
export function largePlace({ largeRanks }: Abundances, slot: number): number {
  const at = 2 * wordOf(slot);
  return largeRanks[at + 1] + countBits(largeRanks[at] & ~(-1 << slot));
}

export function abundanceAt(abundances: Abundances, slot: number): number {
  const cell = valueAt(abundances.cells, slot);
  return cell === CELL_OVERFLOW ? abundances.large[largePlace(abundances, slot)] : cell;
}

/** Only to lower one. A count that has overflowed its cell stays in the list. */
export function setAbundance(abundances: Abundances, slot: number, abundance: number): void {
  if (valueAt(abundances.cells, slot) < CELL_OVERFLOW) setValue(abundances.cells, slot, abundance);
  else abundances.large[largePlace(abundances, slot)] = abundance;
}
