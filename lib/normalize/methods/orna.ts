import { abundanceAt } from "../../index/abundances.ts";
import type { KmerIndex } from "../../index/placement.ts";
import { type Counters, counterSpec } from "../../runtime/memory/arrays.ts";
import { defineSweep } from "../../runtime/threads/sweep.ts";
import type { Findings, Method } from "../method.ts";
import { anyReaches } from "../passes/condition.ts";
import type { Fragment } from "../passes/fragment.ts";
import { DEFER, KEPT, type Mark, REDUNDANT, UNDECIDED, WAITING } from "../passes/marks.ts";
import type { Order } from "../passes/order.ts";
import type { Passes } from "../passes/passes.ts";
import { defineSurvey } from "../passes/survey.ts";
import {
  assertQuotasMet,
  BY_QUOTA,
  highestQuota,
  isForcing,
  quotaFinder,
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

/** For each k-mer, the copies that it lacks. */
type Arrays = { needs: Counters };

const fillNeeds = defineSweep(
  "orna: needs",
  ({ needs, index, rule }: Arrays & { index: KmerIndex; rule: Rule }, from, to) => {
    const { abundances, keptCopies } = index;
    const quotaFor = quotaFinder(rule);
    // Only k-mers that need all their copies have been kept already, so none passes its quota.
    for (let slot = from; slot < to; slot++) {
      needs[slot] = quotaFor(abundanceAt(abundances, slot)) - (keptCopies?.[slot] ?? 0);
    }
  },
);

function neededMates(needs: Counters, { slots, start, middle, end }: Fragment): number {
  return Number(anyReaches(needs, 1, slots, start, middle)) +
    Number(anyReaches(needs, 1, slots, middle, end));
}

const findNeeded = defineSurvey("orna", ({ slots, start, end }, needs: Counters) => {
  return anyReaches(needs, 1, slots, start, end) ? DEFER : REDUNDANT;
});

function keep(needs: Counters, { slots, start, end }: Fragment): Mark {
  for (let at = start; at < end; at++) {
    if (needs[slots[at]]) needs[slots[at]]--;
  }
  return KEPT;
}

async function select(passes: Passes, rule: Rule, { needs }: Arrays): Promise<Findings> {
  await passes.eachKmer(fillNeeds({ needs, index: passes.index, rule }));
  const [survey, settled] = [findNeeded(needs), await passes.settlesAt(needs, 0)];
  await passes.visit({
    over: [UNDECIDED],
    settled,
    survey,
    decide(fragment) {
      const needed = neededMates(needs, fragment);
      return needed === fragment.mates ? keep(needs, fragment) : needed ? WAITING : REDUNDANT;
    },
  });
  await passes.visit({
    over: [WAITING],
    settled,
    survey,
    decide: (fragment) => neededMates(needs, fragment) ? keep(needs, fragment) : REDUNDANT,
  });
  await assertQuotasMet(passes, needs, 1);
  return { quotasMet: true, losesOnlyErrors: rule.minAbundance === 1 };
}

export const orna: Method<OrnaOptions, Rule, Arrays> = {
  ...BY_QUOTA,
  summary: "keep every k-mer, as ORNA does",
  citation: "Durai DA, Schulz MH (2018). In silico read normalization using set multi-cover " +
    "optimization. Bioinformatics. doi:10.1093/bioinformatics/bty307",
  k: 22,
  options: { ...quotaOptions(1.7), order: ORDER },
  reading: ({ order }) => ({ order }),
  promise: {},
  foregone: (rule) => ({
    isRare: (abundance) => isForcing(abundance, rule),
    keepsIf: "all",
    mark: KEPT,
  }),
  arrays: (rule, { spectrum, slots }) => ({
    needs: counterSpec(highestQuota(spectrum, rule), slots),
  }),
  select,
};
