// Judges each k-mer beside its neighbours in the read, and covers only those that it trusts.
// docs/methods.md defines the terms: profile, peak, suspect, level stretch and sure error.
import { abundanceAt, type Abundances } from "../../index/abundances.ts";
import { addSlot, addSlots, hasSlot, type SlotSet, slotSetLength } from "../../index/slot_set.ts";
import type { Slots } from "../../index/slots.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import { realNumber } from "../../runtime/option_kinds.ts";
import { largest } from "../../runtime/units.ts";
import type { Findings, Method } from "../method.ts";
import { FORCED, KEPT_MARKS, POSTPONED, UNDECIDED, WAITING } from "../passes/marks.ts";
import { type Counters, counterType, type Passes } from "../passes/passes.ts";
import { defineSurvey } from "../passes/survey.ts";
import { coverQuotas } from "../rules/covering.ts";
import {
  BY_QUOTA,
  fillFromAbundance,
  isForcing,
  type QuotaOptions,
  quotaOptions,
  type QuotaRule,
} from "../rules/quota.ts";

/** The options of `winnow`. The base is 1.3 by default. */
export interface WinnowOptions extends QuotaOptions {
  /** `winnow`: a k-mer this many times rarer than its neighbours is suspect. Default 10. */
  errorRatio?: number;
}

type Rule = QuotaRule & { errorRatio: number };

interface Judging {
  abundances: Abundances;
  trusted: SlotSet;
  /** For each fragment: its sure errors over k, rounded up. */
  ranks: Counters;
  k: number;
  errorRatio: number;
  /** No more abundant k-mer needs all its copies. */
  highestForcing: number;
}

/** What a fragment's profiles show before it is known what other reads trust. */
interface Evidence {
  highest: number;
  /** Suspects that occur nowhere else, and so are sure errors. */
  loneSuspects: number;
  /** The least abundance among the other suspects, and among the rest of the k-mers. */
  leastSuspect: number;
  leastTrusted: number;
}

/** How many places away a peak may be. It is above any k, so it also spans a level stretch. */
const PEAK_REACH = 300;
/** A long read is judged this many places at a time, with what is in reach on both sides. */
const PIECE_PLACES = 8192;
/** In a level stretch: the least abundance, and the most that the highest may be of it. */
const LEVEL_FLOOR = 2;
const LEVEL_SPREAD = 2;

const profile = new Float64Array(PIECE_PLACES + 2 * PEAK_REACH);
const profileCells = new Uint8Array(profile.length);
const peaks = new Float64Array(profile.length);
const isLevel = new Uint8Array(profile.length);
const contenders = new Int32Array(profile.length);

/** Math.min(value, 0), without the branch that would be guessed wrong half the time. */
function negativePart(value: number): number {
  return value & (value >> 31);
}

/** A sliding maximum. `contenders` are the places that may yet be a peak, highest first. */
function findPeaks(places: number): void {
  for (let next = 0, first = 0, end = 0; next < places + PEAK_REACH; next++) {
    if (next < places) {
      while (end > first && profile[contenders[end - 1]] <= profile[next]) end--;
      contenders[end++] = next;
    }
    if (contenders[first] < next - 2 * PEAK_REACH) first++;
    if (next >= PEAK_REACH) peaks[next - PEAK_REACH] = profile[contenders[first]];
  }
}

/** Stretches with an abundance above `ceiling` are passed over: they cannot hold a suspect. */
function findLevelStretches(places: number, k: number, ceiling: number): void {
  isLevel.fill(0, 0, places);
  for (let last = 0, run = 0, marked = 0; last < places; last++) {
    run = profile[last] >= LEVEL_FLOOR && profile[last] <= ceiling ? run + 1 : 0;
    if (run <= k) continue;
    let least = Infinity;
    let highest = 0;
    for (let place = last - k; place <= last; place++) {
      least = Math.min(least, profile[place]);
      highest = Math.max(highest, profile[place]);
    }
    if (highest > LEVEL_SPREAD * least) continue;
    for (marked = Math.max(marked, last - k); marked <= last; marked++) isLevel[marked] = 1;
  }
}

