// Judges each k-mer beside its neighbours in the read. docs/methods.md defines the terms: profile,
// peak, suspect, level stretch and sure error.
import { abundanceAt, type Abundances } from "../../../index/abundances.ts";
import {
  addSlot,
  addSlots,
  hasSlot,
  type SlotSet,
  slotSetLength,
} from "../../../index/slot_set.ts";
import type { Slots } from "../../../index/slots.ts";
import { totalKmers } from "../../../index/spectrum.ts";
import { CELL_OVERFLOW, SUMMARY_LEAST_SHIFT, SUMMARY_ONES_SHIFT } from "../../../kmer/layout.ts";
import { largest, sum } from "../../../runtime/units.ts";
import type { Fragment } from "../../passes/fragment.ts";
import { countMarks, POSTPONED, UNDECIDED, WAITING } from "../../passes/marks.ts";
import { type Counters, counterType, type Passes } from "../../passes/passes.ts";
import { defineSurvey } from "../../passes/survey.ts";
import { isForcing, type QuotaRule } from "../../rules/quota.ts";

export type Rule = QuotaRule & { errorRatio: number };

export interface Judging {
  abundances: Abundances;
  trusted: SlotSet;
  /** For each fragment: its sure errors over k, rounded up. */
  ranks: Counters;
  /** The fragments that have a suspect. */
  doubtful: SlotSet;
  k: number;
  errorRatio: number;
  /** No more abundant k-mer needs all its copies. */
  highestForcing: number;
  /** Counts the reads that end in a k-mer of at least `commonAbundance`, and start in far rarer ones. */
  tailed: BigInt64Array;
  commonAbundance: number;
  /** If plain fragments are not visited: how many copies of each k-mer are suspect. */
  suspected?: Uint8Array;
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
/** A sequence is common if there is a copy for this share of the reads. */
const COMMON_SHARE = 0.02;

const profile = new Float64Array(PIECE_PLACES + 2 * PEAK_REACH);
const profileCells = new Uint8Array(profile.length);
const peaks = new Float64Array(profile.length);
const isLevel = new Uint8Array(profile.length);
const contenders = new Int32Array(profile.length);
/** For each place of a whole read. */
let isSuspect = new Uint8Array(PIECE_PLACES);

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

/** Finds the suspects in the piece that begins at `from`, of the read `start` up to `end`. False if it has none. */
function judgePiece(
  { abundances, k, errorRatio }: Judging,
  evidence: Evidence,
  slots: Slots,
  start: number,
  end: number,
  from: number,
): boolean {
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
    isSuspect.fill(0, from - start, to - start);
    evidence.leastTrusted = Math.min(evidence.leastTrusted, least);
    return false;
  }

  if (places > PEAK_REACH + 1) findPeaks(places);
  else peaks.fill(highest, 0, places);
  findLevelStretches(places, k, LEVEL_SPREAD * Math.ceil(highest / errorRatio));
  for (let at = from; at < to; at++) {
    const place = at - first;
    isSuspect[at - start] = Number(errorRatio * profile[place] <= peaks[place] && !isLevel[place]);
  }
  return true;
}

/** A run of suspects that is too long and too good to be errors lies beside something abundant. */
function acquitLongRuns(places: number, doubts: Uint8Array | undefined, k: number): void {
  const isGood = (place: number): boolean => !doubts || !(doubts[place >> 3] >> (place & 7) & 1);
  for (let start = 0, end = 0; start < places; start = ++end) {
    while (end < places && isSuspect[end]) end++;
    if (2 * (end - start) <= Math.min(places, PEAK_REACH)) continue;
    let good = 0;
    for (let place = start; place < end; place++) good += Number(isGood(place));
    if (good <= 2 * k) continue;
    for (let place = start; place < end; place++) if (isGood(place)) isSuspect[place] = 0;
  }
}

/** Whether its last k-mer is common, and far more so than any in its first third. */
function hasTail(judging: Judging, slots: Slots, start: number, end: number): boolean {
  const last = abundanceAt(judging.abundances, slots[end - 1]);
  if (last < judging.commonAbundance) return false;
  for (let at = start; at < start + (end - start) / 3; at++) {
    if (judging.errorRatio * abundanceAt(judging.abundances, slots[at]) > last) return false;
  }
  return true;
}

function judgeRead(judging: Judging, evidence: Evidence, fragment: Fragment, mate: number): void {
  const { abundances, trusted, suspected, k } = judging;
  const { slots } = fragment;
  const [start, end] = [fragment.startOf(mate), fragment.endOf(mate)];
  if (isSuspect.length < end - start) isSuspect = new Uint8Array(2 * (end - start));
  let hasSuspects = false;
  for (let from = start; from < end; from += PIECE_PLACES) {
    hasSuspects = judgePiece(judging, evidence, slots, start, end, from) || hasSuspects;
  }
  if (!hasSuspects) return addSlots(trusted, slots, start, end);
  acquitLongRuns(end - start, fragment.doubts(mate), k);
  if (hasTail(judging, slots, start, end)) Atomics.add(judging.tailed, 0, 1n);
  for (let at = start; at < end; at++) {
    const abundance = abundanceAt(abundances, slots[at]);
    if (!isSuspect[at - start]) {
      addSlot(trusted, slots[at]);
      evidence.leastTrusted = Math.min(evidence.leastTrusted, abundance);
    } else if (abundance === 1) {
      evidence.loneSuspects++;
    } else {
      evidence.leastSuspect = Math.min(evidence.leastSuspect, abundance);
      if (suspected) Atomics.add(suspected, slots[at], 1);
    }
  }
}

