// Between which abundances each fragment's k-mers lie, as the vote sees them on its way. A byte has a rung of
// a scale that is fine at usual depths, and ends above 4,000.
import { arraySpec, type ArraySpecs, type Span } from "../../runtime/memory/arrays.ts";
import { setValue } from "../../runtime/memory/far_index.ts";

/** By id. */
export interface Ranges {
  floors: Uint8Array;
  ceilings: Uint8Array;
}

/** As a ceiling, it stands for any abundance. */
export const TOP_RUNG = 255;
const RUNGS_PER_ROOT = 4;

export function rangeSpecs(ids: Span): ArraySpecs<Ranges> {
  return { floors: arraySpec(Uint8Array, ids), ceilings: arraySpec(Uint8Array, ids) };
}

export function abundanceOfRung(rung: number): number {
  return (rung / RUNGS_PER_ROOT) ** 2;
}

/** With `leavesErrorsOut`, fewer than half of each mate's k-mers may lie below the floor. Its rung is then odd. */
export function noteRange(
  ranges: Ranges,
  id: number,
  floor: number,
  ceiling: number,
  leavesErrorsOut: boolean,
): void {
  const rung = Math.min(TOP_RUNG, Math.floor(RUNGS_PER_ROOT * Math.sqrt(floor)));
  setValue(ranges.floors, id, rung - (rung + Number(leavesErrorsOut) & 1));
  setValue(ranges.ceilings, id, Math.min(TOP_RUNG, Math.ceil(RUNGS_PER_ROOT * Math.sqrt(ceiling))));
}

/**
 * No mate's trusted k-mers have a lower median. A floor that leaves errors out is sure of that only if all k-mers
 * from there on are trusted.
 */
export function floorOfRung(rung: number, highestError: number): number {
  const floor = abundanceOfRung(rung);
  return rung & 1 && floor <= highestError ? 0 : floor;
}