/** Trusts what is not suspect in the piece that begins at `from`, of the read `start` up to `end`. */
function judgePiece(
  { abundances, trusted, k, errorRatio }: Judging,
  evidence: Evidence,
  slots: Slots,
  start: number,
  end: number,
  from: number,
): void {
  const { cells } = abundances;
  const to = Math.min(end, from + PIECE_PLACES);
  const first = Math.max(start, from - PEAK_REACH);
  const places = Math.min(end, to + PEAK_REACH) - first;
  // A loop that only loads has more cache misses in flight than one that also compares.
  for (let place = 0; place < places; place++) profileCells[place] = cells[slots[first + place]];
  let leastCell = CELL_OVERFLOW;
  let highestCell = 0;
  for (let place = 0; place < places; place++) {
    leastCell += negativePart(profileCells[place] - leastCell);
    highestCell -= negativePart(highestCell - profileCells[place]);
  }
  // Most reads have no suspect and no count beyond a cell, and need no profile.
  let least = leastCell;
  let highest = highestCell;
  if (highestCell === CELL_OVERFLOW || errorRatio * least <= highest) {
    least = Infinity;
    for (let place = 0; place < places; place++) {
      const cell = profileCells[place];
      const abundance = cell === CELL_OVERFLOW
        ? abundanceAt(abundances, slots[first + place])
        : cell;
      profile[place] = abundance;
      if (abundance < least) least = abundance;
      if (abundance > highest) highest = abundance;
    }
  }
  evidence.highest = Math.max(evidence.highest, highest);
  if (errorRatio * least > highest) {
    addSlots(trusted, slots, from, to);
    evidence.leastTrusted = Math.min(evidence.leastTrusted, least);
    return;
  }

  if (places > PEAK_REACH + 1) findPeaks(places);
  else peaks.fill(highest, 0, places);
  findLevelStretches(places, k, LEVEL_SPREAD * Math.ceil(highest / errorRatio));
  let { loneSuspects, leastSuspect, leastTrusted } = evidence;
  let afterSuspect = from;
  for (let at = from; at < to; at++) {
    const abundance = profile[at - first];
    if (errorRatio * abundance > peaks[at - first] || isLevel[at - first]) {
      if (abundance < leastTrusted) leastTrusted = abundance;
      continue;
    }
    if (abundance === 1) loneSuspects++;
    else if (abundance < leastSuspect) leastSuspect = abundance;
    if (afterSuspect < at) addSlots(trusted, slots, afterSuspect, at);
    afterSuspect = at + 1;
  }
  addSlots(trusted, slots, afterSuspect, to);
  evidence.loneSuspects = loneSuspects;
  evidence.leastSuspect = leastSuspect;
  evidence.leastTrusted = leastTrusted;
}

/** Also ranks most fragments, and finds most that cannot be forced, which spares them a pass each. */
const findTrusted = defineSurvey("winnow: trust", (fragment, judging: Judging) => {
  const evidence = { highest: 0, loneSuspects: 0, leastSuspect: Infinity, leastTrusted: Infinity };
  for (let mate = 0; mate < 2; mate++) {
    const [start, end] = [fragment.startOf(mate), fragment.endOf(mate)];
    for (let from = start; from < end; from += PIECE_PLACES) {
      judgePiece(judging, evidence, fragment.slots, start, end, from);
    }
  }
  const { highest, loneSuspects, leastSuspect, leastTrusted } = evidence;
  if (judging.errorRatio * leastSuspect ** 2 <= highest) return POSTPONED;
  judging.ranks[fragment.id] = Math.ceil(loneSuspects / judging.k);
  return Math.min(leastSuspect, leastTrusted) <= judging.highestForcing ? UNDECIDED : WAITING;
});

