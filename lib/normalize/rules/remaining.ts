// Counts that start at the abundances, and from which any thread can take copies away.
import { type Abundances, largePlace } from "../../index/abundances.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import { defineSweep, type Sweep } from "../../runtime/threads/sweep.ts";

export interface Remaining {
  abundances: Abundances;
  /** A cell that overflowed stays so, and its count is in `large`. */
  cells: Uint8Array;
  /** Modulo 2^32. */
  large: Uint32Array;
}

export const startRemaining: (counts: Remaining) => Sweep<void> = defineSweep(
  "start remaining",
  ({ abundances, cells, large }, from, to) => {
    for (let slot = from; slot < to; slot++) {
      if ((cells[slot] = abundances.cells[slot]) < CELL_OVERFLOW) continue;
      const place = largePlace(abundances, slot);
      large[place] = abundances.large[place];
    }
  },
);

export function remainingAt({ abundances, cells, large }: Remaining, slot: number): number {
  const cell = cells[slot];
  return cell === CELL_OVERFLOW ? large[largePlace(abundances, slot)] : cell;
}

export function takeAway({ abundances, cells, large }: Remaining, slot: number): void {
  if (cells[slot] === CELL_OVERFLOW) Atomics.sub(large, largePlace(abundances, slot), 1);
  else Atomics.sub(cells, slot, 1);
}
