// BBNorm's words to the options and the variation of its rule.
import type { NormalizeOptions } from "../../../api/recipe.ts";
import { USUAL, type Variation } from "../../../normalize/methods/bbnorm/rounds.ts";
import { usageError } from "../../../runtime/errors.ts";
import type { Given } from "../drop_in.ts";
import { isTrue, wholeAmount } from "./key_values.ts";

const MAX_PASSES = 4;
/** In the order of the bins. */
export const BIN_KEYS = ["outlow", "outmid", "outhigh"];

/** It may be written as a fraction. */
function percent(given: Given, key: string, fallback: number, highest = 100): number {
  const value = given.number(key, fallback);
  if (value >= 0 && value <= highest) return value > 1 || !given.has(key) ? value : 100 * value;
  throw usageError(`Cannot use ${key}=${value}: it must be from 0 to ${highest}`);
}

function passesOf(given: Given): number {
  const key = given.last("passes", "1pass", "2pass") ?? "2pass";
  const passes = key === "passes" ? wholeAmount(given, key, 2) : parseInt(key);
  if (passes >= 1 && passes <= MAX_PASSES) return passes;
  throw usageError(`Cannot use passes=${passes}: it must be from 1 to ${MAX_PASSES}`);
}

/** Every one of the words is checked. */
function corrects(given: Given): boolean {
  return ["ecc", "ecc1", "eccf", "aec", "cec"].map((key) => isTrue(given, key)).includes(true);
}

export function ruleOf(given: Given): Partial<NormalizeOptions> {
  const maxDepth = given.number("maxdepth", -1);
  return {
    k: given.number("k", 31),
    depth: given.number("target", 100),
    minDepth: Math.max(0, given.number("mindepth", 5)),
    maxDepth: maxDepth > 0 ? maxDepth : undefined,
    minKmers: Math.max(1, given.number("minkmers", 15)),
    percentile: percent(given, "percentile", 54),
    passes: passesOf(given) === 1 ? 1 : 2,
    // BBNorm's usage text says 6, but the program has 5.
    minQuality: given.number("minq", 5),
    minProbability: given.number("minprob", 0.5),
    correct: corrects(given),
  };
}

/** Each of the two pushes the other along. */
function badSharesOf(given: Given): Variation["badShares"] {
  const [low, high] = ["tbpl", "tbph"]
    .map((key, at) => given.has(key) ? percent(given, key, 0) / 100 : USUAL.badShares[at]);
  return given.last("tbpl", "tbph") === "tbpl"
    ? [low, Math.max(low, high)]
    : [Math.min(low, high), high];
}

/** Only if fragments are sorted into bins: the depths of the middle one. */
export function middleBinOf(given: Given): [lowest: number, highest: number] | undefined {
  const key = given.last(...BIN_KEYS);
  if (!key) return undefined;
  if (passesOf(given) > 1) throw usageError(`Cannot use ${key}= without passes=1`);
  if (corrects(given) && !isTrue(given, "keepall")) {
    throw usageError(
      `Cannot use ${key}= with ecc=t, which corrects only kept reads; add keepall=t`,
    );
  }
  return [wholeAmount(given, "lowbindepth", 10), wholeAmount(given, "highbindepth", 80)];
}

export function variationOf(given: Given): Variation {
  const byRound = (key: string): [boolean, boolean] => [
    isTrue(given, given.last(key, `${key}1`)),
    isTrue(given, given.last(key, `${key}2`)),
  ];
  const [firstTarget, reads, tableReads] = ["target1", "reads", "tablereads"].map((key) =>
    wholeAmount(given, key, -1)
  );
  const bothKey = given.last("requirebothbad", "removeifeitherbad");
  return {
    earlyRounds: Math.max(0, passesOf(given) - 2),
    firstTarget: firstTarget > 0 ? firstTarget : undefined,
    badShares: badSharesOf(given),
    highPercentile: percent(given, "highdepthpercentile", USUAL.highPercentile),
    lowPercentile: percent(given, "lowdepthpercentile", USUAL.lowPercentile),
    errorRatio: wholeAmount(given, "errordetectratio", USUAL.errorRatio, 1),
    highestBad: wholeAmount(given, "lowthresh", USUAL.highestBad, 0),
    lowestTellingHigh: wholeAmount(given, "highthresh", USUAL.lowestTellingHigh, 0),
    dropsFaulty: byRound("tossbadreads"),
    samplesOnlyFaulty: byRound("discardbadonly"),
    needsBothFaulty: isTrue(given, bothKey) !== (bothKey === "removeifeitherbad"),
    sparesRare: isTrue(given, "saverarereads"),
    goesByHigherMate: !isTrue(given, "uselowerdepth", true),
    keepsAll: isTrue(given, "keepall"),
    minLength: wholeAmount(given, "minlength", USUAL.minLength),
    countsRepeats: !isTrue(given, "removeduplicatekmers", true),
    mostJudged: reads < 0 ? Infinity : reads,
    mostCounted: tableReads < 0 ? Infinity : tableReads,
  };
}
