// Counts that start at the abundances, and from which any thread can take copies away.
import { type Abundances, overflowPlace } from "../../index/abundances.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import type { Passes } from "../passes/passes.ts";

export interface Remaining {
  abundances: Abundances;
  /** A cell that overflowed stays so, and its count is in `large`. */
  cells: Uint8Array;
  /** Modulo 2^32. */
  large: Uint32Array;
}

export function allRemaining(passes: Passes): Remaining {
  const { abundances } = passes.index;
  const cells = passes.array(Uint8Array, abundances.cells.length);
  const large = passes.array(Uint32Array, abundances.overflow.length / 2);
  cells.set(abundances.cells);
  for (let pair = 0; pair < large.length; pair++) large[pair] = abundances.overflow[2 * pair + 1];
  return { abundances, cells, large };
}

export function remainingAt({ abundances, cells, large }: Remaining, slot: number): number {
  const cell = cells[slot];
  return cell === CELL_OVERFLOW ? large[overflowPlace(abundances, slot)] : cell;
}

export function takeAway({ abundances, cells, large }: Remaining, slot: number): void {
  if (cells[slot] === CELL_OVERFLOW) Atomics.sub(large, overflowPlace(abundances, slot), 1);
  else Atomics.sub(cells, slot, 1);
}
