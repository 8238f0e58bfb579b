// Which k-mers are trusted, and how clean each fragment is.
import type { Abundances } from "../../../index/abundances.ts";
import type { Counters } from "../../../runtime/memory/arrays.ts";
import { addNonZero, type BitSet } from "../../../runtime/memory/bits.ts";
import { setValue } from "../../../runtime/memory/far_index.ts";
import { defineSweep } from "../../../runtime/threads/sweep.ts";
import { largest, sum } from "../../../runtime/units.ts";
import type { Trust } from "../../method.ts";
import { ownMark, UNDECIDED, WAITING } from "../../passes/marks.ts";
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
}

// A k-mer's standing. It changes at most once.
const UNTRUSTED = 0;
const TRUSTED = 1;
/** Trusted, and so rare that it may force its fragments. */
const TRUSTED_RARE = 2;

/** A fragment with a suspect that another read may yet trust. */
const UNRANKED = ownMark(0);

/** One for each mate. */
const profiles = [new Profile(), new Profile()];

/** Fragments that are kept already have no suspects. */
const startStandings = defineSweep(
  "winnow: standings",
  ({ counters, keptCopies }: { counters: Counters; keptCopies: Uint8Array }, from, to) => {
    const [own, copies] = [counters.subarray(from, to), keptCopies.subarray(from, to)];
    for (let at = 0; at < own.length; at++) own[at] = TRUSTED_RARE * Number(copies[at] > 0);
  },
);

/** Trusts what is not suspect. A fragment that cannot be forced is then WAITING. */
const trustAndRank = defineSurvey("winnow: trust", (fragment, judging: Judging) => {
  const { abundances: index, counters, k, errorRatio, highestForcing } = judging;
  fragment.compare(counters, TRUSTED, TRUSTED_RARE);
  const mates = Number(fragment.outsideIn(0) > 0) | Number(fragment.outsideIn(1) > 0) << 1;
  // With only trusted k-mers, and no rare one, a fragment has rank 0 and cannot be forced.
  if (!mates) return WAITING;
  let mayBeForced = false;
  // A suspect that occurs once has no other read to trust it, so it is a sure error.
  let loneSuspects = 0;
  let otherSuspects = 0;
  for (let mate = 0; mate < 2; mate++) {
    if (!(mates >> mate & 1)) continue;
    const start = fragment.startOf(mate);
    const profile = profiles[mate];
    const { abundances, isSuspect, places } = profile.judge(index, fragment, mate, k, errorRatio);
    const standings = fragment.values(counters, mate);
    for (let place = 0; place < places; place++) {
      const abundance = abundances[place];
      if (isSuspect[place]) {
        if (abundance === 1) loneSuspects++;
        else otherSuspects++;
        continue;
      }
      const standing = abundance <= highestForcing ? TRUSTED_RARE : TRUSTED;
      // Threads may race here: they all write the same.
      if (standings[place] !== standing) {
        setValue(counters, fragment.slots[start + place], standing);
      }
      mayBeForced ||= standing === TRUSTED_RARE;
    }
  }
  if (otherSuspects) return UNRANKED;
  setValue(judging.ranks, fragment.id, Math.ceil(loneSuspects / k));
  return mayBeForced ? UNDECIDED : WAITING;
});

const rank = defineSurvey("winnow: rank", (fragment, judging: Judging) => {
  const { abundances: index, counters, errorRatio } = judging;
  const mayBeForced = fragment.compare(counters, TRUSTED, TRUSTED_RARE).above > 0;
  const highest = Math.max(
    profiles[0].load(index, fragment, 0).highest,
    profiles[1].load(index, fragment, 1).highest,
  );
  let sureErrors = 0;
  for (let mate = 0; mate < 2; mate++) {
    if (!fragment.belowIn(mate)) continue;
    const { abundances, places } = profiles[mate];
    const standings = fragment.values(counters, mate);
    for (let place = 0; place < places; place++) {
      if (standings[place] !== UNTRUSTED) continue;
      sureErrors += Number(errorRatio * abundances[place] ** 2 <= highest);
    }
  }
  setValue(judging.ranks, fragment.id, Math.ceil(sureErrors / judging.k));
  return mayBeForced ? UNDECIDED : WAITING;
});

/** Returns how many k-mers are not trusted. */
const collectTrusted = defineSweep(
  "winnow: trusted",
  ({ counters, trusted }: Arrays, from, to): number => {
    return to - from - addNonZero(trusted, counters, from, to);
  },
);

function judgingOf({ index, spectrum, corpus }: Passes, rule: Rule, arrays: Arrays): Judging {
  const { errorRatio } = rule;
  return {
    ...arrays,
    abundances: index.abundances,
    k: corpus.shape.k,
    errorRatio,
    highestForcing: largest(spectrum, ([abundance]) => isForcing(abundance, rule) ? abundance : 0),
  };
}

/** Finds the trusted k-mers, and ranks the fragments whose rank their own reads show. */
export async function judge(passes: Passes, rule: Rule, arrays: Arrays): Promise<Trust> {
  const { counters, trusted } = arrays;
  const judging = judgingOf(passes, rule, arrays);
  const { keptCopies } = passes.index;
  if (keptCopies) await passes.eachKmer(startStandings({ counters, keptCopies }));
  await passes.visit({ over: [UNDECIDED], counters, survey: trustAndRank(judging) });
  const errors = sum(await passes.eachKmer(collectTrusted(arrays)), (errors) => errors);
  return { trusted, errors };
}

export function rankTheRest(passes: Passes, rule: Rule, arrays: Arrays): Promise<void> {
  return passes.visit({
    over: [UNRANKED],
    counters: passes.index.abundances.cells,
    survey: rank(judgingOf(passes, rule, arrays)),
  });
}
