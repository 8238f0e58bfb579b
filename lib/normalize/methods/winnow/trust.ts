// Which k-mers are trusted, and how clean each fragment is.
import { abundanceAt, type Abundances } from "../../../index/abundances.ts";
import type { KmerIndex } from "../../../index/placement.ts";
import { typicalAbundance } from "../../../index/spectrum.ts";
import type { Counters, Span } from "../../../runtime/memory/arrays.ts";
import { type BitSet, setBit } from "../../../runtime/memory/bits.ts";
import { defineSweep } from "../../../runtime/threads/sweep.ts";
import { largest, sum } from "../../../runtime/units.ts";
import type { Trust } from "../../method.ts";
import { byCountsBelow, ifAllWithin } from "../../passes/condition.ts";
import { DEFER, ownMark, UNDECIDED, WAITING } from "../../passes/marks.ts";
import type { Passes } from "../../passes/passes.ts";
import { defineSurvey } from "../../passes/survey.ts";
import { isForcing, type QuotaRule } from "../../rules/quota.ts";
import { Profile } from "./suspects.ts";

export type Rule = QuotaRule & { errorRatio: number };

export type Arrays = {
  /** Each k-mer's standing, until the covering takes them over. */
  counters: Counters;
  trusted: BitSet;
  /** For each fragment: its sure errors over k, rounded up. */
  ranks: Counters;
};

interface Judging extends Arrays {
  abundances: Abundances;
  k: number;
  errorRatio: number;
  /** No more abundant k-mer needs all its copies. */
  highestForcing: number;
  /** Abundances that make a k-mer seen once suspect, and none of their own kind. */
  usual: Span;
}

// A k-mer's standing. It starts as the first or the last, and changes at most once.
/** Not trusted, and seen once. */
const LONE = 0;
/** Trusted, with a usual abundance. */
const USUAL = 1;
const TRUSTED = 2;
/** Trusted, and so rare that it may force its fragments. */
const TRUSTED_RARE = 3;
const UNTRUSTED = 4;
const SAFELY_TRUSTED = { from: USUAL, to: TRUSTED_RARE };

/** A fragment with a suspect that another read may yet trust. */
const UNRANKED = ownMark(0);

const profile = new Profile();

function isUntrusted(standing: number): boolean {
  return standing === LONE || standing === UNTRUSTED;
}

/** Fragments that are kept already have no suspects. */
const startStandings = defineSweep(
  "winnow: standings",
  ({ counters, index }: { counters: Counters; index: KmerIndex }, from, to) => {
    const { keptCopies, abundances: { cells } } = index;
    for (let slot = from; slot < to; slot++) {
      counters[slot] = keptCopies?.[slot] ? TRUSTED_RARE : cells[slot] === 1 ? LONE : UNTRUSTED;
    }
  },
);

/** Trusts what is not suspect. A fragment that cannot be forced is then WAITING. */
const trustAndRank = defineSurvey("winnow: trust", (fragment, judging: Judging) => {
  const { abundances: index, counters, k, errorRatio, highestForcing, usual } = judging;
  const { slots } = fragment;
  let mayBeForced = false;
  // A suspect that occurs once has no other read to trust it, so it is a sure error.
  let loneSuspects = 0;
  let otherSuspects = 0;
  for (let mate = 0; mate < 2; mate++) {
    if (!fragment.hasOutside(counters, SAFELY_TRUSTED, mate)) continue;
    const start = fragment.startOf(mate);
    const { abundances, isSuspect, places } = profile.judge(index, fragment, mate, k, errorRatio);
    for (let place = 0; place < places; place++) {
      const abundance = abundances[place];
      if (isSuspect[place]) {
        if (abundance === 1) loneSuspects++;
        else otherSuspects++;
        continue;
      }
      const isUsual = abundance >= usual.from && abundance < usual.to;
      const standing = abundance <= highestForcing ? TRUSTED_RARE : isUsual ? USUAL : TRUSTED;
      // Threads may race here: they all write the same.
      if (counters[slots[start + place]] !== standing) counters[slots[start + place]] = standing;
      mayBeForced ||= standing === TRUSTED_RARE;
    }
  }
  if (otherSuspects) return UNRANKED;
  judging.ranks[fragment.id] = Math.ceil(loneSuspects / k);
  return mayBeForced ? UNDECIDED : WAITING;
});

