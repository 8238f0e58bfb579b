// Every k-mer gets its quota, and no kept fragment could be dropped.
import type { Method } from "../method.ts";
import type { Order } from "../order/order.ts";
import { coverQuotas } from "../rules/covering.ts";
import {
  BY_QUOTA,
  type QuotaOptions,
  quotaOptions,
  type QuotaRule,
  retainedByQuotas,
} from "../rules/quota.ts";
import { ORDER } from "../rules/shared_options.ts";

/** The options of `cover`. The base is 1.7 by default. */
export interface CoverOptions extends QuotaOptions {
  /** The order in which reads are visited. Default `"input"`. */
  order?: Order;
}

type Rule = QuotaRule & { order: Order };

export const cover: Method<CoverOptions, Rule> = {
  ...BY_QUOTA,
  summary: "keep every k-mer, with no read to spare",
  citation: "Quotas from Durai DA, Schulz MH (2018). In silico read normalization using set " +
    "multi-cover optimization. Bioinformatics. doi:10.1093/bioinformatics/bty307",
  k: 22,
  options: { ...quotaOptions(1.7), order: ORDER },
  reading: ({ order }) => ({ order }),
  async select(passes, rule) {
    // Where the best fragments came first, the worst should be the first to go.
    const findings = await coverQuotas(passes, rule, { backwards: rule.order !== "input" });
    return { ...findings, retained: retainedByQuotas(passes.index, rule) };
  },
};
