import { abundanceAt, type Abundances } from "../../index/abundances.ts";
import type { Slots } from "../../index/slots.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import { realNumber } from "../../runtime/option_kinds.ts";
import { countBelow, isMedianBelow } from "../depth_counts.ts";
import type { Fragment } from "../fragment.ts";
import { KEPT, REDUNDANT, TOO_SHALLOW, TOO_UNEVEN, UNDECIDED } from "../marks.ts";
import { middleMedian } from "../median.ts";
import type { Filled, Method } from "../method.ts";
import { draw } from "../random.ts";
import { DEPTH, depthDial, MIN_DEPTH, SEED } from "../shared_options.ts";
import { defineSurvey } from "../survey.ts";

/** The options of `trinity`. */
export interface TrinityOptions {
  /** With `trinity`, 200 by default. */
  depth?: number;
  /** Drop fragments that are shallower. Default 0. */
  minDepth?: number;
  /** `trinity`: drop fragments whose abundances vary more (deviation over mean). */
  maxCv?: number;
  /** The seed of the random choices. Default 1. */
  seed?: number;
}

type Rule = Filled<TrinityOptions, "maxCv">;

function meanOf(abundances: Abundances, slots: Slots, start: number, end: number): number {
  let total = 0;
  for (let at = start; at < end; at++) total += abundanceAt(abundances, slots[at]);
  return total / (end - start);
}

function deviationOf(
  abundances: Abundances,
  slots: Slots,
  start: number,
  end: number,
  mean: number,
): number {
  let squares = 0;
  for (let at = start; at < end; at++) squares += (abundanceAt(abundances, slots[at]) - mean) ** 2;
  return end - start > 1 ? Math.sqrt(squares / (end - start - 1)) : 0;
}

/** A quick look that spares most reads their median. False only means "not sure". */
function isWithinDepth(
  { slots, start, middle, end }: Fragment,
  { cells }: Abundances,
  depth: number,
): boolean {
  const limit = Math.min(depth + 1, CELL_OVERFLOW);
  return isMedianBelow(countBelow(cells, limit, slots, start, middle), middle - start) &&
    (middle === end || isMedianBelow(countBelow(cells, limit, slots, middle, end), end - middle));
}

const judge = defineSurvey(
  "trinity",
  (fragment, state: { abundances: Abundances; rule: Rule }) => {
    const { abundances, rule: { depth, minDepth, maxCv, seed } } = state;
    const { slots } = fragment;
    // Deviation over mean cannot pass the root of the number of values.
    const checksCv = maxCv !== undefined && maxCv ** 2 <= fragment.kmers;
    if (!checksCv && minDepth <= 1 && isWithinDepth(fragment, abundances, depth)) return KEPT;
    // Sums over the mates that have k-mers.
    let mates = 0;
    let medians = 0;
    let means = 0;
    let deviations = 0;
    for (let mate = 0; mate < 2; mate++) {
      const start = fragment.startOf(mate);
      const end = fragment.endOf(mate);
      if (start === end) continue;
      mates++;
      medians += middleMedian(abundances, slots, start, end);
      if (!checksCv) continue;
      const mean = meanOf(abundances, slots, start, end);
      means += mean;
      deviations += deviationOf(abundances, slots, start, end, mean);
    }
    const median = medians / mates;
    if (median < minDepth) return TOO_SHALLOW;
    if (checksCv && deviations / means > maxCv!) return TOO_UNEVEN;
    return draw(seed, fragment.id) < depth / median ? KEPT : REDUNDANT;
  },
);

export const trinity: Method<TrinityOptions, Rule> = {
  summary: "sample deep reads at random, as Trinity does",
  citation:
    "Haas BJ et al. (2013). De novo transcript sequence reconstruction from RNA-seq using the " +
    "Trinity platform for reference generation and analysis. Nature Protocols 8, 1494-1512",
  k: 25,
  options: {
    depth: { ...DEPTH, default: 200 },
    minDepth: { ...MIN_DEPTH, default: 0 },
    maxCv: { ...realNumber(0), help: "drop fragments with deviation over mean above X" },
    seed: SEED,
  },
  dial: depthDial,
  select(passes, rule) {
    return passes.visit({
      over: [UNDECIDED],
      survey: judge({ abundances: passes.index.abundances, rule }),
    });
  },
};
