// BBNorm's rule, with exact counts. docs/methods.md defines the terms: count, round, high, middle,
// solid, depth and bad.
import { abundanceAt } from "../../index/abundances.ts";
import { sorted } from "../../index/sorted_counts.ts";
import { type Spectrum, SpectrumBuilder } from "../../index/spectrum.ts";
import { oneOf, realNumber, wholeNumber } from "../../runtime/option_kinds.ts";
import { defineSweep } from "../../runtime/threads/sweep.ts";
import { clamp } from "../../runtime/units.ts";
import type { Filled, Method } from "../method.ts";
import { type Fragment, isDoubtful } from "../passes/fragment.ts";
import {
  DROPPED_MARKS,
  KEPT,
  ownMark,
  REDUNDANT,
  TOO_SHALLOW,
  UNDECIDED,
} from "../passes/marks.ts";
import type { Passes } from "../passes/passes.ts";
import { defineSurvey } from "../passes/survey.ts";
import { draw } from "../rules/random.ts";
import {
  type OwnCounts,
  type Remaining,
  remainingSpecs,
  startRemaining,
  takeAway,
} from "../rules/remaining.ts";
import { DEPTH, MIN_DEPTH, MIN_QUALITY, SEED, sizeByDepth } from "../rules/shared_options.ts";

/** The options of `bbnorm`. */
export interface BbnormOptions {
  /** With `bbnorm`, 100 by default. */
  depth?: number;
  /** With `bbnorm`, 5 by default. */
  minDepth?: number;
  /** `bbnorm`: keep all fragments without errors up to this depth. The default is `depth`. */
  maxDepth?: number;
  /** `bbnorm`: the fewest solid k-mers that give a read a depth. Default 15. */
  minKmers?: number;
  /** `bbnorm`: the percentile of a read's counts that is its depth. Default 54. */
  percentile?: number;
  /** `bbnorm`: with 2, the default, a first round thins out the reads with errors. */
  passes?: 1 | 2;
  /** With `bbnorm`, 6 by default. */
  minQuality?: number;
  /** `bbnorm`: do not count a k-mer that is less likely than this to be right. Default 0.5. */
  minProbability?: number;
  /** The seed of the random choices. Default 1. */
  seed?: number;
}

type Rule = Filled<BbnormOptions, "maxDepth">;

interface Round extends Pick<Rule, "minDepth" | "minKmers" | "percentile" | "seed"> {
  target: number;
  ceiling: number;
  /** The targets of a fragment whose k-mers are all bad, and of one with hardly any that is. */
  allBadTarget: number;
  fewBadTarget: number;
  isLast: boolean;
}

const HIGH_PERCENTILE = 90;
/** A k-mer this many times rarer than its read's high is taken for an error. */
const ERROR_RATIO = 125;
const HIGHEST_BAD = 3;
/** Below this high, a read is too shallow to tell its errors from the rest. */
const LOWEST_TELLING_HIGH = 12;
/** Lets a product that should be whole, such as 0.46 × 100, be rounded down to itself. */
const ROUNDING_SLACK = 1e-9;
/** Dropped by this round, and still in the counts. */
const JUST_REDUNDANT = ownMark(0);
const JUST_SHALLOW = ownMark(1);

function firstRound(rule: Rule): Round {
  return {
    ...rule,
    target: 4 * rule.depth,
    ceiling: 5 * rule.depth,
    allBadTarget: Math.ceil(85 * rule.depth / 100),
    fewBadTarget: Math.ceil(1.5 * rule.depth),
    minDepth: Math.min(3, rule.minDepth),
    percentile: clamp(1.2 * rule.percentile, 48, 80),
    isLast: false,
  };
}

function lastRound({ depth, maxDepth = depth, ...rule }: Rule): Round {
  const targets = { target: depth, allBadTarget: depth, fewBadTarget: depth };
  return { ...rule, ...targets, ceiling: Math.max(depth, maxDepth), isLast: true };
}

