// Adds to a selection until every quota is met: first the forced fragments, and then, in order, each that
// has a k-mer still under quota. None is dropped again.
import type { Counters } from "../../runtime/memory/arrays.ts";
import type { BitSet } from "../../runtime/memory/bits.ts";
import type { QuotaRule } from "../method.ts";
import type { Fragment } from "../passes/fragment.ts";
import {
  ASIDE,
  DEFER,
  KEPT,
  type Mark,
  ownMark,
  REDUNDANT,
  UNDECIDED,
  WAITING,
} from "../passes/marks.ts";
import type { Passes } from "../passes/passes.ts";
import { defineSurvey } from "../passes/survey.ts";
import { keepNeeded } from "./covering.ts";
import {
  assertNeedsMet,
  isNeeded,
  lastingCopy,
  type Needs,
  needsIn,
  untrustedIn,
  useOf,
} from "./ledger.ts";
import { fillNeeds } from "./needs.ts";
import { highestQuota } from "./quota.ts";

/** A fragment that is kept if it has a trusted k-mer. */
export const OFFERED: Mark = ownMark(0);

/** One that stays is deferred only if it can add to a k-mer. Most cannot, as the quotas are soon met. */
const findSure = defineSurvey("top up: sure", (fragment, needs: Needs) => {
  const isOpen = isNeeded(fragment, needs);
  const untrusted = untrustedIn(fragment);
  const isChosen = fragment.mark === OFFERED ? untrusted < fragment.kmers : fragment.mark === KEPT;
  if (isOpen) {
    const { isForced, canAdd } = useOf(fragment, needs);
    if (canAdd) return isChosen || isForced ? DEFER : WAITING;
    if (isForced) return KEPT;
  }
  if (!isChosen) return REDUNDANT;
  return untrusted ? KEPT : KEPT | ASIDE;
});

/** Decides the UNDECIDED, WAITING and OFFERED fragments beside those that are KEPT. Only `trusted` k-mers have a quota. */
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
    over: [UNDECIDED, WAITING, OFFERED, KEPT],
    counters,
    needsSlots: false,
    survey: findSure(needs),
    decide(fragment) {
      add(fragment);
      return KEPT;
    },
  });
  await keepNeeded(passes, { needs, add }, { over: [WAITING] });
  await assertNeedsMet(passes, needs);
}
