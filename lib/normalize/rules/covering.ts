// The selection of `cover` and `winnow`: every quota is met, and no kept fragment could be dropped.
//
// 1. Keep the forced fragments: those with a k-mer that needs all its copies.
// 2. Of the rest, keep each that has a k-mer still under quota.
// 3. Go over those again, and drop each whose k-mers all have enough to spare.
import { type ArraySpec, type Counters, counterSpec } from "../../runtime/memory/arrays.ts";
import type { BitSet } from "../../runtime/memory/bits.ts";
import { valueAt } from "../../runtime/memory/far_index.ts";
import { defineSweep } from "../../runtime/threads/sweep.ts";
import { sum } from "../../runtime/units.ts";
import type { Findings, QuotaRule, Sizes } from "../method.ts";
import type { Fragment } from "../passes/fragment.ts";
import {
  DEFER,
  FORCED,
  KEPT,
  type Mark,
  ownMark,
  REDUNDANT,
  UNDECIDED,
  WAITING,
} from "../passes/marks.ts";
import type { Passes } from "../passes/passes.ts";
import { defineSurvey } from "../passes/survey.ts";
import type { StoredBatch } from "../passes/visit.ts";
import { Excess } from "./excess.ts";
import { fillNeeds } from "./needs.ts";
import {
  highestCounter,
  keepRepeats,
  Ledger,
  LOWEST_OPEN,
  type Needs,
  needsIn,
  settleEven,
} from "./ledger.ts";
import { assertQuotasMet, highestQuota, isForcing, quotaOf } from "./quota.ts";

export interface Covering {
  counters: Counters;
  /** Whether step 3 goes against the order of step 2. */
  backwards: boolean;
  /** The only k-mers that have a quota. The default is all. */
  trusted?: BitSet;
  /** For each fragment. Step 2 then goes by rising rank, and `backwards` must be set. */
  ranks?: Counters;
}

/** Those of a rank above 0: before step 2, and kept by it. */
const RANKED = ownMark(0);
const RANKED_KEPT = RANKED | KEPT;
const HIGHEST_RANK = 2 ** 32 - 1;

export function coveringCounters(rule: QuotaRule, { spectrum, slots }: Sizes): ArraySpec<Counters> {
  return counterSpec(highestCounter(highestQuota(spectrum, rule)), slots);
}

const postponeRanked = defineSweep(
  "cover: ranked",
  ({ marks, ranks }: { marks: Uint8Array; ranks: Counters }, from, to) => {
    const [own, ownRanks] = [marks.subarray(from, to), ranks.subarray(from, to)];
    for (let at = 0; at < own.length; at++) {
      if (ownRanks[at] && (own[at] === UNDECIDED || own[at] === WAITING)) own[at] = RANKED;
    }
  },
);

/**
 * A fragment is sure to stay if it is forced or KEPT already. It gets the mark `kept`, and is deferred only if it
 * can add to a k-mer.
 */
export const findSure = defineSurvey("cover: sure", (fragment, state: Needs & { kept: Mark }) => {
  const { counters, even, forcing, kept } = state;
  const { below: met, above: forces } = fragment.compare(counters, even + 1, forcing);
  const stays = forces > 0 || fragment.mark === KEPT;
  if (met + forces === fragment.kmers) return stays ? kept : REDUNDANT;
  return stays ? DEFER : WAITING;
});

/** Only for a fragment that is not forced. */
function isNeeded(fragment: Fragment, { counters, even }: Needs): boolean {
  return fragment.compare(counters, LOWEST_OPEN, even + 1).above > 0;
}

const findNeeded = defineSurvey("cover: needed", (fragment, needs: Needs) => {
  return isNeeded(fragment, needs) ? DEFER : REDUNDANT;
});

const findSpare = defineSurvey("cover: spare", (fragment, needs: Needs) => {
  if (fragment.compare(needs.counters, LOWEST_OPEN, needs.even).above) return fragment.mark;
  keepRepeats(fragment, needs);
  return DEFER;
});

