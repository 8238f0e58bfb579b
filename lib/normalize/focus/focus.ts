// Most k-mers are too rare to need a counter, and most fragments can be decided from that alone.
// Those are set aside, and the method sees only the rest, with an index of only their k-mers.
import { type Spectrum, totalKmers } from "../../index/spectrum.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import { sum } from "../../runtime/units.ts";
import type { Mark } from "../passes/marks.ts";

/** What a method knows of a fragment from the abundances of its k-mers, whatever else is kept. */
export interface Focus {
  /** Only asked below 255. No more abundant k-mer is rare. */
  isRare(abundance: number): boolean;
  /** A fragment is kept whole if any of its k-mers is rare, or if all are. */
  keepsIf: "any" | "all";
  /** What those get: KEPT or FORCED. */
  mark: Mark;
  /**
   * If given, another fragment is redundant unless those leave one of its k-mers under this quota.
   * It must not fall as abundance rises. The method must then say how many k-mers it loses.
   */
  quotaOf?(abundance: number): number;
}

/** Sifting costs about as much as a pass over this share of the k-mers. */
const MIN_SHARE_ASIDE = 1 / 4;

function isRare(focus: Focus, abundance: number): boolean {
  return abundance < CELL_OVERFLOW && focus.isRare(abundance);
}

/** For each value of a cell, 1 if one such k-mer settles whether its fragment is set aside. */
export function decisiveCells(focus: Focus): Uint8Array {
  const isDecisive = (cell: number): boolean => isRare(focus, cell) === (focus.keepsIf === "any");
  return Uint8Array.from({ length: CELL_OVERFLOW + 1 }, (_, cell) => Number(isDecisive(cell)));
}

/** A guess at whether enough would be set aside to save time. */
export function savesTime(focus: Focus, spectrum: Spectrum, k: number, fragments: number): boolean {
  const rare = sum(
    spectrum,
    ([abundance, kmers]) => isRare(focus, abundance) ? abundance * kmers : 0,
  );
  // Rare k-mers come in runs: one wrong base makes k of them.
  const share = focus.keepsIf === "any" ? rare / k / fragments : rare / totalKmers(spectrum);
  return share >= MIN_SHARE_ASIDE;
}
