// Which k-mers are trusted: each copy of a k-mer votes.
//
// R is `--error-ratio`, 10 by default. A read's "profile" is the abundances of its k-mers, in order. A copy has the
// abundance a, and its "peak" is the highest abundance within 300 places of it.
//
// 1. A copy is "suspect" if R·a is at most its peak. There are two exceptions:
//    - It lies in a "level stretch": k+1 places in a row, each of abundance 2 or more, and none above twice the
//      least. One wrong base makes only k k-mers, so this is more likely a rare exon or strain.
//    - It lies beside a "tail", such as poly-G or an adapter. That shows as a run of suspects longer than half of
//      the profile, or than 150 places. If more than 2k of the run's k-mers are "good", with no poor base, those are
//      not suspect.
// 2. Each run of suspects has two "edges": the last base of its first k-mer, and the first base of its last. Wrong
//    bases would be there. An edge at the read's end does not count. If neither edge is poor, a copy in the run is
//    "vouched for" in either of two cases:
//    - It "recurs" too often for chance: a is 3 or more, and both R·a² and R²·a are above its peak.
//    - It is as deep as "ordinary" sequence: a is at least 6, and at least M/4. Take all copies of the k-mers of
//      abundance 6 or more that are trusted without this case; M is the tenth percentile of their abundances.
// 3. A copy votes for its k-mer if it is not suspect, or if it is vouched for. A k-mer is trusted if at least half
//    of its copies vote for it.
// 4. A fragment with no abundance of R or more is too shallow to judge, and all its k-mers are trusted.
import {
  abundanceAtShare,
  highestAbundance,
  kmersFrom,
  type Spectrum,
  SpectrumBuilder,
  spectrumWithout,
} from "../../index/spectrum.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import {
  type ArraySpec,
  arraySpec,
  type ArraySpecs,
  type Counters,
} from "../../runtime/memory/arrays.ts";
import { type BitSet, bitSetSpec } from "../../runtime/memory/bits.ts";
import { realNumber } from "../../runtime/option_kinds.ts";
import type { MethodOption, Sizes, Trust } from "../method.ts";
import type { Fragment } from "../passes/fragment.ts";
import { DEFER, ownMark, UNDECIDED } from "../passes/marks.ts";
import type { Passes } from "../passes/passes.ts";
import { addKmers } from "../passes/strips.ts";
import { defineSurvey } from "../passes/survey.ts";
import { acquitLoneKmers, addDissent, countVotes, type Dissent } from "./dissent.ts";
import { fillMagnitudes, glance } from "./glance.ts";
import { noteRange, type Ranges } from "./ranges.ts";
import { SuspectRuns } from "./runs.ts";
import { LEAST_RECURRING, profile, RECURRING, SUSPECT } from "./suspects.ts";

export const ERROR_RATIO: MethodOption = {
  ...realNumber(1.01),
  help: "suspect k-mers X times rarer than their neighbours",
  default: 10,
};

/** After the vote, a method may use `counters` for its own ends. */
export type VoteArrays = Pick<Dissent, "counters" | "largeDissent"> & { trusted: BitSet };

interface Voting extends Dissent {
  ranges: Ranges | undefined;
  k: number;
  errorRatio: number;
}

/** No rarer k-mer is as deep as ordinary sequence, or has a say in how deep that is. */
const LEAST_ORDINARY = 6;
/** The sample's depth is this low a quantile, so that repeats do not raise it even where they are most of a genome. */
const DEPTH_QUANTILE = 0.1;
/** Chance may leave ordinary sequence this many times below that depth. */
const DEPTH_LEEWAY = 4;

/** A fragment with a vote that the second round may take back. */
const MAY_RELENT = ownMark(0);

const runs = new SuspectRuns(profile);

/** `counters` must be for one byte or more. */
export function voteSpecs(counters: ArraySpec<Counters>, sizes: Sizes): ArraySpecs<VoteArrays> {
  return {
    counters,
    largeDissent: arraySpec(Uint32Array, Math.ceil(kmersFrom(sizes.spectrum, CELL_OVERFLOW))),
    trusted: bitSetSpec(sizes.slots),
  };
}

function findRuns(fragment: Fragment, mate: number, { abundances, k, errorRatio }: Voting): void {
  profile.judge(abundances, fragment, mate, k, errorRatio);
  runs.restart(fragment, mate, k);
}

