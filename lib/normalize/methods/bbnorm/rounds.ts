// What each of BBNorm's rounds aims for, in the letters of judge.ts. These are the usual two, for a depth D. The
// last counts only what the first kept.
//
//          T    M                         L, H              m                      p
//   first  4D   5D                        ⌈0.85D⌉, ⌈1.5D⌉   `--min-depth`, up to 3  1.2 times the last, within 48 to 80%
//   last   D    `--max-depth`, if higher  D                 `--min-depth`           `--percentile`
import { clamp } from "../../../runtime/units.ts";

/** The options of the method. */
export type Rule = {
  depth: number;
  minDepth: number;
  maxDepth?: number;
  minKmers: number;
  percentile: number;
  passes: 1 | 2;
  minQuality: number;
  minProbability: number;
  seed: number;
};

/** What only the drop-in can change. Where there are two, they are for the first round and the last. */
export interface Variation {
  /** Before the usual first round. */
  earlyRounds: number;
  firstTarget?: number;
  /** The targets for fragments with errors in a first round, as multiples of the depth. */
  badShares: [allBad: number, fewBad: number];
  highPercentile: number;
  lowPercentile: number;
  /** A k-mer this many times rarer than its read's high is taken for an error. */
  errorRatio: number;
  highestBad: number;
  /** Below this high, a read is too shallow to tell its errors from the rest. */
  lowestTellingHigh: number;
  dropsFaulty: [boolean, boolean];
  samplesOnlyFaulty: [boolean, boolean];
  needsBothFaulty: boolean;
  sparesRare: boolean;
  goesByHigherMate: boolean;
  keepsAll: boolean;
  minLength: number;
  /** Whether a k-mer counts as often as a fragment holds it. */
  countsRepeats: boolean;
  /** Later fragments are only counted. */
  mostJudged: number;
  /** Of the fragments that a round takes, later ones are not counted. */
  mostCounted: number;
}

export const USUAL: Variation = {
  earlyRounds: 0,
  badShares: [0.85, 1.5],
  highPercentile: 90,
  lowPercentile: 25,
  errorRatio: 125,
  highestBad: 3,
  lowestTellingHigh: 12,
  dropsFaulty: [false, false],
  samplesOnlyFaulty: [false, false],
  needsBothFaulty: false,
  sparesRare: false,
  goesByHigherMate: false,
  keepsAll: false,
  minLength: 0,
  countsRepeats: false,
  mostJudged: Infinity,
  mostCounted: Infinity,
};

export interface Round extends Rule, Omit<Variation, "dropsFaulty" | "samplesOnlyFaulty"> {
  target: number;
  ceiling: number;
  /** The targets of a fragment whose k-mers are all bad, and of one with hardly any that is. */
  allBadTarget: number;
  fewBadTarget: number;
  dropsFaulty: boolean;
  samplesOnlyFaulty: boolean;
  isLast: boolean;
}

/** Lets a product that should be whole, such as 0.46 × 100, be rounded to itself. */
export const ROUNDING_SLACK = 1e-9;

function thinningRound(rule: Rule, variation: Variation, target: number, badFactor = 1): Round {
  const [allBadTarget, fewBadTarget] = variation.badShares
    .map((share) => Math.min(target, Math.ceil(badFactor * share * rule.depth - ROUNDING_SLACK)));
  return {
    ...rule,
    ...variation,
    target,
    ceiling: Math.floor(1.25 * target),
    allBadTarget,
    fewBadTarget,
    minDepth: Math.min(3, rule.minDepth),
    percentile: clamp(1.2 * rule.percentile, 48, 80),
    dropsFaulty: variation.dropsFaulty[0],
    samplesOnlyFaulty: variation.samplesOnlyFaulty[0],
    isLast: false,
  };
}

function earlyRound(rule: Rule, variation: Variation, number: number): Round {
  const { firstTarget, errorRatio } = variation;
  return {
    ...thinningRound(rule, variation, firstTarget ? 2 * firstTarget : 4 * rule.depth, 1.5),
    minDepth: Math.min(2, rule.minDepth),
    minKmers: Math.min(5, rule.minKmers),
    lowPercentile: 0,
    errorRatio: Math.min(errorRatio, 100 + (errorRatio - 100 >> 1)),
    dropsFaulty: false,
    samplesOnlyFaulty: true,
    seed: rule.seed + 1 + number,
  };
}

function lastRound(rule: Rule, variation: Variation): Round {
  const { depth, maxDepth = depth } = rule;
  return {
    ...rule,
    ...variation,
    target: depth,
    ceiling: Math.max(depth, maxDepth),
    allBadTarget: depth,
    fewBadTarget: depth,
    dropsFaulty: variation.dropsFaulty[1],
    samplesOnlyFaulty: variation.samplesOnlyFaulty[1],
    isLast: true,
  };
}

export function roundsOf(rule: Rule, variation: Variation): Round[] {
  const { earlyRounds, firstTarget = (earlyRounds ? 2 : 4) * rule.depth } = variation;
  return [
    ...Array.from({ length: earlyRounds }, (_, number) => earlyRound(rule, variation, number)),
    ...rule.passes === 2 ? [thinningRound(rule, variation, firstTarget)] : [],
    lastRound(rule, variation),
  ];
}

/** How the kept reads' depths are measured for their histogram, whatever the words. */
export function afterwards(round: Round): Round {
  const depths = { minDepth: 0, minKmers: 1, percentile: 50, highPercentile: 100, errorRatio: 100 };
  return { ...round, ...depths };
}
