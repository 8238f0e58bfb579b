// Which k-mers are trusted, and how clean each fragment is.
import { abundanceAt, type Abundances } from "../../../index/abundances.ts";
import type { KmerIndex } from "../../../index/placement.ts";
import { addSlot, type SlotSet } from "../../../index/slot_set.ts";
import type { Counters } from "../../../runtime/memory/arrays.ts";
import { defineSweep } from "../../../runtime/threads/sweep.ts";
import { largest, sum } from "../../../runtime/units.ts";
import type { Trust } from "../../method.ts";
import { anyReaches, ifNoneReaches } from "../../passes/condition.ts";
import { ownMark, UNDECIDED, WAITING } from "../../passes/marks.ts";
import type { Passes } from "../../passes/passes.ts";
import { defineSurvey } from "../../passes/survey.ts";
import { isForcing, type QuotaRule } from "../../rules/quota.ts";
import { Profile } from "./suspects.ts";

export type Rule = QuotaRule & { errorRatio: number };

export type Arrays = {
  /** Each k-mer's standing, until the covering takes them over. */
  counters: Counters;
  trusted: SlotSet;
  /** For each fragment: its sure errors over k, rounded up. */
  ranks: Counters;
};

interface Judging extends Arrays {
  abundances: Abundances;
  k: number;
  errorRatio: number;
  /** No more abundant k-mer needs all its copies. */
  highestForcing: number;
}

// A k-mer's standing. It only ever falls from the last to one of the others.
const TRUSTED = 0;
/** Trusted, and so rare that it may force its fragments. */
const TRUSTED_RARE = 1;
const UNTRUSTED = 2;

/** A fragment with a suspect that another read may yet trust. */
const UNRANKED = ownMark(0);

const profile = new Profile();

/** Fragments that are kept already have no suspects. */
const startStandings = defineSweep(
  "winnow: standings",
  (
    { counters, keptCopies }: Pick<Arrays, "counters"> & Pick<KmerIndex, "keptCopies">,
    from,
    to,
  ) => {
    for (let slot = from; slot < to; slot++) {
      counters[slot] = keptCopies?.[slot] ? TRUSTED_RARE : UNTRUSTED;
    }
  },
);

/** Trusts what is not suspect. A fragment that cannot be forced is then WAITING. */
const trustAndRank = defineSurvey("winnow: trust", (fragment, judging: Judging) => {
  const { counters, k, errorRatio, highestForcing } = judging;
  const { slots } = fragment;
  let mayBeForced = false;
  // A suspect that occurs once has no other read to trust it, so it is a sure error.
  let loneSuspects = 0;
  let otherSuspects = 0;
  for (let mate = 0; mate < 2; mate++) {
    const start = fragment.startOf(mate);
    if (!anyReaches(counters, TRUSTED_RARE, slots, start, fragment.endOf(mate))) continue;
    const { abundances, isSuspect, places } = profile.judge(
      judging.abundances,
      fragment,
      mate,
      k,
      errorRatio,
    );
    for (let place = 0; place < places; place++) {
      const abundance = abundances[place];
      if (isSuspect[place]) {
        if (abundance === 1) loneSuspects++;
        else otherSuspects++;
      } else if (abundance <= highestForcing) {
        // Threads may race here: they all write the same.
        counters[slots[start + place]] = TRUSTED_RARE;
        mayBeForced = true;
      } else if (counters[slots[start + place]] !== TRUSTED) {
        counters[slots[start + place]] = TRUSTED;
      }
    }
  }
  if (otherSuspects) return UNRANKED;
  judging.ranks[fragment.id] = Math.ceil(loneSuspects / k);
  return mayBeForced ? UNDECIDED : WAITING;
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
    if (standing === UNTRUSTED && errorRatio * abundanceAt(abundances, slots[at]) ** 2 <= highest) {
      sureErrors++;
    }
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
      if (counters[slot] === UNTRUSTED) errors++;
      else addSlot(trusted, slot);
    }
    return errors;
  },
);

function judgingOf({ index, contents, corpus }: Passes, rule: Rule, arrays: Arrays): Judging {
  const highestForcing = largest(
    contents.spectrum,
    ([abundance]) => isForcing(abundance, rule) ? abundance : 0,
  );
  return {
    ...arrays,
    abundances: index.abundances,
    k: corpus.shape.k,
    errorRatio: rule.errorRatio,
    highestForcing,
  };
}

/** Finds the trusted k-mers, and ranks the fragments whose rank their own reads show. */
export async function judge(passes: Passes, rule: Rule, arrays: Arrays): Promise<Trust> {
  const { counters, trusted } = arrays;
  await passes.eachKmer(startStandings({ counters, keptCopies: passes.index.keptCopies }));
  await passes.visit({
    over: [UNDECIDED],
    // With only trusted k-mers, and no rare one, a fragment has rank 0 and cannot be forced.
    condition: ifNoneReaches(counters, TRUSTED_RARE, WAITING),
    survey: trustAndRank(judgingOf(passes, rule, arrays)),
  });
  return {
    trusted,
    errors: sum(await passes.eachKmer(collectTrusted(arrays)), (errors) => errors),
  };
}

export function rankTheRest(passes: Passes, rule: Rule, arrays: Arrays): Promise<void> {
  return passes.visit({ over: [UNRANKED], survey: rank(judgingOf(passes, rule, arrays)) });
}
