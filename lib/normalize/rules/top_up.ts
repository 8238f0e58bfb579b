// Adds to a selection until every quota is met: first the forced fragments, and then, in order, each that
// has a k-mer still under quota. None is dropped again.
import type { Counters } from "../../runtime/memory/arrays.ts";
import type { BitSet } from "../../runtime/memory/bits.ts";
import type { QuotaRule } from "../method.ts";
import type { Fragment } from "../passes/fragment.ts";
import { DEFER, KEPT, type Mark, REDUNDANT, UNDECIDED, WAITING } from "../passes/marks.ts";
import type { Passes } from "../passes/passes.ts";
import { defineSurvey } from "../passes/survey.ts";
import { findNeeded, isNeeded } from "./covering.ts";
import { lastingCopy, type Needs, needsIn } from "./ledger.ts";
import { fillNeeds } from "./needs.ts";
import { assertQuotasMet, highestQuota } from "./quota.ts";

/** Of the fragments that are sure to stay, only those that can add to a k-mer are counted in order. */
const findSure = defineSurvey("top up", (fragment, { counters, even, forcing }: Needs) => {
  const { below: met, above: forces } = fragment.compare(counters, even + 1, forcing);
  const stays = fragment.mark === KEPT || forces > 0;
  if (met + forces === fragment.kmers) return stays ? KEPT : REDUNDANT;
  return stays ? DEFER : WAITING;
});

/** Decides the UNDECIDED fragments beside those that are KEPT. Only `trusted` k-mers have a quota. */
export async function topUpQuotas(
  passes: Passes,
  rule: QuotaRule,
  { counters, trusted }: { counters: Counters; trusted: BitSet },
): Promise<void> {
  const needs = needsIn(counters, highestQuota(passes.spectrum, rule));
  await passes.eachKmer(fillNeeds({ ...needs, index: passes.index, rule, trusted }));
  const copy = lastingCopy(needs);
  function keep(fragment: Fragment): Mark {
    fragment.change(copy);
    return KEPT;
  }
  const pass = { counters, needsSlots: false };
  await passes.visit({ ...pass, over: [UNDECIDED, KEPT], survey: findSure(needs), decide: keep });
  await passes.visit({
    ...pass,
    over: [WAITING],
    survey: findNeeded(needs),
    decide: (fragment) => isNeeded(fragment, needs) ? keep(fragment) : REDUNDANT,
  });
  await assertQuotasMet(passes, counters, needs.even + 1, needs.forcing);
}
