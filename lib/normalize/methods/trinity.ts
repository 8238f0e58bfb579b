import { abundanceAt, type Abundances, type Slots } from "../../index/abundances.ts";
import { sorted } from "../../index/sorted_counts.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import { realNumber } from "../../runtime/option_kinds.ts";
import type { Filled, Method } from "../method.ts";
import type { Fragment } from "../passes/fragment.ts";
import { KEPT, NO_KMERS, REDUNDANT, TOO_SHALLOW, TOO_UNEVEN, UNDECIDED } from "../passes/marks.ts";
import type { Passes } from "../passes/passes.ts";
import { defineSurvey } from "../passes/survey.ts";
import { isMedianBelow, withinDepth } from "../rules/depth_counts.ts";
import { draw } from "../rules/random.ts";
import { DEPTH, MIN_DEPTH, SEED, sizeByDepth } from "../rules/shared_options.ts";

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

export type Rule = Filled<TrinityOptions, "maxCv">;

interface Judging {
  abundances: Abundances;
  rule: Rule;
  /**
   * Given for Trinity's own script. There, each word of this length that is no k-mer, as one with an N, has
   * abundance 1, a shorter mate has a median of 0, and a pair's figures are rounded.
   */
  scriptK?: number;
}

/** The mean and the sample deviation of a mate's abundances, and of `ones` more that are 1. */
function spreadOf(
  abundances: Abundances,
  slots: Slots,
  start: number,
  end: number,
  ones: number,
): { mean: number; deviation: number } {
  const count = end - start + ones;
  let total = ones;
  for (let at = start; at < end; at++) total += abundanceAt(abundances, slots[at]);
  const mean = total / count;
  let squares = ones * (1 - mean) ** 2;
  for (let at = start; at < end; at++) squares += (abundanceAt(abundances, slots[at]) - mean) ** 2;
  return { mean, deviation: count > 1 ? Math.sqrt(squares / (count - 1)) : 0 };
}

function gapWords(fragment: Fragment, mate: number, length: number | undefined): number {
  return length ? Math.max(0, fragment.bases(mate) - length + 1) - fragment.kmersOf(mate) : 0;
}

/** As the script prints a pair's figure. Unlike `toFixed`, its printf rounds a tie to even. */
function toOneDecimal(value: number): number {
  return Number((value % 1 === 0.25 ? value - 0.05 : value).toFixed(1));
}

/** A quick look that spares most reads their median. False only means "not sure". */
function isWithinDepth(fragment: Fragment, { cells }: Abundances, depth: number): boolean {
  fragment.compare(cells, Math.min(depth + 1, CELL_OVERFLOW));
  const second = fragment.kmersOf(1);
  return isMedianBelow(fragment.belowIn(0), fragment.kmersOf(0)) &&
    (!second || isMedianBelow(fragment.belowIn(1), second));
}

const judge = defineSurvey(
  "trinity",
  (fragment, state: Judging) => {
    const { abundances, rule: { depth, minDepth, maxCv, seed }, scriptK } = state;
    const words = fragment.kmers + gapWords(fragment, 0, scriptK) + gapWords(fragment, 1, scriptK);
    if (!words) return NO_KMERS;
    // Deviation over mean cannot pass the root of the number of values.
    const checksCv = maxCv !== undefined && maxCv ** 2 <= words;
    const leastMedian = scriptK ? 0 : 1;
    if (!checksCv && minDepth <= leastMedian && isWithinDepth(fragment, abundances, depth)) {
      return KEPT;
    }
    const { slots } = fragment;
    // Sums over the mates that have k-mers.
    let mates = 0;
    let medians = 0;
    let means = 0;
    let deviations = 0;
    for (let mate = 0; mate < 2; mate++) {
      const start = fragment.startOf(mate);
      const end = fragment.endOf(mate);
      const ones = gapWords(fragment, mate, scriptK);
      if (start === end && !ones) continue;
      mates++;
      medians += sorted.load(abundances, slots, start, end, ones).middleMedian();
      if (!checksCv) continue;
      const { mean, deviation } = spreadOf(abundances, slots, start, end, ones);
      means += mean;
      deviations += deviation;
    }
    if (scriptK) mates = fragment.mates;
    const median = medians / mates;
    if (median < minDepth) return TOO_SHALLOW;
    if (checksCv) {
      const [deviation, mean] = [deviations / mates, means / mates];
      const cv = scriptK && mates === 2
        ? toOneDecimal(deviation) / toOneDecimal(mean)
        : deviation / mean;
      if (cv > maxCv!) return TOO_UNEVEN;
    }
    return draw(seed, fragment.id) < depth / median ? KEPT : REDUNDANT;
  },
);

export function sample(passes: Passes, rule: Rule, asScript = false): Promise<void> {
  const { index: { abundances }, corpus: { shape: { k } } } = passes;
  return passes.visit({
    over: asScript ? [UNDECIDED, NO_KMERS] : [UNDECIDED],
    counters: abundances.cells,
    survey: judge({ abundances, rule, scriptK: asScript ? k : undefined }),
  });
}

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
  sizeOption: sizeByDepth,
  foregone: ({ depth, minDepth, maxCv }) =>
    minDepth > 1 || maxCv !== undefined ? undefined : withinDepth(depth),
  arrays: () => ({}),
  select: (passes, rule) => sample(passes, rule),
};
