// Covers only the k-mers that it trusts.
import type { Findings, Method, QuotaRule } from "../method.ts";
import { FORCED } from "../passes/marks.ts";
import type { Passes } from "../passes/passes.ts";
import { coveringCounters, coverQuotas } from "../rules/covering.ts";
import { BY_QUOTA, isForcing, type QuotaOptions, quotaOptions } from "../rules/quota.ts";
import { PROFILE_GRADES } from "../trust/suspects.ts";
import { ERROR_RATIO, vote, type VoteArrays, voteSpecs } from "../trust/vote.ts";

/** The options of `winnow`. The base is 1.3 by default. */
export interface WinnowOptions extends QuotaOptions {
  /** `winnow`, `thin` and `correct`: a k-mer this many times rarer than its neighbours is suspect. Default 10. */
  errorRatio?: number;
}

type Rule = QuotaRule & { errorRatio: number };

async function select(passes: Passes, rule: Rule, arrays: VoteArrays): Promise<Findings> {
  const trust = await vote(passes, rule.errorRatio, arrays);
  const findings = await coverQuotas(passes, rule, { counters: arrays.counters, trust });
  return { ...findings, trust, losesOnlyErrors: rule.minAbundance === 1 };
}

export const winnow: Method<WinnowOptions, Rule, VoteArrays> = {
  ...BY_QUOTA,
  summary: "keep every k-mer but the sequencing errors, at any depth",
  citation: "The rule is thresh's own. Quotas from Durai DA, Schulz MH (2018). In silico read " +
    "normalization using set multi-cover optimization. Bioinformatics. doi:10.1093/bioinformatics/bty307",
  k: 22,
  options: { ...quotaOptions(1.3), errorRatio: ERROR_RATIO },
  reading: () => ({ grades: PROFILE_GRADES }),
  judges: true,
  forLongReads: () => winnow as unknown as Method,
  // With no k-mer of `errorRatio` copies, a fragment is trusted throughout.
  foregone: (rule) => ({
    isRare: (abundance) => abundance < rule.errorRatio && isForcing(abundance, rule),
    keepsIf: "all",
    mark: FORCED,
  }),
  arrays: (rule, sizes) => voteSpecs(coveringCounters(rule, sizes), sizes),
  select,
};
