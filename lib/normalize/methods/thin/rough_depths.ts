// A shortcut that changes no result. Each trusted abundance is rounded to one of 255 levels, whose quantiles
// a kernel finds. Only a draw that is too close to call from those needs the exact ones.
import { abundanceAt, type Abundances } from "../../../index/abundances.ts";
import { highestAbundance } from "../../../index/spectrum.ts";
import { CELL_OVERFLOW } from "../../../kmer/layout.ts";
import type { Counters } from "../../../runtime/memory/arrays.ts";
import { type BitSet, WORD_BITS, wordOf } from "../../../runtime/memory/bits.ts";
import { defineSweep } from "../../../runtime/threads/sweep.ts";
import type { Fragment } from "../../passes/fragment.ts";
import type { Passes } from "../../passes/passes.ts";
import { type Depths, ExactDepths } from "./depths.ts";

export interface DepthSources {
  abundances: Abundances;
  trusted: BitSet;
  /** By slot. It is 0 for a k-mer that is not trusted. */
  levels: Counters;
  /** The abundance that each level stands for. Each is the same factor above the one before. */
  depthByLevel: Float64Array;
  /** No abundance is further from that of its level than this factor. */
  margin: number;
}

/** It must not change by a greater factor than the depths do. */
type Chance<State> = (fragment: Fragment, depths: Depths, state: State) => number;

const TOP_LEVEL = 255;
/** Covers the rounding of doubles. */
const SLACK = 1 + 1e-9;

const fillLevels = defineSweep(
  "thin: levels",
  (state: Omit<DepthSources, "depthByLevel" | "margin"> & { step: number }, from, to) => {
    const { abundances, trusted, step } = state;
    const levelOf = (abundance: number): number =>
      1 + Math.round(Math.log(abundance) / Math.log(step));
    const byCell = Uint8Array.from({ length: CELL_OVERFLOW + 1 }, (_, cell) => levelOf(cell));
    const [levels, cells] = [state.levels.subarray(from, to), abundances.cells.subarray(from, to)];
    levels.fill(0);
    for (let start = 0, word = wordOf(from); start < cells.length; start += WORD_BITS, word++) {
      for (let left = trusted[word]; left; left &= left - 1) {
        const at = start + 31 - Math.clz32(left & -left);
        const isLarge = cells[at] === CELL_OVERFLOW;
        levels[at] = isLarge ? levelOf(abundanceAt(abundances, from + at)) : byCell[cells[at]];
      }
    }
  },
);

/** The levels take the place of `counters`. */
export async function roughenDepths(
  passes: Passes,
  { counters: levels, trusted }: { counters: Counters; trusted: BitSet },
): Promise<DepthSources> {
  const { abundances } = passes.index;
  const step = Math.max(2, highestAbundance(passes.spectrum)) ** (1 / (TOP_LEVEL - 1));
  await passes.eachKmer(fillLevels({ abundances, trusted, levels, step }));
  const depthByLevel = Float64Array.from(
    { length: TOP_LEVEL + 1 },
    (_, level) => level && step ** (level - 1),
  );
  return { abundances, trusted, levels, depthByLevel, margin: Math.sqrt(step) * SLACK };
}

class RoughDepths implements Depths {
  #fragment: Fragment | undefined;
  #mate = 0;

  constructor(readonly sources: DepthSources) {}

  load(fragment: Fragment, mate: number): void {
    fragment.values(this.sources.levels, mate);
    this.#fragment = fragment;
    this.#mate = mate;
  }

  quantile(share: number): number {
    return this.sources.depthByLevel[this.#fragment!.quantileOfValues(this.#mate, share)];
  }
}

/** Whether `drawn` is below a fragment's chance by its exact depths. */
export function isBelowChance<State extends DepthSources>(
  drawn: number,
  chanceOf: Chance<State>,
  fragment: Fragment,
  state: State,
): boolean {
  const rough = chanceOf(fragment, new RoughDepths(state), state);
  if (drawn < rough / state.margin) return true;
  if (drawn >= rough * state.margin) return false;
  return drawn < chanceOf(fragment, new ExactDepths(state.abundances, state.trusted), state);
}
