// How clean each fragment is.
import type { Abundances } from "../../../index/abundances.ts";
import type { Counters } from "../../../runtime/memory/arrays.ts";
import { setValue } from "../../../runtime/memory/far_index.ts";
import { largest } from "../../../runtime/units.ts";
import type { QuotaRule, Trust } from "../../method.ts";
import { ownMark, UNDECIDED, WAITING } from "../../passes/marks.ts";
import type { Passes } from "../../passes/passes.ts";
import { defineSurvey } from "../../passes/survey.ts";
import { isForcing } from "../../rules/quota.ts";
import { Profile } from "./suspects.ts";
import { judge, type Standings, TRUSTED, TRUSTED_RARE, trustMate, UNTRUSTED } from "./trust.ts";

export type Rule = QuotaRule & { errorRatio: number };

export type Arrays = Standings & {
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

/** A fragment with a suspect that another read may yet trust. */
const UNRANKED = ownMark(0);

/** One for each mate. */
const profiles = [new Profile(), new Profile()];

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
    const profile = profiles[mate].judge(index, fragment, mate, k, errorRatio);
    if (trustMate(counters, fragment, mate, profile, highestForcing)) mayBeForced = true;
    const { abundances, isSuspect, places } = profile;
    for (let place = 0; place < places; place++) {
      if (!isSuspect[place]) continue;
      if (abundances[place] === 1) loneSuspects++;
      else otherSuspects++;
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

export async function judgeAndRank(passes: Passes, rule: Rule, arrays: Arrays): Promise<Trust> {
  const { index: { abundances }, spectrum, corpus } = passes;
  const judging = {
    ...arrays,
    abundances,
    k: corpus.shape.k,
    errorRatio: rule.errorRatio,
    highestForcing: largest(spectrum, ([abundance]) => isForcing(abundance, rule) ? abundance : 0),
  };
  const trust = await judge(passes, arrays, trustAndRank(judging));
  await passes.visit({ over: [UNRANKED], counters: abundances.cells, survey: rank(judging) });
  return trust;
}
