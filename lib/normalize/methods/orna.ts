import { abundanceAt, type Abundances } from "../../index/abundances.ts";
import { type Counters, counterSpec } from "../../runtime/memory/arrays.ts";
import { setValue } from "../../runtime/memory/far_index.ts";
import { defineSweep } from "../../runtime/threads/sweep.ts";
import type { Findings, Method } from "../method.ts";
import type { Fragment } from "../passes/fragment.ts";
import { DEFER, KEPT, type Mark, REDUNDANT, UNDECIDED, WAITING } from "../passes/marks.ts";
import type { Passes } from "../passes/passes.ts";
import { defineSurvey } from "../passes/survey.ts";
import {
  assertQuotasMet,
  BY_QUOTA,
  highestQuota,
  isForcing,
  type OrderedOptions,
  type OrderedRule,
  quotaFinder,
  quotaOptions,
} from "../rules/quota.ts";
import { ORDER } from "../rules/shared_options.ts";

/** For each k-mer, MET plus the copies that it lacks. */
type Arrays = { needs: Counters };

/** It needs all its copies, so it is under quota for any fragment that is not yet kept. */
const FORCING = 0;
const MET = 1;

const fillNeeds = defineSweep(
  "orna: needs",
  (
    { needs, abundances, rule }: Arrays & { abundances: Abundances; rule: OrderedRule },
    from,
    to,
  ) => {
    const quotaFor = quotaFinder(rule);
    for (let slot = from; slot < to; slot++) {
      const abundance = abundanceAt(abundances, slot);
      const quota = quotaFor(abundance);
      setValue(needs, slot, quota === abundance ? FORCING : MET + quota);
    }
  },
);

function neededMates(needs: Counters, fragment: Fragment): number {
  fragment.compare(needs, MET, MET + 1);
  return Number(fragment.outsideIn(0) > 0) + Number(fragment.outsideIn(1) > 0);
}

/** A fragment that can add to no other k-mer is kept, in one pass or the other, just if it is forced. */
const keepForced = defineSurvey("orna", (fragment, needs: Counters) => {
  const { below: forcing, above: lacking } = fragment.compare(needs, MET, MET + 1);
  return lacking ? DEFER : forcing ? KEPT : REDUNDANT;
});

function keep(counters: Counters, fragment: Fragment): Mark {
  fragment.change({ counters, amount: -1, from: MET + 1, to: Infinity });
  return KEPT;
}

async function select(passes: Passes, rule: OrderedRule, { needs }: Arrays): Promise<Findings> {
  await passes.eachKmer(fillNeeds({ needs, abundances: passes.index.abundances, rule }));
  const pass = { counters: needs, needsSlots: false, survey: keepForced(needs) };
  await passes.visit({
    ...pass,
    over: [UNDECIDED],
    decide(fragment) {
      const needed = neededMates(needs, fragment);
      return needed === fragment.mates ? keep(needs, fragment) : needed ? WAITING : REDUNDANT;
    },
  });
  await passes.visit({
    ...pass,
    over: [WAITING],
    decide: (fragment) => neededMates(needs, fragment) ? keep(needs, fragment) : REDUNDANT,
  });
  await assertQuotasMet(passes, needs, MET + 1);
  return { quotasMet: true, losesOnlyErrors: rule.minAbundance === 1 };
}

export const orna: Method<OrderedOptions, OrderedRule, Arrays> = {
  ...BY_QUOTA,
  summary: "keep every k-mer, as ORNA does",
  citation: "Durai DA, Schulz MH (2018). In silico read normalization using set multi-cover " +
    "optimization. Bioinformatics. doi:10.1093/bioinformatics/bty307",
  k: 22,
  options: { ...quotaOptions(1.7), order: ORDER },
  reading: ({ order }) => ({ order }),
  foregone: (rule) => ({
    isRare: (abundance) => isForcing(abundance, rule),
    keepsIf: "all",
    mark: KEPT,
  }),
  arrays: (rule, { spectrum, slots }) => ({
    needs: counterSpec(MET + highestQuota(spectrum, rule), slots),
  }),
  select,
};
