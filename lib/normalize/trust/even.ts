// A shortcut that changes no result. Most reads have no suspect, and a kernel can tell that from a byte for
// each k-mer. A k-mer that overflows its cell has its dissent elsewhere, so its counter holds its magnitude.
import { abundanceAt } from "../../index/abundances.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import { defineSweep, type Sweep } from "../../runtime/threads/sweep.ts";
import type { Fragment } from "../passes/fragment.ts";
import type { Dissent } from "./dissent.ts";

const POWERS_OF_TWO = Float64Array.from({ length: CELL_OVERFLOW + 2 }, (_, power) => 2 ** power);

/** A magnitude is ⌊log2⌋ of an abundance. It is under half of a full cell, so it outvotes nothing. */
export const fillMagnitudes: (dissent: Dissent) => Sweep<void> = defineSweep(
  "trust: magnitudes",
  ({ abundances, counters }: Dissent, from, to) => {
    const [cells, own] = [abundances.cells.subarray(from, to), counters.subarray(from, to)];
    for (let at = -1; (at = cells.indexOf(CELL_OVERFLOW, at + 1)) >= 0;) {
      own[at] = Math.floor(Math.log2(abundanceAt(abundances, from + at)));
    }
  },
);

/** No abundance of the mate that was last looked at lies outside these. */
export const bounds = { floor: 0, ceiling: 0 };

/** Whether a mate surely has no suspect. If not, a profile must tell, and only the floor is set. */
export function isEven(
  fragment: Fragment,
  mate: number,
  { abundances, counters, errorRatio }: Dissent & { errorRatio: number },
): boolean {
  const { lowest, highest } = fragment.measure(abundances.cells, mate);
  bounds.floor = lowest;
  bounds.ceiling = highest;
  if (errorRatio * lowest <= highest) return false;
  if (highest < CELL_OVERFLOW) return true;
  // A full cell would not tell whether the mate is shallow.
  if (errorRatio > CELL_OVERFLOW) return false;
  // The dissent of a smaller k-mer may pass for a magnitude, but that only raises the ceiling.
  const magnitudes = fragment.measure(counters, mate);
  if (lowest === CELL_OVERFLOW) bounds.floor = POWERS_OF_TWO[magnitudes.lowest];
  bounds.ceiling = POWERS_OF_TWO[magnitudes.highest + 1];
  return errorRatio * bounds.floor > bounds.ceiling;
}