/** A percentile of the `among` highest counts of the read that is sorted. */
function percentileOf(percent: number, among: number): number {
  return sorted.fromTop(Math.floor((100 - percent) * (among - 1) / 100 + ROUNDING_SLACK));
}

function badKmers(high: number): number {
  if (!sorted.atLeast(HIGHEST_BAD + 1)) return sorted.length;
  if (high < LOWEST_TELLING_HIGH) return 0;
  return sorted.length - sorted.atLeast(Math.min(HIGHEST_BAD, Math.floor(high / ERROR_RATIO)) + 1);
}

const judge = defineSurvey(
  "bbnorm: judge",
  (fragment, { counts, round }: { counts: Remaining; round: Round }) => {
    const { minDepth, minKmers, percentile, allBadTarget, fewBadTarget, isLast } = round;
    let depth = Infinity;
    let isShallow = true;
    let bad = 0;
    for (let mate = 0; mate < 2; mate++) {
      const kmers = fragment.kmersOf(mate);
      if (!kmers) continue;
      sorted.load(counts, fragment.slots, fragment.startOf(mate), fragment.endOf(mate));
      const high = percentileOf(HIGH_PERCENTILE, kmers);
      const solid = sorted.atLeast(Math.max(minDepth, Math.floor(high / ERROR_RATIO)));
      if (solid >= (kmers < minKmers ? 1 : minKmers)) {
        depth = Math.min(depth, percentileOf(percentile, solid));
      }
      isShallow &&= percentileOf(percentile, kmers) < minDepth;
      bad += badKmers(high);
    }
    if (depth === Infinity || isShallow) return JUST_SHALLOW;
    const good = 1 - bad / fragment.kmers;
    const target = bad
      ? Math.floor(allBadTarget + (fewBadTarget - allBadTarget) * good ** 2 + ROUNDING_SLACK)
      : round.target;
    const isKept = depth <= (bad ? target : round.ceiling) ||
      draw(round.seed, 2 * fragment.id + Number(isLast)) < target / depth;
    return !isKept ? JUST_REDUNDANT : isLast ? KEPT : UNDECIDED;
  },
);

/** A hash table of the fragment's k-mers that count: for each, 1 more than where its slot is. */
let counted = new Int32Array(0);

/** Takes away either the copies that count, or those that do not: doubtful ones and repeats. */
const subtract = defineSurvey(
  "bbnorm: subtract",
  (
    fragment: Fragment,
    { counts, thoseThatCount }: { counts: Remaining; thoseThatCount: boolean },
  ) => {
    const { slots } = fragment;
    const shift = Math.clz32(2 * fragment.kmers);
    const size = 2 ** (32 - shift);
    if (counted.length < size) counted = new Int32Array(size);
    const table = counted.fill(0, 0, size);
    for (let mate = 0; mate < fragment.mates; mate++) {
      const [start, end] = [fragment.startOf(mate), fragment.endOf(mate)];
      const doubts = fragment.doubts(mate);
      for (let at = start; at < end; at++) {
        const slot = slots[at];
        let isCounted = !isDoubtful(doubts, at - start);
        if (isCounted) {
          let place = Math.imul(slot, 0x9e3779b1) >>> shift;
          while (table[place] && slots[table[place] - 1] !== slot) place = place + 1 & size - 1;
          isCounted = !table[place];
          table[place] = at + 1;
        }
        if (isCounted === thoseThatCount) takeAway(counts, slot);
      }
    }
    return fragment.mark;
  },
);

const subtractAll = defineSurvey(
  "bbnorm: subtract all",
  ({ slots, start, end, mark }, occurrences: Remaining) => {
    for (let at = start; at < end; at++) takeAway(occurrences, slots[at]);
    return mark;
  },
);

