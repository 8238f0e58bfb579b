// Samples at one rate for a whole neighbourhood, so that ratios of depth survive, and then tops up the
// trusted k-mers that chance left short. docs/methods.md defines middle, high, low and the common rate.
import type { Abundances } from "../../index/abundances.ts";
import { medianAbove } from "../../index/spectrum.ts";
import type { ReadTotals } from "../../input/packing/totals.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import { realNumber } from "../../runtime/option_kinds.ts";
import { LOWEST_FRACTIONAL_DEPTH } from "../choose/target.ts";
import type { Filled, Findings, Method, QuotaRule } from "../method.ts";
import type { Fragment } from "../passes/fragment.ts";
import { KEPT, UNDECIDED } from "../passes/marks.ts";
import type { Passes } from "../passes/passes.ts";
import { defineSurvey } from "../passes/survey.ts";
import { coveringCounters } from "../rules/covering.ts";
import { QUOTA, quotaOf } from "../rules/quota.ts";
import { draw } from "../rules/random.ts";
import { DEPTH, SEED } from "../rules/shared_options.ts";
import { topUpQuotas } from "../rules/top_up.ts";
import { Profile, PROFILE_GRADES } from "./winnow/suspects.ts";
import {
  ERROR_RATIO,
  judge,
  type Standings,
  standingsSpecs,
  TRUSTED,
  trustMate,
} from "./winnow/trust.ts";

/** The options of `thin`. */
export interface ThinOptions {
  /** With `thin`, 50 by default, and it may be a fraction. */
  depth?: number;
  /** With `thin`: 3 by default, or 0 where reads average more than 1,000 k-mers. */
  quota?: number;
  /** A k-mer this many times rarer than its neighbours is suspect. Default 10. */
  errorRatio?: number;
  /** The seed of the random choices. Default 1. */
  seed?: number;
}

type Rule = Filled<ThinOptions, "quota">;

interface Sampling extends Standings {
  abundances: Abundances;
  k: number;
  rule: Rule;
  commonRate: number;
}

const SHORT_READ_QUOTA = 3;
/** In reads that average more k-mers, one rare k-mer would keep too much else. */
const LONG_READ_KMERS = 1000;
/** As a factor: how far below the depth a low may be thinned, and how far above it a repeat may stay. */
const LEEWAY = 4;
const MIDDLE = 0.5;
const HIGH = 0.9;

const profile = new Profile();

/** Whether that quantile of the profile's abundances that are not suspect is below a limit. */
function isBelow(quantile: number, limit: number): boolean {
  const { abundances, isSuspect, places } = profile;
  let [counted, below] = [0, 0];
  for (let place = 0; place < places; place++) {
    counted += 1 - isSuspect[place];
    below += 1 - isSuspect[place] & Number(abundances[place] < limit);
  }
  return below > Math.floor(quantile * (counted - 1));
}

// What can be known of a mate without its profile. Each is shifted left by the mate's number.
const ALL_TRUSTED = 1;
const ALL_SHALLOW = 4;
const ALL_DEEP = 16;

/** A long read nearly always has an untrusted k-mer, and so needs its profile anyway. */
function glance(fragment: Fragment, state: Sampling, lowLimit: number, highLimit: number): number {
  if (fragment.kmers > LONG_READ_KMERS) return 0;
  fragment.compare(state.counters, TRUSTED);
  let known = ALL_TRUSTED * (Number(!fragment.belowIn(0)) | Number(!fragment.belowIn(1)) << 1);
  const shallow = Math.floor(Math.min(lowLimit, CELL_OVERFLOW));
  fragment.compare(state.abundances.cells, shallow, Math.floor(Math.max(lowLimit, highLimit)) + 1);
  for (let mate = 0; mate < 2; mate++) {
    const kmers = fragment.kmersOf(mate);
    known |= ALL_SHALLOW * Number(fragment.belowIn(mate) === kmers) << mate;
    known |= ALL_DEEP * Number(fragment.aboveIn(mate) === kmers) << mate;
  }
  return known;
}

