// Every k-mer gets its quota, and no kept fragment could be dropped.
import type { Counters } from "../../runtime/memory/arrays.ts";
import type { Method } from "../method.ts";
import { FORCED } from "../passes/marks.ts";
import { coveringCounters, coverQuotas } from "../rules/covering.ts";
import {
  BY_QUOTA,
  isForcing,
  type OrderedOptions,
  type OrderedRule,
  quotaOf,
  quotaOptions,
} from "../rules/quota.ts";
import { ORDER } from "../rules/shared_options.ts";

export const cover: Method<OrderedOptions, OrderedRule, { counters: Counters }> = {
  ...BY_QUOTA,
  summary: "keep every k-mer, with no read to spare",
  citation: "Quotas from Durai DA, Schulz MH (2018). In silico read normalization using set " +
    "multi-cover optimization. Bioinformatics. doi:10.1093/bioinformatics/bty307",
  k: 22,
  options: { ...quotaOptions(1.7), order: ORDER },
  reading: ({ order }) => ({ order }),
  foregone: (rule) => ({
    isRare: (abundance) => isForcing(abundance, rule),
    keepsIf: "any",
    mark: FORCED,
    copiesThatMatter: (abundance) => quotaOf(abundance, rule),
  }),
  arrays: (rule, sizes) => ({ counters: coveringCounters(rule, sizes) }),
  async select(passes, rule, { counters }) {
    // Where the best fragments came first, the worst should be the first to go.
    const findings = await coverQuotas(passes, rule, {
      counters,
      isRanked: rule.order !== "input",
    });
    return { ...findings, losesOnlyErrors: rule.minAbundance === 1 };
  },
};
