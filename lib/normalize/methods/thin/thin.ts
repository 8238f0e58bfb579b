// Samples at one rate for a whole neighbourhood, so that ratios of depth survive, and then tops up the
// trusted k-mers that chance left short. docs/methods.md states the rule. The common rate is the depth over the
// median abundance of the trusted k-mers that are deeper, or 1 if none is.
//
// Long reads have a rule of their own, in `long/`.
import { medianAbove, spectrumWithout } from "../../../index/spectrum.ts";
import { realNumber } from "../../../runtime/option_kinds.ts";
import { LOWEST_FRACTIONAL_DEPTH } from "../../choose/target.ts";
import type { Findings, Method } from "../../method.ts";
import type { Fragment } from "../../passes/fragment.ts";
import { KEPT, UNDECIDED } from "../../passes/marks.ts";
import type { Passes } from "../../passes/passes.ts";
import { defineSurvey } from "../../passes/survey.ts";
import { coveringCounters } from "../../rules/covering.ts";
import { QUOTA, quotaOf } from "../../rules/quota.ts";
import { draw } from "../../rules/random.ts";
import { DEPTH, SEED } from "../../rules/shared_options.ts";
import { topUpQuotas } from "../../rules/top_up.ts";
import { type Ranges, rangeSpecs } from "../../trust/ranges.ts";
import { PROFILE_GRADES } from "../../trust/suspects.ts";
import { ERROR_RATIO, vote, type VoteArrays, voteSpecs } from "../../trust/vote.ts";
import type { Depths } from "./depths.ts";
import { settleEasyDraws } from "./easy_draws.ts";
import { longMethod } from "./long/method.ts";
import {
  LONG_READ_QUOTA,
  quotasOf,
  type Rule,
  SHORT_READ_QUOTA,
  sizeOption,
  type ThinOptions,
} from "./options.ts";
import { type DepthSources, isBelowChance, roughenDepths } from "./rough_depths.ts";

type Arrays = VoteArrays & Ranges;

interface Rates {
  depth: number;
  commonRate: number;
}

type Sampling = DepthSources & Rates & { seed: number };

/** As a factor: how far below the depth a low may be thinned, and how far above it a repeat may stay. */
const LEEWAY = 4;
const MIDDLE = 0.5;
const HIGH = 0.9;

/** The probability that a fragment is kept. */
function chanceFor(low: number, high: number, { depth, commonRate }: Rates): number {
  return Math.max(
    // Its deepest part sets the rate.
    depth / high,
    // But its shallow part is not thinned too far.
    depth / LEEWAY / low,
    // And a repeat is sampled as its flanks are, so that it stays deeper.
    Math.min(commonRate, LEEWAY * depth / low),
  );
}

function chanceOf(fragment: Fragment, depths: Depths, rates: Rates): number {
  let [low, high] = [Infinity, 0];
  for (let mate = 0; mate < 2; mate++) {
    depths.load(fragment, mate);
    const middle = depths.quantile(MIDDLE);
    if (!middle) continue;
    low = Math.min(low, middle);
    high = Math.max(high, depths.quantile(HIGH));
  }
  // A fragment without a trusted k-mer has nothing to give.
  return high ? chanceFor(low, high, rates) : 0;
}

const sample = defineSurvey("thin", (fragment, sampling: Sampling) => {
  const drawn = draw(sampling.seed, fragment.id);
  return isBelowChance(drawn, chanceOf, fragment, sampling) ? KEPT : UNDECIDED;
});

async function select(passes: Passes, rule: Rule, arrays: Arrays): Promise<Findings> {
  const { depth, errorRatio, seed } = rule;
  const ranges = { floors: arrays.floors, ceilings: arrays.ceilings };
  const trust = await vote(passes, errorRatio, arrays, ranges);
  const trustedSpectrum = spectrumWithout(passes.corpus.whole.spectrum, trust.errors);
  const rates = { depth, commonRate: depth / (medianAbove(trustedSpectrum, depth) ?? depth) };
  await settleEasyDraws(passes, ranges, trust.errors, seed, (even) => chanceFor(even, even, rates));
  const sources = await roughenDepths(passes, arrays);
  const survey = sample({ ...sources, ...rates, seed });
  await passes.visit({ over: [UNDECIDED], counters: sources.levels, survey });
  await topUpQuotas(passes, quotasOf(rule), arrays);
  return { trust, quotasMet: rule.quota! > 0, losesOnlyErrors: rule.quota! > 0 };
}

const description = {
  summary: "sample deep places evenly, and lose only errors; of long reads, keep the best",
  citation: "The rule is thresh's own.",
  k: 22,
  options: {
    depth: { ...DEPTH, ...realNumber(LOWEST_FRACTIONAL_DEPTH), default: 50 },
    quota: { ...QUOTA, fitted: `${SHORT_READ_QUOTA}, or ${LONG_READ_QUOTA} for long reads` },
    errorRatio: ERROR_RATIO,
    seed: SEED,
  },
};

export const thin: Method<ThinOptions, Rule, Arrays> = {
  ...description,
  reading: () => ({ grades: PROFILE_GRADES }),
  fit: (given) => ({ quota: quotasOf(given).quota }),
  sizeOption,
  quotas: quotasOf,
  judges: true,
  // With no k-mer of `errorRatio` copies, a fragment is trusted throughout.
  foregone: (rule) => ({
    isRare: (abundance) => abundance < rule.errorRatio && abundance <= rule.depth,
    keepsIf: "all",
    mark: KEPT,
    copiesThatMatter: (abundance) => quotaOf(abundance, quotasOf(rule)),
  }),
  arrays: (rule, sizes) => ({
    ...voteSpecs(coveringCounters(quotasOf(rule), sizes), sizes),
    ...rangeSpecs(sizes.ids),
  }),
  select,
  forLongReads: (rule) => longMethod(description, rule),
};