/** The probability is above the draw just if the high or the low is below a limit, so nothing is sorted. */
const trustAndSample = defineSurvey("thin", (fragment, state: Sampling) => {
  const { abundances, counters, k, rule: { depth, errorRatio, seed }, commonRate } = state;
  const drawn = draw(seed, fragment.id);
  const highLimit = depth / drawn;
  const lowLimit = drawn < commonRate ? highLimit * LEEWAY : highLimit / LEEWAY;
  const known = glance(fragment, state, lowLimit, highLimit);
  let [isLowBelow, isHighBelow] = [false, true];
  for (let mate = 0; mate < 2; mate++) {
    if (!fragment.kmersOf(mate)) continue;
    isLowBelow ||= (known >> mate & ALL_SHALLOW) !== 0;
    const isDeep = (known >> mate & ALL_DEEP) !== 0;
    isHighBelow &&= !isDeep;
    const [isOpen, isUnjudged] = [!isLowBelow && !isDeep, !(known >> mate & ALL_TRUSTED)];
    if (isOpen || isUnjudged) profile.judge(abundances, fragment, mate, k, errorRatio);
    if (isUnjudged) trustMate(counters, fragment, mate, profile);
    if (!isOpen) continue;
    isLowBelow = isBelow(MIDDLE, lowLimit);
    isHighBelow &&= isLowBelow || isBelow(HIGH, highLimit);
  }
  return isLowBelow || isHighBelow ? KEPT : UNDECIDED;
});

/** Until the reads are known, they are taken to be short. */
function quotasOf({ quota }: ThinOptions, totals?: ReadTotals): QuotaRule {
  const areLong = totals && totals.kmers > LONG_READ_KMERS * totals.reads;
  return { base: Infinity, quota: quota ?? (areLong ? 0 : SHORT_READ_QUOTA), minAbundance: 1 };
}

async function select(passes: Passes, rule: Rule, arrays: Standings): Promise<Findings> {
  const { index: { abundances }, corpus: { shape: { k }, whole } } = passes;
  const commonRate = rule.depth / (medianAbove(whole.spectrum, rule.depth) ?? rule.depth);
  const survey = trustAndSample({ ...arrays, abundances, k, rule, commonRate });
  const trust = await judge(passes, arrays, survey, abundances.cells);
  await topUpQuotas(passes, quotasOf(rule), arrays);
  return { trust, quotasMet: rule.quota! > 0, losesOnlyErrors: rule.quota! > 0 };
}

export const thin: Method<ThinOptions, Rule, Standings> = {
  summary: "sample deep places evenly, and keep every k-mer but the errors",
  citation: "The rule is thresh's own.",
  k: 22,
  options: {
    depth: { ...DEPTH, ...realNumber(LOWEST_FRACTIONAL_DEPTH), default: 50 },
    quota: { ...QUOTA, fitted: `${SHORT_READ_QUOTA}, or 0 for long reads` },
    errorRatio: ERROR_RATIO,
    seed: SEED,
  },
  reading: () => ({ grades: PROFILE_GRADES }),
  fit: (given, { totals }) => ({ quota: quotasOf(given, totals).quota }),
  sizeOption: ({ quota }) => ({
    option: "depth",
    scale: "depth",
    isFractional: true,
    fewer: quota ? "lower --quota" : "sample the reads at random, as seqtk does",
  }),
  quotas: quotasOf,
  judges: true,
  // With no k-mer of `errorRatio` copies, a fragment has no suspect.
  foregone: (rule) => ({
    isRare: (abundance) => abundance < rule.errorRatio && abundance <= rule.depth,
    keepsIf: "all",
    mark: KEPT,
    copiesThatMatter: (abundance) => quotaOf(abundance, quotasOf(rule)),
  }),
  arrays: (rule, sizes) => standingsSpecs(coveringCounters(quotasOf(rule), sizes), sizes),
  select,
};
