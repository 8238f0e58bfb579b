import type { Slots } from "../../index/slots.ts";
import type { Findings, Method } from "../method.ts";
import type { Order } from "../order/order.ts";
import type { Fragment } from "../passes/fragment.ts";
import { DEFER, KEPT, type Mark, REDUNDANT, UNDECIDED, WAITING } from "../passes/marks.ts";
import type { Counters, Passes } from "../passes/passes.ts";
import { defineSurvey } from "../passes/survey.ts";
import {
  assertQuotasMet,
  BY_QUOTA,
  fillFromAbundance,
  highestQuota,
  isForcing,
  lostByQuotas,
  quotaOf,
  type QuotaOptions,
  quotaOptions,
  type QuotaRule,
} from "../rules/quota.ts";
import { ORDER } from "../rules/shared_options.ts";

/** The options of `orna`. The base is 1.7 by default. */
export interface OrnaOptions extends QuotaOptions {
  /** The order in which reads are visited. Default `"input"`. */
  order?: Order;
}

type Rule = QuotaRule & { order: Order };

function hasNeed(needs: Counters, slots: Slots, start: number, end: number): boolean {
  for (let at = start; at < end; at++) {
    if (needs[slots[at]]) return true;
  }
  return false;
}

function keep(needs: Counters, { slots, start, end }: Fragment): Mark {
  for (let at = start; at < end; at++) {
    if (needs[slots[at]]) needs[slots[at]]--;
  }
  return KEPT;
}

const findNeeded = defineSurvey("orna", ({ slots, start, end }, needs: Counters) => {
  return hasNeed(needs, slots, start, end) ? DEFER : REDUNDANT;
});

async function select(passes: Passes, rule: Rule): Promise<Findings> {
  const needs = passes.counters(highestQuota(passes.index, rule));
  fillFromAbundance(needs, passes.index, (abundance) => quotaOf(abundance, rule));
  // Only k-mers that need all their copies have a supply, so it never passes the quota.
  const { supply = [] } = passes.index;
  for (let slot = 0; slot < supply.length; slot++) needs[slot] -= supply[slot];
  const settled = passes.settledAt(needs, 0);
  await passes.visit({
    over: [UNDECIDED],
    settled,
    survey: findNeeded(needs),
    decide(fragment) {
      const { slots, start, middle, end } = fragment;
      const needed = Number(hasNeed(needs, slots, start, middle)) +
        Number(hasNeed(needs, slots, middle, end));
      return needed === fragment.mates ? keep(needs, fragment) : needed ? WAITING : REDUNDANT;
    },
  });
  await passes.visit({
    over: [WAITING],
    settled,
    survey: findNeeded(needs),
    decide(fragment) {
      return hasNeed(needs, fragment.slots, fragment.start, fragment.end)
        ? keep(needs, fragment)
        : REDUNDANT;
    },
  });
  assertQuotasMet(needs, 0);
  return { quotasMet: true, lost: lostByQuotas(rule) };
}

export const orna: Method<OrnaOptions, Rule> = {
  ...BY_QUOTA,
  summary: "keep every k-mer, as ORNA does",
  citation: "Durai DA, Schulz MH (2018). In silico read normalization using set multi-cover " +
    "optimization. Bioinformatics. doi:10.1093/bioinformatics/bty307",
  k: 22,
  options: { ...quotaOptions(1.7), order: ORDER },
  reading: ({ order }) => ({ order }),
  focus: (rule) => ({
    isRare: (abundance) => isForcing(abundance, rule),
    keepsIf: "all",
    mark: KEPT,
  }),
  select,
};
