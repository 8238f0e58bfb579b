// Each k-mer's count: a byte for each slot, and a list, in slot order, of those too large for one.
import { CELL_OVERFLOW } from "../kmer/layout.ts";
import { arraySpec, type ArraySpecs, scaled, type Span } from "../runtime/memory/arrays.ts";

/** Plain shared arrays, so that every thread can have them. */
export interface Abundances {
  cells: Uint8Array;
  /** An index's are doubles. */
  large: Float64Array | Uint32Array;
  /** For each large count, its slot's place in its stretch of slots. */
  offsets: Uint8Array;
  /** For each stretch, how many large counts come before it. */
  firstLarge: Uint32Array;
}

const STRETCH = 64;
export const MAX_LARGE_COUNTS: number = 2 ** 32 - 1;

export function abundanceSpecs(slots: Span, largeCounts: number): ArraySpecs<Abundances> {
  return {
    cells: arraySpec(Uint8Array, slots),
    large: arraySpec(Float64Array, largeCounts),
    offsets: arraySpec(Uint8Array, largeCounts),
    firstLarge: arraySpec(Uint32Array, scaled(slots, 1 / STRETCH)),
  };
}

/**
 * Lists the large counts of slots whose cells are filled, from `place` on. Returns the place after
 * them. Other threads may do the same for other slots.
 */
export function listLarge(
  { cells, offsets, firstLarge }: Abundances,
  { from, to }: Span,
  place: number,
): number {
  const own = cells.subarray(from, to);
  let stretch = Math.ceil(from / STRETCH);
  for (let at = -1; (at = own.indexOf(CELL_OVERFLOW, at + 1)) >= 0; place++) {
    while (stretch * STRETCH <= from + at) firstLarge[stretch++] = place;
    offsets[place] = (from + at) % STRETCH;
  }
  firstLarge.fill(place, stretch, Math.ceil(to / STRETCH));
  return place;
}

/** Where a slot's large count is listed, also for an array that runs beside that list. */
export function largePlace({ offsets, firstLarge }: Abundances, slot: number): number {
  // Slots may pass 2^32, so they are not shifted.
  let place = firstLarge[Math.floor(slot / STRETCH)];
  for (const offset = slot & STRETCH - 1; offsets[place] !== offset;) place++;
  return place;
}

export function abundanceAt(abundances: Abundances, slot: number): number {
  const cell = abundances.cells[slot];
  return cell === CELL_OVERFLOW ? abundances.large[largePlace(abundances, slot)] : cell;
}
