// Counts that start at the abundances, and from which any thread can take copies away.
import { type Abundances, largePlace } from "../../index/abundances.ts";
import { kmersFrom } from "../../index/spectrum.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import { arraySpec, type ArraySpecs } from "../../runtime/memory/arrays.ts";
import { inWindow, windowAt } from "../../runtime/memory/far_index.ts";
import { defineSweep } from "../../runtime/threads/sweep.ts";
import type { Sizes } from "../method.ts";
import type { Passes } from "../passes/passes.ts";

/** A cell that overflowed stays so, and its count is in `large`, modulo 2^32. */
export type OwnCounts = { cells: Uint8Array; large: Uint32Array };
export type Remaining = Abundances & OwnCounts;

export function remainingSpecs({ slots, spectrum }: Sizes): ArraySpecs<OwnCounts> {
  const large = arraySpec(Uint32Array, kmersFrom(spectrum, CELL_OVERFLOW));
  return { cells: arraySpec(Uint8Array, slots), large };
}

const copyAbundances = defineSweep(
  "start remaining",
  ({ abundances, cells, large }: OwnCounts & { abundances: Abundances }, from, to) => {
    const [own, all] = [cells.subarray(from, to), abundances.cells.subarray(from, to)];
    for (let at = 0; at < own.length; at++) {
      if ((own[at] = all[at]) < CELL_OVERFLOW) continue;
      const place = largePlace(abundances, from + at);
      large[place] = abundances.large[place];
    }
  },
);

export async function startRemaining(passes: Passes, own: OwnCounts): Promise<Remaining> {
  const { abundances } = passes.index;
  await passes.eachKmer(copyAbundances({ ...own, abundances }));
  return { ...abundances, ...own };
}

export function takeAway(counts: Remaining, slot: number, copies = 1): void {
  const cells = windowAt(counts.cells, slot);
  if (cells[inWindow(slot)] < CELL_OVERFLOW) Atomics.sub(cells, inWindow(slot), copies);
  else Atomics.sub(counts.large, largePlace(counts, slot), copies);
}