const findRank = defineSurvey("winnow: rank", ({ id, slots, start, end }, judging: Judging) => {
  const { abundances, trusted, errorRatio } = judging;
  let highest = 0;
  for (let at = start; at < end; at++) {
    highest = Math.max(highest, abundanceAt(abundances, slots[at]));
  }
  let sureErrors = 0;
  let mayBeForced = false;
  for (let at = start; at < end; at++) {
    const abundance = abundanceAt(abundances, slots[at]);
    if (hasSlot(trusted, slots[at])) mayBeForced ||= abundance <= judging.highestForcing;
    else if (errorRatio * abundance ** 2 <= highest) sureErrors++;
  }
  judging.ranks[id] = Math.ceil(sureErrors / judging.k);
  return mayBeForced ? UNDECIDED : WAITING;
});

const strikeOut = defineSurvey(
  "winnow: lost",
  ({ slots, start, end, mark }, unseen: Counters) => {
    // Threads may race here: they all write 0.
    for (let at = start; at < end; at++) unseen[slots[at]] &&= 0;
    return mark;
  },
);

async function judge(passes: Passes, rule: Rule): Promise<Judging> {
  const { index: { keys, abundances, spectrum, supply = [] }, k, totals, marks } = passes;
  const judging = {
    abundances,
    trusted: passes.array(Int32Array, slotSetLength(keys)),
    ranks: passes.array(counterType(Math.ceil(totals.mostKmers / k)), marks.length),
    k,
    errorRatio: rule.errorRatio,
    highestForcing: largest(
      spectrum,
      ([abundance]) => isForcing(abundance, rule) ? abundance : 0,
    ),
  };
  // Fragments that were set aside have no suspects.
  for (let slot = 0; slot < supply.length; slot++) if (supply[slot]) addSlot(judging.trusted, slot);
  await passes.visit({ over: [UNDECIDED], survey: findTrusted(judging) });
  return judging;
}

/** K-mers with a quota are known to be in the output. Only the others are looked for. */
async function countLosses(passes: Passes, trusted: SlotSet, rule: Rule): Promise<Findings> {
  const unseen = passes.counters(1);
  fillFromAbundance(unseen, passes.index, (abundance) => Number(abundance < rule.minAbundance));
  for (let slot = 0; slot < unseen.length; slot++) if (!hasSlot(trusted, slot)) unseen[slot] = 1;
  await passes.visit({
    over: KEPT_MARKS,
    settled: passes.settledAt(unseen, 0),
    survey: strikeOut(unseen),
  });
  const errors = { judged: 0, gone: 0 };
  let lost = 0;
  for (let slot = 0; slot < unseen.length; slot++) {
    lost += unseen[slot];
    if (hasSlot(trusted, slot)) continue;
    errors.judged++;
    errors.gone += unseen[slot];
  }
  return { lost, errors };
}

async function select(passes: Passes, rule: Rule): Promise<Findings> {
  const judging = await judge(passes, rule);
  await passes.visit({ over: [POSTPONED], survey: findRank(judging) });
  const { trusted, ranks } = judging;
  const findings = await coverQuotas(passes, rule, { backwards: true, required: trusted, ranks });
  return { ...findings, ...await countLosses(passes, trusted, rule) };
}

export const winnow: Method<WinnowOptions, Rule> = {
  ...BY_QUOTA,
  summary: "keep every k-mer but the sequencing errors, at any depth",
  citation: "The rule is thresh's own. Quotas from Durai DA, Schulz MH (2018). In silico read " +
    "normalization using set multi-cover optimization. Bioinformatics. doi:10.1093/bioinformatics/bty307",
  k: 22,
  options: {
    ...quotaOptions(1.3),
    errorRatio: {
      ...realNumber(1.01),
      help: "suspect k-mers X times rarer than their neighbours",
      default: 10,
    },
  },
  promise: { required: async (passes, rule) => (await judge(passes, rule)).trusted },
  // With no k-mer of `errorRatio` copies, a fragment has no suspect.
  focus: (rule) => ({
    isRare: (abundance) => abundance < rule.errorRatio && isForcing(abundance, rule),
    keepsIf: "all",
    mark: FORCED,
  }),
  select,
};