/** Also ranks most fragments, and finds most that cannot be forced, which spares them a pass each. */
const findTrusted = defineSurvey("winnow: trust", (fragment, judging: Judging) => {
  const evidence = { highest: 0, loneSuspects: 0, leastSuspect: Infinity, leastTrusted: Infinity };
  for (let mate = 0; mate < 2; mate++) judgeRead(judging, evidence, fragment, mate);
  const { highest, loneSuspects, leastSuspect, leastTrusted } = evidence;
  if (loneSuspects || leastSuspect < Infinity) addSlot(judging.doubtful, fragment.id);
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

/**
 * In a plain fragment, the k-mers seen once are suspect and no others are. Its summary shows that,
 * and its rank, without a lookup.
 */
const findPlain = defineSurvey(
  "winnow: plain",
  (
    fragment,
    { summaries, ranks, doubtful, k, errorRatio, highestForcing }: Judging & {
      summaries: Uint32Array;
    },
  ) => {
    const summary = summaries[fragment.id];
    const highest = summary & CELL_OVERFLOW;
    const least = summary >> SUMMARY_LEAST_SHIFT & CELL_OVERFLOW;
    const lone = summary >>> SUMMARY_ONES_SHIFT;
    const isEven = highest < CELL_OVERFLOW && errorRatio * least > highest &&
      least > highestForcing;
    const shorterMate = Math.min(fragment.kmersOf(0) || Infinity, fragment.kmersOf(1) || Infinity);
    const peaksAreNear = least >= errorRatio && lone <= 2 * k && 3 * lone < shorterMate;
    if (!isEven || (lone && !peaksAreNear)) return UNDECIDED;
    if (lone) addSlot(doubtful, fragment.id);
    ranks[fragment.id] = Math.ceil(lone / k);
    return WAITING;
  },
);

/** Returns whether plain fragments were looked for. They are WAITING, and not yet trusted. */
async function setPlainAside(outer: Passes, judging: Judging): Promise<boolean> {
  using passes = outer.nested();
  const { spectrum } = passes.index;
  const middling = sum(
    spectrum,
    ([abundance, kmers]) =>
      abundance >= judging.errorRatio && abundance < CELL_OVERFLOW ? abundance * kmers : 0,
  );
  const likelyPlain = countMarks(passes.marks)[UNDECIDED] * middling / totalKmers(spectrum) / 2;
  const summaries = await passes.trySummarizing([UNDECIDED], likelyPlain);
  if (!summaries) return false;
  await passes.visit({
    over: [UNDECIDED],
    partitionLimit: 0,
    survey: findPlain({ ...judging, summaries }),
  });
  return true;
}

/** Finds the trusted k-mers. A fragment that cannot be ranked yet is POSTPONED. */
export async function judge(passes: Passes, rule: Rule): Promise<Judging> {
  const { index: { keys, abundances, spectrum, supply = [] }, k, totals, marks } = passes;
  const judging = {
    abundances,
    trusted: passes.array(Int32Array, slotSetLength(keys)),
    ranks: passes.array(counterType(Math.ceil(totals.mostKmers / k)), marks.length),
    doubtful: passes.array(Int32Array, slotSetLength(marks.length)),
    k,
    errorRatio: rule.errorRatio,
    tailed: passes.array(BigInt64Array, 1),
    commonAbundance: COMMON_SHARE * totals.reads,
    highestForcing: largest(
      spectrum,
      ([abundance]) => isForcing(abundance, rule) ? abundance : 0,
    ),
  };
  // Fragments that were set aside have no suspects.
  for (let slot = 0; slot < supply.length; slot++) if (supply[slot]) addSlot(judging.trusted, slot);
  const hasPlain = await setPlainAside(passes, judging);
  using trusting = passes.nested();
  const suspected = hasPlain ? trusting.array(Uint8Array, keys) : undefined;
  await trusting.visit({ over: [UNDECIDED], survey: findTrusted({ ...judging, suspected }) });
  // Every suspect copy was visited, but for lone ones. So any other copy earns the k-mer its trust.
  for (let slot = 0; suspected && slot < keys; slot++) {
    const cell = abundances.cells[slot];
    if (cell > 1 && cell < CELL_OVERFLOW && suspected[slot] < cell) addSlot(judging.trusted, slot);
  }
  return judging;
}

export function rankPostponed(passes: Passes, judging: Judging): Promise<void> {
  return passes.visit({ over: [POSTPONED], survey: findRank(judging) });
}
