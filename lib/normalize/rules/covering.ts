// The selection of `cover` and `winnow`: every quota is met, and no kept fragment could be dropped.
//
// 1. Keep the forced fragments: those with a k-mer that needs all its copies.
// 2. Of the rest, keep each that has a k-mer still under quota.
// 3. Go over those again, and drop each whose k-mers all have enough to spare.
import { spectrumWithout } from "../../index/spectrum.ts";
import { type ArraySpec, type Counters, counterSpec } from "../../runtime/memory/arrays.ts";
import { sum } from "../../runtime/units.ts";
import type { Findings, QuotaRule, Sizes, Trust } from "../method.ts";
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
import { defineSurvey, type Survey } from "../passes/survey.ts";
import type { StoredBatch } from "../passes/visit.ts";
import { Excess } from "./excess.ts";
import { fillNeeds } from "./needs.ts";
import {
  assertNeedsMet,
  highestCounter,
  isNeeded,
  isSurelyNotSpare,
  keepRepeats,
  Ledger,
  type Needs,
  needsIn,
  settleEven,
  untrustedIn,
  useOf,
} from "./ledger.ts";
import { highestQuota, isForcing, quotaOf } from "./quota.ts";

export interface Covering {
  counters: Counters;
  /** If given, only its k-mers have a quota, and step 2 takes the fragments with the fewest others first. */
  trust?: Trust;
  /** Whether the fragments come best first already. */
  isRanked?: boolean;
}

interface Turn {
  over: Mark[];
  /** The mark of those that are needed. */
  kept?: Mark;
  survey?: Survey;
  batches?: StoredBatch[];
}

/** Fragments with a k-mer that is not trusted: before their turn in step 2, and kept by it. */
const FLAWED = ownMark(0);
const FLAWED_KEPT = FLAWED | KEPT;
const MOST_FLAWS = 2 ** 32 - 1;
/** Step 1 leaves fragments WAITING, unless no k-mer can force one. */
const OPEN_MARKS = [UNDECIDED, WAITING];

export function coveringCounters(rule: QuotaRule, { spectrum, slots }: Sizes): ArraySpec<Counters> {
  return counterSpec(highestCounter(highestQuota(spectrum, rule)), slots);
}

/** A forced fragment is deferred only if it can add to a k-mer. */
const findForced = defineSurvey("cover: forced", (fragment, needs: Needs) => {
  const { isForced, canAdd } = useOf(fragment, needs);
  if (canAdd) return isForced ? DEFER : WAITING;
  return isForced ? FORCED : REDUNDANT;
});

const findNeeded = defineSurvey("cover: needed", (fragment, needs: Needs) => {
  return isNeeded(fragment, needs) ? DEFER : REDUNDANT;
});

const findSpare = defineSurvey("cover: spare", (fragment, needs: Needs) => {
  if (isSurelyNotSpare(fragment, needs)) return fragment.mark;
  keepRepeats(fragment, needs);
  return DEFER;
});

const findClean = defineSurvey("cover: clean", (fragment, needs: Needs) => {
  if (!isNeeded(fragment, needs)) return REDUNDANT;
  return untrustedIn(fragment) ? FLAWED : DEFER;
});

/** One wrong base makes up to k k-mers that are not trusted. */
const noteCleanness = defineSurvey("cover: cleanness", (fragment, state: Needs & { k: number }) => {
  if (!isNeeded(fragment, state)) return REDUNDANT;
  fragment.note = MOST_FLAWS - Math.ceil(untrustedIn(fragment) / state.k);
  return DEFER;
});

async function keepForced(passes: Passes, ledger: Ledger): Promise<void> {
  await passes.visit({
    over: [UNDECIDED],
    counters: ledger.needs.counters,
    needsSlots: false,
    survey: findForced(ledger.needs),
    decide(fragment) {
      ledger.addForced(fragment);
      return FORCED;
    },
  });
  await passes.eachKmer(settleEven(ledger.needs));
}

/** Step 2, for the fragments that the survey defers. */
export function keepNeeded(
  passes: Passes,
  ledger: Pick<Ledger, "needs" | "add">,
  { over, kept = KEPT, survey = findNeeded(ledger.needs), batches }: Turn,
): Promise<void> {
  return passes.visit({
    over,
    counters: ledger.needs.counters,
    needsSlots: false,
    survey,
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

/** Step 2, and step 3 for the flawed. Once the clean fragments have had their turn, few are left to sort. */
async function keepCleanestFirst(passes: Passes, ledger: Ledger): Promise<void> {
  await keepNeeded(passes, ledger, { over: OPEN_MARKS, survey: findClean(ledger.needs) });
  const batches = await passes.sortByNote({
    over: [FLAWED],
    counters: ledger.needs.counters,
    needsSlots: false,
    survey: noteCleanness({ ...ledger.needs, k: passes.corpus.shape.k }),
  });
  await keepNeeded(passes, ledger, { over: [FLAWED], kept: FLAWED_KEPT, batches });
  await dropSpare(passes, ledger, FLAWED_KEPT, true, batches);
}

/** Decides the fragments that are UNDECIDED. */
export async function coverQuotas(
  passes: Passes,
  rule: QuotaRule,
  { counters, trust, isRanked = false }: Covering,
): Promise<Findings> {
  const { index, spectrum, corpus: { run, whole, totals } } = passes;
  const needs = needsIn(counters, highestQuota(spectrum, rule));
  await passes.eachKmer(fillNeeds({ ...needs, index, rule, trusted: trust?.trusted }));
  using excess = new Excess(run.heap);
  const ledger = new Ledger(needs, excess);

  if (spectrum.some(([abundance]) => isForcing(abundance, rule))) await keepForced(passes, ledger);
  if (trust) await keepCleanestFirst(passes, ledger);
  else await keepNeeded(passes, ledger, { over: OPEN_MARKS });
  // Where step 2 took the best first, step 3 tries the worst first.
  await dropSpare(passes, ledger, KEPT, isRanked || trust !== undefined);
  await passes.replaceMarks([[FLAWED_KEPT, KEPT]]);

  await assertNeedsMet(passes, needs);
  const forced = await passes.countMarked(FORCED);
  const quotas = sum(
    spectrumWithout(whole.spectrum, trust?.errors ?? []),
    ([abundance, kmers]) => quotaOf(abundance, rule) * kmers,
  );
  return {
    quotasMet: true,
    forced,
    lowerBound: Math.max(forced, Math.ceil(quotas / (totals.mostKmers || 1))),
  };
}