/** For each count, the occurrences of the k-mers that have it. BBNorm lists a count of 0 as 1. */
const addToHistogram = defineSweep(
  "bbnorm: histogram",
  ({ counts, occurrences }: Record<"counts" | "occurrences", Remaining>, from, to): Spectrum => {
    const histogram = new SpectrumBuilder();
    for (let slot = from; slot < to; slot++) {
      const copies = abundanceAt(occurrences, slot);
      if (copies) histogram.add(Math.max(1, abundanceAt(counts, slot)), copies);
    }
    return histogram.finish();
  },
);

/** For the drop-in: who wants the histogram of all reads, and of the kept ones. */
export interface HistogramTakers {
  before?(histogram: Spectrum): void;
  after?(histogram: Spectrum): void;
}

type HistogramArrays = OwnCounts & { occurrences: Uint8Array; largeOccurrences: Uint32Array };

async function select(
  passes: Passes,
  rule: Rule,
  arrays: OwnCounts,
  histograms?: HistogramTakers & { occurrences: Remaining },
): Promise<void> {
  const counts = await startRemaining(passes, arrays);
  const { before, after, occurrences = counts } = histograms ?? {};
  const histogram = async (): Promise<Spectrum> =>
    SpectrumBuilder.merge(await passes.eachKmer(addToHistogram({ counts, occurrences })));
  await passes.visit({
    over: [UNDECIDED],
    counters: counts.cells,
    survey: subtract({ counts, thoseThatCount: false }),
  });
  before?.(await histogram());
  for (const round of rule.passes === 2 ? [firstRound(rule), lastRound(rule)] : [lastRound(rule)]) {
    await passes.visit({
      over: [UNDECIDED],
      counters: counts.cells,
      survey: judge({ counts, round }),
    });
    if (!round.isLast || after) {
      const survey = subtract({ counts, thoseThatCount: true });
      await passes.visit({ over: [JUST_REDUNDANT, JUST_SHALLOW], counters: counts.cells, survey });
    }
    await passes.replaceMark(JUST_REDUNDANT, REDUNDANT);
    await passes.replaceMark(JUST_SHALLOW, TOO_SHALLOW);
  }
  if (!after) return;
  await passes.visit({ over: DROPPED_MARKS, survey: subtractAll(occurrences) });
  after(await histogram());
}

export const bbnorm: Method<BbnormOptions, Rule, OwnCounts> = {
  summary: "sample deep reads at random and drop shallow ones, as BBNorm does",
  citation: "The rule is that of BBNorm, in BBTools by Brian Bushnell",
  k: 31,
  options: {
    depth: { ...DEPTH, default: 100 },
    minDepth: { ...MIN_DEPTH, default: 5 },
    maxDepth: { ...wholeNumber(1), help: "keep all fragments without errors up to this depth" },
    minKmers: { ...wholeNumber(1), help: "the fewest solid k-mers in a read", default: 15 },
    percentile: {
      ...realNumber(0, 100),
      help: "the percentile of a read's counts that is its depth",
      default: 54,
    },
    passes: { ...oneOf(1, 2), help: "with 2, first thin out the reads with errors", default: 2 },
    minQuality: { ...MIN_QUALITY, default: 6 },
    minProbability: {
      ...realNumber(0, 1),
      help: "ignore k-mers that are less likely than this to be right",
      default: 0.5,
    },
    seed: SEED,
  },
  reading: ({ minQuality, minProbability }) => ({ doubting: { minQuality, minProbability } }),
  sizeOption: sizeByDepth,
  arrays: (_, sizes) => remainingSpecs(sizes),
  select: (passes, rule, arrays) => select(passes, rule, arrays),
};

export function bbnormWithHistograms(
  takers: HistogramTakers,
): Method<BbnormOptions, Rule, HistogramArrays> {
  return {
    ...bbnorm,
    arrays(_, sizes) {
      const { cells, large } = remainingSpecs(sizes);
      return { cells, large, occurrences: cells, largeOccurrences: large };
    },
    async select(passes, rule, { occurrences: cells, largeOccurrences: large, ...arrays }) {
      const occurrences = await startRemaining(passes, { cells, large });
      await select(passes, rule, arrays, { ...takers, occurrences });
    },
  };
}
