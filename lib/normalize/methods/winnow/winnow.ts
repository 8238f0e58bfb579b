// Covers only the k-mers that it trusts.
import { hasSlot } from "../../../index/slot_set.ts";
import { realNumber } from "../../../runtime/option_kinds.ts";
import type { Findings, Method } from "../../method.ts";
import { FORCED, KEPT_MARKS } from "../../passes/marks.ts";
import type { Counters, Passes } from "../../passes/passes.ts";
import { defineSurvey } from "../../passes/survey.ts";
import { coverQuotas } from "../../rules/covering.ts";
import {
  BY_QUOTA,
  fillFromAbundance,
  isForcing,
  type QuotaOptions,
  quotaOptions,
} from "../../rules/quota.ts";
import { judge, type Judging, rankPostponed, type Rule } from "./trust.ts";

/** The options of `winnow`. The base is 1.3 by default. */
export interface WinnowOptions extends QuotaOptions {
  /** `winnow`: a k-mer this many times rarer than its neighbours is suspect. Default 10. */
  errorRatio?: number;
}

/** A k-mer is good if none of its bases scores lower. */
const GOOD_QUALITY = 20;

const strikeOut = defineSurvey(
  "winnow: lost",
  ({ slots, start, end, mark }, unseen: Counters) => {
    // Threads may race here: they all write 0.
    for (let at = start; at < end; at++) unseen[slots[at]] &&= 0;
    return mark;
  },
);

/** K-mers with a quota are known to be in the output. Only the others are looked for. */
async function countLosses(
  passes: Passes,
  { trusted, doubtful }: Judging,
  rule: Rule,
): Promise<Findings> {
  const unseen = passes.counters(1);
  fillFromAbundance(unseen, passes.index, (abundance) => Number(abundance < rule.minAbundance));
  for (let slot = 0; slot < unseen.length; slot++) if (!hasSlot(trusted, slot)) unseen[slot] = 1;
  await passes.visit({
    over: KEPT_MARKS,
    among: rule.minAbundance === 1 ? doubtful : undefined,
    settled: passes.settledAt(unseen, 0),
    survey: strikeOut(unseen),
  });
  const errors = { judged: 0, gone: 0 };
  let lost = 0;
  for (let slot = 0; slot < unseen.length; slot++) {
    lost += unseen[slot];
    if (hasSlot(trusted, slot)) continue;
    errors.judged++;
    errors.gone += unseen[slot];
  }
  return { lost, errors };
}

async function select(passes: Passes, rule: Rule): Promise<Findings> {
  const judging = await judge(passes, rule);
  await rankPostponed(passes, judging);
  const { trusted, ranks } = judging;
  const findings = await coverQuotas(passes, rule, { backwards: true, required: trusted, ranks });
  const tailedReads = Number(judging.tailed[0]);
  return { ...findings, tailedReads, ...await countLosses(passes, judging, rule) };
}

export const winnow: Method<WinnowOptions, Rule> = {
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
  reading: () => ({ doubting: { minQuality: GOOD_QUALITY, minProbability: 0 } }),
  promise: { required: async (passes, rule) => (await judge(passes, rule)).trusted },
  // With no k-mer of `errorRatio` copies, a fragment has no suspect.
  focus: (rule) => ({
    isRare: (abundance) => abundance < rule.errorRatio && isForcing(abundance, rule),
    keepsIf: "all",
    mark: FORCED,
  }),
  select,
};