const noteRank = defineSurvey("cover: rank", (fragment, state: Needs & { ranks: Counters }) => {
  if (!isNeeded(fragment, state)) return REDUNDANT;
  fragment.note = HIGHEST_RANK - valueAt(state.ranks, fragment.id);
  return DEFER;
});

async function keepForced(passes: Passes, ledger: Ledger): Promise<void> {
  await passes.visit({
    over: [UNDECIDED],
    counters: ledger.needs.counters,
    needsSlots: false,
    survey: findSure({ ...ledger.needs, kept: FORCED }),
    decide(fragment) {
      ledger.addForced(fragment);
      return FORCED;
    },
  });
  await passes.eachKmer(settleEven(ledger.needs));
}

export function keepNeeded(
  passes: Passes,
  ledger: Pick<Ledger, "needs" | "add">,
  over: Mark[],
  kept: Mark,
  batches?: StoredBatch[],
): Promise<void> {
  return passes.visit({
    over,
    counters: ledger.needs.counters,
    needsSlots: false,
    survey: findNeeded(ledger.needs),
    decide(fragment) {
      if (!isNeeded(fragment, ledger.needs)) return REDUNDANT;
      ledger.add(fragment);
      return kept;
    },
  }, batches);
}

function dropSpare(
  passes: Passes,
  ledger: Ledger,
  kept: Mark,
  backwards: boolean,
  batches?: StoredBatch[],
): Promise<void> {
  return passes.visit({
    over: [kept],
    backwards,
    counters: ledger.needs.counters,
    survey: findSpare(ledger.needs),
    decide(fragment) {
      if (!ledger.isSpare(fragment)) return kept;
      ledger.remove(fragment);
      return REDUNDANT;
    },
  }, batches);
}

/** Steps 2 and 3 for the ranks above 0. Once rank 0 has had its turn, few of them are left to sort. */
async function coverRanked(passes: Passes, ledger: Ledger, ranks: Counters): Promise<void> {
  const sorted = await passes.sortByNote({
    over: [RANKED],
    counters: ledger.needs.counters,
    needsSlots: false,
    survey: noteRank({ ...ledger.needs, ranks }),
  });
  await keepNeeded(passes, ledger, [RANKED], RANKED_KEPT, sorted);
  await dropSpare(passes, ledger, RANKED_KEPT, true, sorted);
}

/** Decides the fragments that are UNDECIDED. */
export async function coverQuotas(
  passes: Passes,
  rule: QuotaRule,
  { counters, backwards, trusted, ranks }: Covering,
): Promise<Findings> {
  const { index, spectrum, corpus: { run, whole, totals, verdicts: { marks } } } = passes;
  const needs = needsIn(counters, highestQuota(spectrum, rule));
  const waived = await passes.eachKmer(fillNeeds({ ...needs, index, rule, trusted }));
  using excess = new Excess(run.heap);
  const ledger = new Ledger(needs, excess);

  if (spectrum.some(([abundance]) => isForcing(abundance, rule))) await keepForced(passes, ledger);
  if (ranks) await passes.eachFragment(postponeRanked({ marks, ranks }));
  await keepNeeded(passes, ledger, [UNDECIDED, WAITING], KEPT);
  if (ranks) await coverRanked(passes, ledger, ranks);
  await dropSpare(passes, ledger, KEPT, backwards);
  await passes.replaceMarks([[RANKED_KEPT, KEPT]]);

  // Forced fragments hold all the copies of a forcing k-mer.
  await assertQuotasMet(passes, counters, needs.even + 1, needs.forcing);
  const forced = await passes.countMarked(FORCED);
  const quotas = sum(whole.spectrum, ([abundance, kmers]) => quotaOf(abundance, rule) * kmers) -
    sum(waived, (quotas) => quotas);
  return {
    quotasMet: true,
    forced,
    lowerBound: Math.max(forced, Math.ceil(quotas / (totals.mostKmers || 1))),
  };
}
