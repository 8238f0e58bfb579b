// One round's verdict on a fragment. A "round" has a target T, a ceiling M, a least depth m, a percentile p, and
// targets L and H for reads with errors.
//
// 1. A k-mer's "count" is the number of fragments that hold it. A copy does not count if one of its bases scores
//    below `--min-quality`, or if the chance that all are right is below `--min-probability`. In FASTA every copy
//    counts.
// 2. Sort each read's n counts, falling. Its "high" is element ⌊0.1(n−1)⌋, and its "middle" is element ⌊(1−p)(n−1)⌋.
// 3. Its "solid" k-mers are those of at least max(m, ⌊high/125⌋). With s of them, its "depth" is element
//    ⌊(1−p)(s−1)⌋. It has none if s is below `--min-kmers`, or, where n is below that too, if s is 0.
// 4. Its "bad" k-mers are all of them if none is above 3; else, if high is 12 or more, those of at most min(3,
//    ⌊high/125⌋). For a fragment with bad k-mers, T and M both become ⌊L + (H−L)·g²⌋, where g is the share that is
//    not bad.
// 5. The fragment is dropped if no mate has a depth, or if every mate's middle is below m. Otherwise it is kept if
//    its mates' lower depth d is at most M, and else with probability T/d.
//
// For the drop-in, a read is "faulty" if its high is at most `lowthresh` or at least `edr` times its "low", the
// count at `ldp`; or if its high reaches `highthresh` and its low is at most `lowthresh`.
import { sorted } from "../../../index/sorted_counts.ts";
import type { Fragment } from "../../passes/fragment.ts";
import { KEPT, type Mark, ownMark, UNDECIDED } from "../../passes/marks.ts";
import { defineSurvey, type Survey } from "../../passes/survey.ts";
import { draw } from "../../rules/random.ts";
import type { Remaining } from "../../rules/remaining.ts";
import { type Round, ROUNDING_SLACK } from "./rounds.ts";

/** Dropped by this round, and still in the counts. */
export const JUST_REDUNDANT: Mark = ownMark(0);
export const JUST_SHALLOW: Mark = ownMark(1);
export const JUST_FAULTY: Mark = ownMark(2);

interface Judging {
  counts: Remaining;
  round: Round;
  k: number;
}

/** A percentile of the `among` highest counts of the read that is sorted. Any beyond its own are 0. */
export function percentileOf(percent: number, among: number): number {
  const rank = Math.floor((100 - percent) * (among - 1) / 100 + ROUNDING_SLACK);
  return rank < sorted.length ? sorted.fromTop(rank) : 0;
}

/** Of the read that is sorted. NaN if it has too few solid k-mers. */
export function depthOf(high: number, round: Round): number {
  const { minDepth, minKmers, errorRatio, percentile } = round;
  const solid = sorted.atLeast(Math.max(minDepth, Math.floor(high / errorRatio)));
  return solid >= (sorted.length < minKmers ? 1 : minKmers) ? percentileOf(percentile, solid) : NaN;
}

function badKmers(high: number, { highestBad, lowestTellingHigh, errorRatio }: Round): number {
  if (!sorted.atLeast(highestBad + 1)) return sorted.length;
  if (high < lowestTellingHigh) return 0;
  return sorted.length - sorted.atLeast(Math.min(highestBad, Math.floor(high / errorRatio)) + 1);
}

function isFaulty(high: number, low: number, round: Round): boolean {
  return high <= round.highestBad || high >= low * round.errorRatio ||
    (high >= round.lowestTellingHigh && low <= round.highestBad);
}

function verdict(fragment: Fragment, { counts, round, k }: Judging): Mark {
  const { minDepth, percentile, allBadTarget, fewBadTarget, isLast } = round;
  const kept = isLast ? KEPT : UNDECIDED;
  const looksForFaults = round.dropsFaulty || round.samplesOnlyFaulty || round.needsBothFaulty;
  let depth = NaN;
  let isShallow = true;
  let bad = 0;
  let faulty = 0;
  const { mates } = fragment;
  for (let mate = 0; mate < mates; mate++) {
    if (fragment.bases(mate) < round.minLength) return JUST_SHALLOW;
    const kmers = fragment.kmersOf(mate);
    if (!kmers) {
      faulty += Number(fragment.bases(mate) >= k);
      continue;
    }
    sorted.load(counts, fragment.slots, fragment.startOf(mate), fragment.endOf(mate));
    const high = percentileOf(round.highPercentile, kmers);
    const own = depthOf(high, round);
    if (Number.isNaN(depth) || (round.goesByHigherMate ? own > depth : own < depth)) depth = own;
    isShallow &&= percentileOf(percentile, kmers) < minDepth;
    bad += badKmers(high, round);
    if (!looksForFaults) continue;
    // To BBNorm, a word with an N is a k-mer that was never seen.
    const low = percentileOf(round.lowPercentile, fragment.bases(mate) - k + 1);
    faulty += Number(isFaulty(high, low, round));
    if (round.needsBothFaulty) isShallow &&= low < minDepth;
  }
  if (Number.isNaN(depth) || (isShallow && !round.sparesRare)) return JUST_SHALLOW;
  const good = 1 - bad / fragment.kmers;
  const target = bad
    ? Math.floor(allBadTarget + (fewBadTarget - allBadTarget) * good ** 2 + ROUNDING_SLACK)
    : round.target;
  const isSpared = round.sparesRare && depth <= target && depth >= round.lowestTellingHigh;
  if (round.dropsFaulty && faulty >= (round.needsBothFaulty ? mates : 1) && !isSpared) {
    return JUST_FAULTY;
  }
  const isKept = depth <= (bad ? target : round.ceiling) || (round.samplesOnlyFaulty && !faulty) ||
    draw(round.seed, 2 * fragment.id + Number(isLast)) < target / depth;
  return isKept ? kept : JUST_REDUNDANT;
}

export const judge: (judging: Judging) => Survey = defineSurvey("bbnorm: judge", verdict);
