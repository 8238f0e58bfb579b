// Covers only the k-mers that it trusts.
import { counterSpec } from "../../../runtime/memory/arrays.ts";
import { bitSetSpec } from "../../../runtime/memory/bits.ts";
import { realNumber } from "../../../runtime/option_kinds.ts";
import type { Findings, Method } from "../../method.ts";
import { FORCED } from "../../passes/marks.ts";
import type { Passes } from "../../passes/passes.ts";
import { coveringCounters, coverQuotas } from "../../rules/covering.ts";
import { BY_QUOTA, isForcing, type QuotaOptions, quotaOptions } from "../../rules/quota.ts";
import { PROFILE_GRADES } from "./suspects.ts";
import { type Arrays, judge, rankTheRest, type Rule } from "./trust.ts";

/** The options of `winnow`. The base is 1.3 by default. */
export interface WinnowOptions extends QuotaOptions {
  /** `winnow` and `correct`: a k-mer this many times rarer than its neighbours is suspect. Default 10. */
  errorRatio?: number;
}

async function select(passes: Passes, rule: Rule, arrays: Arrays): Promise<Findings> {
  const trust = await judge(passes, rule, arrays);
  await rankTheRest(passes, rule, arrays);
  const findings = await coverQuotas(passes, rule, { ...arrays, backwards: true });
  return { ...findings, trust, losesOnlyErrors: rule.minAbundance === 1 };
}

export const winnow: Method<WinnowOptions, Rule, Arrays> = {
  ...BY_QUOTA,
  summary: "keep every k-mer but the sequencing errors, at any depth",
  citation: "The rule is thresh's own. Quotas from Durai DA, Schulz MH (2018). In silico read " +
    "normalization using set multi-cover optimization. Bioinformatics. doi:10.1093/bioinformatics/bty307",
  k: 22,
  options: {
    ...quotaOptions(1.3),
    errorRatio: {
      ...realNumber(1.01),
      help: "suspect k-mers X times rarer than their neighbours",
      default: 10,
    },
  },
  reading: () => ({ grades: PROFILE_GRADES }),
  promisesQuotas: true,
  judges: true,
  // With no k-mer of `errorRatio` copies, a fragment has no suspect.
  foregone: (rule) => ({
    isRare: (abundance) => abundance < rule.errorRatio && isForcing(abundance, rule),
    keepsIf: "all",
    mark: FORCED,
  }),
  arrays: (rule, sizes) => ({
    counters: coveringCounters(rule, sizes),
    trusted: bitSetSpec(sizes.slots),
    ranks: counterSpec(Math.ceil(sizes.totals.mostKmers / sizes.k), sizes.ids),
  }),
  select,
};
