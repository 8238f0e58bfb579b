// The selection of `cover` and `winnow`: every quota is met, and no kept fragment could be dropped.
//
// 1. A fragment is forced if it holds a k-mer that needs all its copies. Forced fragments are
//    counted first: their order does not matter, and they settle most k-mers for good.
// 2. Of the rest, keep each that has a k-mer still under quota.
// 3. Go over those again, and drop each whose k-mers all have enough to spare.
import { abundanceAt } from "../../index/abundances.ts";
import { hasSlot, type SlotSet } from "../../index/slot_set.ts";
import type { SettledTable } from "../../index/slots.ts";
import { sum } from "../../runtime/units.ts";
import type { Findings } from "../method.ts";
import type { Excess } from "../passes/excess.ts";
import type { Fragment } from "../passes/fragment.ts";
import {
  ASIDE,
  CONFIRMED,
  countMarks,
  DEFER,
  FORCED,
  KEPT,
  type Mark,
  POSTPONED,
  REDUNDANT,
  UNDECIDED,
  WAITING,
} from "../passes/marks.ts";
import type { Counters, Passes } from "../passes/passes.ts";
import { defineSurvey } from "../passes/survey.ts";
import type { StoredBatch } from "../passes/visit.ts";
import {
  assertQuotasMet,
  fillFromAbundance,
  highestQuota,
  isForcing,
  quotaOf,
  type QuotaRule,
} from "./quota.ts";

export interface Covering {
  /** Whether step 3 goes against the order of step 2. */
  backwards: boolean;
  /** The only k-mers that have a quota. The default is all. */
  required?: SlotSet;
  /** For each fragment. Step 2 then goes by rising rank, and `backwards` must be set. */
  ranks?: Counters;
}

// A k-mer's counter is one of these two, or it is open: `even` plus what it still needs, or less
// what it has to spare.
/** Forced fragments alone meet its quota. */
const SETTLED = 0;
const FORCING = 1;
const LOWEST_OPEN = 2;

const HIGHEST_RANK = 2 ** 32 - 1;
/** Step 2 looks this often at what share it still keeps, and may sift once that is small. */
const PORTIONS = 16;
const FEW_NEEDED = 1 / 5;
/** With a smaller share of forced fragments, too few k-mers are settled to pay for their table. */
const MANY_FORCED = 1 / 8;

interface Needs {
  counters: Counters;
  even: number;
}

/** Leaves only the open k-mers in a fragment. Returns all its counters' highest value. */
function keepOpenKmers(fragment: Fragment, counters: Counters): number {
  const { slots, start, end } = fragment;
  let kept = start;
  let highest = 0;
  for (let at = start; at < end; at++) {
    const slot = slots[at];
    const value = counters[slot];
    if (value < LOWEST_OPEN) continue;
    slots[kept++] = slot;
    if (value > highest) highest = value;
  }
  fragment.end = kept;
  return highest;
}

const findForced = defineSurvey("cover: forced", (fragment, { counters }: Needs) => {
  const { slots, start, end } = fragment;
  let isForced = 0;
  let all = 0;
  for (let at = start; at < end; at++) {
    const value = counters[slots[at]];
    isForced |= Number(value === FORCING);
    all |= value;
  }
  if (all < LOWEST_OPEN) return isForced ? FORCED : REDUNDANT;
  if (!isForced) return WAITING;
  keepOpenKmers(fragment, counters);
  return DEFER;
});

const findNeeded = defineSurvey("cover: needed", (fragment, { counters, even }: Needs) => {
  return keepOpenKmers(fragment, counters) > even ? DEFER : REDUNDANT;
});

const rankIfNeeded = defineSurvey(
  "cover: rank",
  (fragment, { counters, even, ranks }: Needs & { ranks: Counters }) => {
    fragment.note = HIGHEST_RANK - ranks[fragment.id];
    return keepOpenKmers(fragment, counters) > even ? DEFER : REDUNDANT;
  },
);

