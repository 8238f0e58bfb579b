// Adds to a selection until every quota is met: first the forced fragments, and then, in order, each that
// has a k-mer still under quota. None is dropped again.
import type { Counters } from "../../runtime/memory/arrays.ts";
import type { BitSet } from "../../runtime/memory/bits.ts";
import type { QuotaRule } from "../method.ts";
import type { Fragment } from "../passes/fragment.ts";
import { KEPT, UNDECIDED, WAITING } from "../passes/marks.ts";
import type { Passes } from "../passes/passes.ts";
import { findSure, keepNeeded } from "./covering.ts";
import { assertNeedsMet, lastingCopy, needsIn } from "./ledger.ts";
import { fillNeeds } from "./needs.ts";
import { highestQuota } from "./quota.ts";

/** Decides the UNDECIDED fragments beside those that are KEPT. Only `trusted` k-mers have a quota. */
export async function topUpQuotas(
  passes: Passes,
  rule: QuotaRule,
  { counters, trusted }: { counters: Counters; trusted: BitSet },
): Promise<void> {
  const needs = needsIn(counters, highestQuota(passes.spectrum, rule));
  await passes.eachKmer(fillNeeds({ ...needs, index: passes.index, rule, trusted }));
  const copy = lastingCopy(needs);
  const add = (fragment: Fragment): void => fragment.change(copy);
  await passes.visit({
    over: [UNDECIDED, KEPT],
    counters,
    needsSlots: false,
    survey: findSure({ ...needs, kept: KEPT }),
    decide(fragment) {
      add(fragment);
      return KEPT;
    },
  });
  await keepNeeded(passes, { needs, add }, { over: [WAITING] });
  await assertNeedsMet(passes, needs);
}