/** Each suspect votes against its k-mer, unless it recurs between good edges. Returns whether any may relent. */
function voteIn(fragment: Fragment, mate: number, voting: Voting): boolean {
  findRuns(fragment, mate, voting);
  acquitLoneKmers(voting, fragment, mate, profile);
  const { abundances, findings } = profile;
  const first = fragment.startOf(mate);
  let mayRelent = false;
  while (runs.next()) {
    const { slots } = fragment;
    // The edges matter only to a k-mer that is common enough to recur, and few errors are.
    const hasGoodEdges = runs.highest >= LEAST_RECURRING && runs.hasGoodEdges();
    for (let place = runs.start; place < runs.end; place++) {
      if (hasGoodEdges && findings[place] === RECURRING) continue;
      addDissent(voting, slots[first + place], abundances[place], 1);
      mayRelent ||= hasGoodEdges && abundances[place] >= LEAST_ORDINARY;
    }
  }
  return mayRelent;
}

/** It defers the fragments that are too shallow to judge. */
const firstRound = defineSurvey("trust: vote", (fragment, voting: Voting) => {
  let floor = Infinity;
  let ceiling = 0;
  let highestSuspect = 0;
  let mayRelent = false;
  // It has no suspect, but beside a deep mate its lone k-mers must be acquitted.
  let shallowMate: number | undefined;
  for (let mate = 0; mate < 2; mate++) {
    if (!fragment.kmersOf(mate)) continue;
    const isSettled = glance.settles(fragment, mate, voting);
    if (isSettled) glance.addDissent(fragment, voting);
    else if (voteIn(fragment, mate, voting)) mayRelent = true;
    if (isSettled && glance.ceiling < voting.errorRatio) shallowMate = mate;
    floor = Math.min(floor, glance.floor);
    ceiling = Math.max(ceiling, isSettled ? glance.ceiling : profile.highest);
    highestSuspect = Math.max(highestSuspect, glance.highest);
  }
  if (voting.ranges) noteRange(voting.ranges, fragment.id, floor, ceiling, highestSuspect > 0);
  if (ceiling < voting.errorRatio) return DEFER;
  if (shallowMate !== undefined) voteIn(fragment, shallowMate, voting);
  return mayRelent || highestSuspect >= LEAST_ORDINARY ? MAY_RELENT : UNDECIDED;
});

/** Between good edges, a suspect that is as deep as ordinary sequence takes its vote back. */
const secondRound = defineSurvey(
  "trust: relent",
  (fragment, voting: Voting & { ordinary: number }) => {
    for (let mate = 0; mate < 2; mate++) {
      if (!fragment.kmersOf(mate)) continue;
      if (glance.settles(fragment, mate, voting) && glance.highest < voting.ordinary) continue;
      findRuns(fragment, mate, voting);
      const { abundances, findings } = profile;
      const first = fragment.startOf(mate);
      while (runs.next()) {
        if (!runs.hasGoodEdges()) continue;
        const { slots } = fragment;
        for (let place = runs.start; place < runs.end; place++) {
          if (findings[place] !== SUSPECT || abundances[place] < voting.ordinary) continue;
          addDissent(voting, slots[first + place], abundances[place], -1);
        }
      }
    }
    return UNDECIDED;
  },
);

/** From which abundance on a k-mer is as deep as ordinary sequence. */
function leastOrdinary(trusted: Spectrum): number {
  const deep = trusted.filter(([abundance]) => abundance >= LEAST_ORDINARY);
  return Math.max(LEAST_ORDINARY, abundanceAtShare(deep, DEPTH_QUANTILE) / DEPTH_LEEWAY);
}

/**
 * The UNDECIDED fragments vote, and stay UNDECIDED. Any that sifting has set aside must be shallow. Those that
 * vote fill in their `ranges`, if a method wants them.
 */
export async function vote(
  passes: Passes,
  errorRatio: number,
  arrays: VoteArrays,
  ranges?: Ranges,
): Promise<Trust> {
  const { index: { abundances, keptCopies, slots }, corpus: { shape: { k }, whole } } = passes;
  const { trusted, largeDissent } = arrays;
  const voting = { counters: arrays.counters, largeDissent, abundances, k, errorRatio, ranges };
  async function findErrors(): Promise<Spectrum> {
    return SpectrumBuilder.mergeFlat(
      await passes.eachKmer(countVotes({ ...voting, trusted, keptCopies })),
    );
  }

  const counters = abundances.cells;
  await passes.eachKmer(fillMagnitudes(voting));
  await passes.visit({
    over: [UNDECIDED],
    counters,
    survey: firstRound(voting),
    lastStep: addKmers(slots, trusted),
  });
  let errors = await findErrors();

  const ordinary = leastOrdinary(spectrumWithout(whole.spectrum, errors));
  if (highestAbundance(errors) >= ordinary) {
    const survey = secondRound({ ...voting, ordinary });
    await passes.visit({ over: [MAY_RELENT], counters, survey });
    errors = await findErrors();
  }
  await passes.replaceMarks([[MAY_RELENT, UNDECIDED]]);
  return { trusted, errors };
}