const findSpare = defineSurvey("cover: spare", (fragment, { counters, even }: Needs) => {
  return keepOpenKmers(fragment, counters) < even ? DEFER : KEPT;
});

/** Counts copies of open k-mers exactly, however many there are to spare. */
class Ledger {
  constructor(readonly counters: Counters, readonly even: number, readonly excess: Excess) {}

  addForced({ slots, start, end }: Fragment): void {
    const { counters, even } = this;
    for (let at = start; at < end; at++) {
      const value = counters[slots[at]];
      counters[slots[at]] = value > even + 1 ? value - 1 : SETTLED;
    }
  }

  add({ slots, start, end }: Fragment): void {
    const { counters } = this;
    for (let at = start; at < end; at++) {
      const slot = slots[at];
      if (counters[slot] > LOWEST_OPEN) counters[slot]--;
      else this.excess.add(slot, 1);
    }
  }

  isNeeded({ slots, start, end }: Fragment): boolean {
    for (let at = start; at < end; at++) {
      if (this.counters[slots[at]] > this.even) return true;
    }
    return false;
  }

  #spare(slot: number): number {
    const value = this.counters[slot];
    return this.even - value + (value === LOWEST_OPEN ? this.excess.of(slot) : 0);
  }

  /** It only looks: surveys act on what they see, so a counter must never move and come back. */
  isSpare({ slots, start, end }: Fragment): boolean {
    for (let at = start; at < end; at++) if (this.counters[slots[at]] === this.even) return false;
    // A fragment may hold the same k-mer twice.
    const sorted = slots.subarray(start, end).sort();
    for (let at = 0, copies = 0; at < sorted.length; at++) {
      copies = at && sorted[at] === sorted[at - 1] ? copies + 1 : 1;
      if (copies > this.#spare(sorted[at])) return false;
    }
    return true;
  }

  remove({ slots, start, end }: Fragment): void {
    const { counters } = this;
    for (let at = start; at < end; at++) {
      const slot = slots[at];
      if (counters[slot] === LOWEST_OPEN && this.excess.of(slot)) this.excess.add(slot, -1);
      else counters[slot]++;
    }
  }
}

/** Gives each k-mer its counter. Returns the sum of the quotas. */
function fillNeeds(
  { index, spectrum }: Passes,
  { counters, even }: Needs,
  rule: QuotaRule,
  required: SlotSet | undefined,
): number {
  fillFromAbundance(counters, index, (abundance) => {
    const quota = quotaOf(abundance, rule);
    return quota === 0 ? SETTLED : quota === abundance ? FORCING : even + quota;
  });
  let quotas = sum(spectrum, ([abundance, kmers]) => quotaOf(abundance, rule) * kmers);
  for (let slot = 0; required && slot < counters.length; slot++) {
    if (counters[slot] === SETTLED || hasSlot(required, slot)) continue;
    quotas -= counters[slot] === FORCING
      ? abundanceAt(index.abundances, slot)
      : counters[slot] - even;
    counters[slot] = SETTLED;
  }
  // Fragments that were set aside and kept are all forced.
  const { supply = [] } = index;
  for (let slot = 0; slot < supply.length; slot++) {
    if (counters[slot] < LOWEST_OPEN) continue;
    const left = counters[slot] - supply[slot];
    counters[slot] = left > even ? left : SETTLED;
  }
  return quotas;
}

/** Steps 2 and 3. */
class Greedy {
  readonly #needs: Needs;

  constructor(
    readonly passes: Passes,
    readonly ledger: Ledger,
    readonly settled: SettledTable | undefined,
  ) {
    this.#needs = { counters: ledger.counters, even: ledger.even };
  }

