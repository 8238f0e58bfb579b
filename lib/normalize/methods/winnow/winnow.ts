// Covers only the k-mers that it trusts.
import { counterSpec } from "../../../runtime/memory/arrays.ts";
import type { Findings, Method } from "../../method.ts";
import { FORCED } from "../../passes/marks.ts";
import type { Passes } from "../../passes/passes.ts";
import { coveringCounters, coverQuotas } from "../../rules/covering.ts";
import { BY_QUOTA, isForcing, type QuotaOptions, quotaOptions } from "../../rules/quota.ts";
import { type Arrays, judgeAndRank, type Rule } from "./ranks.ts";
import { PROFILE_GRADES } from "./suspects.ts";
import { ERROR_RATIO, standingsSpecs } from "./trust.ts";

/** The options of `winnow`. The base is 1.3 by default. */
export interface WinnowOptions extends QuotaOptions {
  /** `winnow`, `thin` and `correct`: a k-mer this many times rarer than its neighbours is suspect. Default 10. */
  errorRatio?: number;
}

async function select(passes: Passes, rule: Rule, arrays: Arrays): Promise<Findings> {
  const trust = await judgeAndRank(passes, rule, arrays);
  const findings = await coverQuotas(passes, rule, { ...arrays, backwards: true });
  return { ...findings, trust, losesOnlyErrors: rule.minAbundance === 1 };
}

export const winnow: Method<WinnowOptions, Rule, Arrays> = {
  ...BY_QUOTA,
  summary: "keep every k-mer but the sequencing errors, at any depth",
  citation: "The rule is thresh's own. Quotas from Durai DA, Schulz MH (2018). In silico read " +
    "normalization using set multi-cover optimization. Bioinformatics. doi:10.1093/bioinformatics/bty307",
  k: 22,
  options: { ...quotaOptions(1.3), errorRatio: ERROR_RATIO },
  reading: () => ({ grades: PROFILE_GRADES }),
  judges: true,
  // With no k-mer of `errorRatio` copies, a fragment has no suspect.
  foregone: (rule) => ({
    isRare: (abundance) => abundance < rule.errorRatio && isForcing(abundance, rule),
    keepsIf: "all",
    mark: FORCED,
  }),
  arrays: (rule, sizes) => ({
    ...standingsSpecs(coveringCounters(rule, sizes), sizes),
    ranks: counterSpec(Math.ceil(sizes.totals.mostKmers / sizes.k), sizes.ids),
  }),
  select,
};
