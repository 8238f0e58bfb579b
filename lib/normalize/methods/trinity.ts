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

type Rule = Filled<TrinityOptions, "maxCv">;

interface Judging {
  abundances: Abundances;
  rule: Rule;
  /** If given, each word of this length that is no k-mer, as one with an N, has abundance 1. */
  gapWordLength?: number;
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
    const { abundances, rule: { depth, minDepth, maxCv, seed }, gapWordLength } = state;
    const words = fragment.kmers + gapWords(fragment, 0, gapWordLength) +
      gapWords(fragment, 1, gapWordLength);
    if (!words) return NO_KMERS;
    // Deviation over mean cannot pass the root of the number of values.
    const checksCv = maxCv !== undefined && maxCv ** 2 <= words;
    if (!checksCv && minDepth <= 1 && isWithinDepth(fragment, abundances, depth)) return KEPT;
    const { slots } = fragment;
    // Sums over the mates that have k-mers.
    let mates = 0;
    let medians = 0;
    let means = 0;
    let deviations = 0;
    for (let mate = 0; mate < 2; mate++) {
      const start = fragment.startOf(mate);
      const end = fragment.endOf(mate);
      const ones = gapWords(fragment, mate, gapWordLength);
      if (start === end && !ones) continue;
      mates++;
      medians += sorted.load(abundances, slots, start, end, ones).middleMedian();
      if (!checksCv) continue;
      const { mean, deviation } = spreadOf(abundances, slots, start, end, ones);
      means += mean;
      deviations += deviation;
    }
    const median = medians / mates;
    if (median < minDepth) return TOO_SHALLOW;
    if (checksCv && deviations / means > maxCv!) return TOO_UNEVEN;
    return draw(seed, fragment.id) < depth / median ? KEPT : REDUNDANT;
  },
);

function select(passes: Passes, rule: Rule, gapWordLength?: number): Promise<void> {
  const { abundances } = passes.index;
  return passes.visit({
    over: gapWordLength ? [UNDECIDED, NO_KMERS] : [UNDECIDED],
    counters: abundances.cells,
    survey: judge({ abundances, rule, gapWordLength }),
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
  select: (passes, rule) => select(passes, rule),
};

/** For the drop-in: Trinity's own script counts a word with an N as seen once. */
export const trinityScript: Method<TrinityOptions, Rule> = {
  ...trinity,
  foregone: undefined,
  select: (passes, rule) => select(passes, rule, passes.corpus.shape.k),
};