  keepNeeded(over: Mark[], batches: StoredBatch[]): Promise<void> {
    const { ledger } = this;
    return this.passes.visit({
      over,
      settled: this.settled,
      survey: findNeeded(this.#needs),
      decide(fragment) {
        if (!ledger.isNeeded(fragment)) return REDUNDANT;
        ledger.add(fragment);
        return KEPT;
      },
    }, batches);
  }

  /** Once few fragments are needed, it is quicker to sift for those than to visit all. */
  async keepNeededInOrder(): Promise<void> {
    const { passes, ledger: { counters, even } } = this;
    const open = [UNDECIDED, WAITING, POSTPONED];
    let before = countMarks(passes.marks);
    let hasSifted = false;
    for (const portion of passes.portions(PORTIONS)) {
      await this.keepNeeded([UNDECIDED, WAITING], portion);
      if (hasSifted) continue;
      const after = countMarks(passes.marks);
      const [kept, dropped] = [KEPT, REDUNDANT].map((mark) => after[mark] - before[mark]);
      before = after;
      if (kept >= FEW_NEEDED * (kept + dropped)) continue;
      const left = sum(open, (mark) => after[mark]);
      hasSifted = await passes.trySifting(
        open,
        counters,
        even + 1,
        { others: REDUNDANT },
        left * (1 - FEW_NEEDED),
      );
    }
  }

  dropSpare(backwards: boolean, sorted?: StoredBatch[]): Promise<void> {
    return this.passes.visit({
      over: [KEPT],
      backwards,
      settled: this.settled,
      survey: findSpare(this.#needs),
      decide: (fragment) => {
        if (!this.ledger.isSpare(fragment)) return KEPT;
        this.ledger.remove(fragment);
        return REDUNDANT;
      },
    }, sorted);
  }
}

/** Decides the fragments that are UNDECIDED, and those that are WAITING, which must not be forced. */
export async function coverQuotas(
  outer: Passes,
  rule: QuotaRule,
  { backwards, required, ranks }: Covering,
): Promise<Findings> {
  using passes = outer.nested();
  const { index, totals, marks } = passes;
  const mostNeeded = highestQuota(index, rule);
  const counters = passes.counters(2 * (mostNeeded + LOWEST_OPEN));
  const even = Math.min(2 ** (8 * counters.BYTES_PER_ELEMENT) - 1 - mostNeeded, 2 ** 30);
  const needs = { counters, even };
  const quotas = fillNeeds(passes, needs, rule, required);
  const ledger = new Ledger(counters, even, passes.excess());
  const settled = passes.settledAt(counters, SETTLED);
  if (index.spectrum.some(([abundance]) => isForcing(abundance, rule))) {
    await passes.visit({
      over: [UNDECIDED],
      settled,
      survey: findForced(needs),
      decide(fragment) {
        ledger.addForced(fragment);
        return FORCED;
      },
    });
  }
  const byMark = countMarks(marks);
  const greedy = new Greedy(
    passes,
    ledger,
    byMark[FORCED] >= MANY_FORCED * marks.length ? settled : undefined,
  );
  // Rank 0 needs no sorting, and once it has had its turn, few of the rest are worth sorting.
  ranks?.forEach((rank, id) => {
    if (rank && (marks[id] === UNDECIDED || marks[id] === WAITING)) marks[id] = POSTPONED;
  });
  await greedy.keepNeededInOrder();
  if (ranks) {
    const sorted = await passes.sortByNote({
      over: [POSTPONED],
      settled: passes.settledAt(counters, SETTLED, even),
      survey: rankIfNeeded({ ...needs, ranks }),
    });
    await greedy.keepNeeded([POSTPONED], sorted);
    await greedy.dropSpare(backwards, sorted);
  }
  // A k-mer that is just at its quota stays there, and so do its fragments.
  await passes.trySifting(
    [KEPT],
    counters,
    even,
    { caught: CONFIRMED },
    countMarks(marks)[KEPT] / 2,
  );
  await greedy.dropSpare(backwards);
  for (let id = 0; id < marks.length; id++) if (marks[id] === CONFIRMED) marks[id] = KEPT;
  assertQuotasMet(counters, even);

  const forced = byMark[FORCED] + byMark[FORCED | ASIDE];
  return {
    quotasMet: true,
    forced,
    lowerBound: Math.max(forced, Math.ceil(quotas / (totals.mostKmers || 1))),
  };
}
