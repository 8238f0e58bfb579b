// Every k-mer gets its quota, and no kept fragment could be dropped.
//
// 1. A fragment is forced if it holds a k-mer that needs all its copies. Forced fragments are
//    counted first: their order does not matter, and they settle most k-mers for good.
// 2. Of the rest, keep each that has a k-mer still under quota.
// 3. Go back over those, and drop each whose k-mers all have enough to spare.
import { sum } from "../../runtime/units.ts";
import type { Fragment } from "../fragment.ts";
import { countMarks, DEFER, FORCED, KEPT, REDUNDANT, UNDECIDED, WAITING } from "../marks.ts";
import type { Findings, Method } from "../method.ts";
import type { Order } from "../order.ts";
import type { Counters, Passes } from "../passes.ts";
import {
  assertQuotasMet,
  BY_QUOTA,
  fillFromAbundance,
  highestQuota,
  quotaOf,
  type QuotaOptions,
  quotaOptions,
  type QuotaRule,
  retainedByQuotas,
} from "../quota.ts";
import { ORDER } from "../shared_options.ts";
import { defineSurvey } from "../survey.ts";

/** The options of `cover`. The base is 1.7 by default. */
export interface CoverOptions extends QuotaOptions {
  /** The order in which reads are visited. Default `"input"`. */
  order?: Order;
}

type Rule = QuotaRule & { order: Order };

// A k-mer's counter is one of these two, or it is open: `even` plus what it still needs, or less
// what it has to spare.
/** Forced fragments alone meet its quota. */
const SETTLED = 0;
const FORCING = 1;
const LOWEST_OPEN = 2;

const BYTES_PER_MAP_ENTRY = 64;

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

const findSpare = defineSurvey("cover: spare", (fragment, { counters, even }: Needs) => {
  return keepOpenKmers(fragment, counters) < even ? DEFER : KEPT;
});

/** Counts copies of open k-mers exactly, however many there are to spare. */
class Ledger {
  /** Copies beyond what a counter can go down to. Only repeats get here. */
  readonly #excess = new Map<number, number>();

  constructor(readonly passes: Passes, readonly counters: Counters, readonly even: number) {}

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
      else this.#addExcess(slot);
    }
  }

  #addExcess(slot: number): void {
    this.#excess.set(slot, (this.#excess.get(slot) ?? 0) + 1);
    this.passes.reserve("the counts of repeats", this.#excess.size * BYTES_PER_MAP_ENTRY);
  }

  isNeeded({ slots, start, end }: Fragment): boolean {
    for (let at = start; at < end; at++) {
      if (this.counters[slots[at]] > this.even) return true;
    }
    return false;
  }

  /** Takes the fragment's k-mers away one by one, since it may hold the same one twice. */
  tryToRemove(fragment: Fragment): boolean {
    const { counters, even } = this;
    const { slots, start, end } = fragment;
    for (let at = start; at < end; at++) {
      const slot = slots[at];
      if (counters[slot] === even) {
        fragment.end = at;
        this.add(fragment);
        return false;
      }
      const excess = counters[slot] === LOWEST_OPEN ? this.#excess.get(slot) : 0;
      if (excess) this.#excess.set(slot, excess - 1);
      else counters[slot]++;
    }
    return true;
  }
}

async function select(passes: Passes, rule: Rule): Promise<Findings> {
  const { index, totals } = passes;
  const mostNeeded = highestQuota(index, rule);
  const counters = passes.counters(2 * (mostNeeded + LOWEST_OPEN));
  const even = Math.min(2 ** (8 * counters.BYTES_PER_ELEMENT) - 1 - mostNeeded, 2 ** 30);
  fillFromAbundance(counters, index, (abundance) => {
    const quota = quotaOf(abundance, rule);
    return quota === 0 ? SETTLED : quota === abundance ? FORCING : even + quota;
  });
  const needs = { counters, even };
  const settled = passes.settledAt(counters, SETTLED);
  const ledger = new Ledger(passes, counters, even);

  const hasForcing = index.spectrum.some(([abundance]) => quotaOf(abundance, rule) === abundance);
  if (hasForcing) {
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
  await passes.visit({
    over: [UNDECIDED, WAITING],
    settled,
    survey: findNeeded(needs),
    decide(fragment) {
      if (!ledger.isNeeded(fragment)) return REDUNDANT;
      ledger.add(fragment);
      return KEPT;
    },
  });
  await passes.visit({
    over: [KEPT],
    // Where the best fragments came first, the worst should be the first to go.
    backwards: rule.order !== "input",
    settled,
    survey: findSpare(needs),
    decide: (fragment) => ledger.tryToRemove(fragment) ? REDUNDANT : KEPT,
  });
  assertQuotasMet(counters, even);

  const forced = countMarks(passes.marks)[FORCED];
  const quotas = sum(index.spectrum, ([abundance, kmers]) => quotaOf(abundance, rule) * kmers);
  return {
    quotasMet: true,
    retained: retainedByQuotas(index, rule),
    forced,
    lowerBound: Math.max(forced, Math.ceil(quotas / (totals.mostKmers || 1))),
  };
}

export const cover: Method<CoverOptions, Rule> = {
  ...BY_QUOTA,
  summary: "keep every k-mer, with no read to spare",
  citation: "Quotas from Durai DA, Schulz MH (2018). In silico read normalization using set " +
    "multi-cover optimization. Bioinformatics. doi:10.1093/bioinformatics/bty307",
  k: 22,
  options: { ...quotaOptions(1.7), order: ORDER },
  reading: ({ order }) => ({ order }),
  select,
};