/** Beside usual k-mers, the lone ones are the suspects, if they are too few to be taken for a tail's. */
const rankByLone = defineSurvey("winnow: lone", (fragment, { ranks, k }: Judging) => {
  const { below: lone } = fragment;
  for (let mate = 0; mate < 2; mate++) {
    if (lone[mate] && lone[mate] > Math.min(2 * k, fragment.kmersOf(mate) - 1)) return DEFER;
  }
  ranks[fragment.id] = Math.ceil((lone[0] + lone[1]) / k);
  return WAITING;
});

const rank = defineSurvey("winnow: rank", ({ id, slots, start, end }, judging: Judging) => {
  const { abundances, counters, errorRatio } = judging;
  let highest = 0;
  for (let at = start; at < end; at++) {
    highest = Math.max(highest, abundanceAt(abundances, slots[at]));
  }
  let sureErrors = 0;
  let mayBeForced = false;
  for (let at = start; at < end; at++) {
    const standing = counters[slots[at]];
    if (standing === TRUSTED_RARE) mayBeForced = true;
    if (!isUntrusted(standing)) continue;
    sureErrors += Number(errorRatio * abundanceAt(abundances, slots[at]) ** 2 <= highest);
  }
  judging.ranks[id] = Math.ceil(sureErrors / judging.k);
  return mayBeForced ? UNDECIDED : WAITING;
});

/** Returns how many k-mers are not trusted. */
const collectTrusted = defineSweep(
  "winnow: trusted",
  ({ counters, trusted }: Arrays, from, to): number => {
    let errors = 0;
    for (let slot = from; slot < to; slot++) {
      if (isUntrusted(counters[slot])) errors++;
      else setBit(trusted, slot);
    }
    return errors;
  },
);

function judgingOf({ index, contents, corpus }: Passes, rule: Rule, arrays: Arrays): Judging {
  const { spectrum } = contents;
  const { errorRatio } = rule;
  const from = Math.max(errorRatio, typicalAbundance(spectrum) / Math.sqrt(errorRatio));
  return {
    ...arrays,
    abundances: index.abundances,
    k: corpus.shape.k,
    errorRatio,
    highestForcing: largest(spectrum, ([abundance]) => isForcing(abundance, rule) ? abundance : 0),
    usual: { from, to: errorRatio * from },
  };
}

/** Finds the trusted k-mers, and ranks the fragments whose rank their own reads show. */
export async function judge(passes: Passes, rule: Rule, arrays: Arrays): Promise<Trust> {
  const { counters, trusted } = arrays;
  const judging = judgingOf(passes, rule, arrays);
  await passes.eachKmer(startStandings({ counters, index: passes.index }));
  await passes.visit({
    over: [UNDECIDED],
    conditions: [
      // With only trusted k-mers, and no rare one, a fragment has rank 0 and cannot be forced.
      ifAllWithin(counters, SAFELY_TRUSTED, WAITING),
      byCountsBelow(counters, USUAL, rankByLone(judging), { from: LONE, to: TRUSTED }),
    ],
    survey: trustAndRank(judging),
  });
  const errors = sum(await passes.eachKmer(collectTrusted(arrays)), (errors) => errors);
  return { trusted, errors };
}

export function rankTheRest(passes: Passes, rule: Rule, arrays: Arrays): Promise<void> {
  return passes.visit({ over: [UNRANKED], survey: rank(judgingOf(passes, rule, arrays)) });
}
