// Keeps the long reads that nothing could replace, and then, from the best down, each that has a stretch which the
// kept ones still lack. D is `--depth`.
//
// A read is cut into "windows" of about 1,000 k-mers, and every eighth k-mer of a window is looked at. The window's
// "level" is the 90th percentile of the abundances above 1. A k-mer is "right" if its abundance is above 1 and above
// a fifth of the level. If that leaves fewer than a third right, it must be above half of the level.
//
// A read's "accuracy" is the share of its k-mers that are right. T is the sample's typical accuracy. It is the
// median over the reads of each one's median window, in which a read weighs as much as that window is accurate. A
// right k-mer is "wanted" D·T times, since only that share of the reads at its place have it. In a read whose
// accuracy is above 2T, half of that accuracy stands for T.
//
// A "stretch" is one window, or as many as hold about 150 right k-mers.
//
// 1. Keep each "shallow" read. None of its k-mers has more than 9 copies, or more than D/5, and its mean quality is
//    not from 2 up to 9. These reads have no say in T.
// 2. A read with an accuracy of T/10 or less is junk, or from a rare genome. Drop it if its mean quality is from 2
//    up to 9, and 3 or more below the typical read's. Otherwise keep it.
// 3. Keep each read that has a stretch which no others could cover. Its right k-mers have fewer other copies than
//    are wanted, on average, or it has only a quarter of the right k-mers that the read's accuracy promises.
// 4. Visit the rest by falling length × accuracy³. Keep a read if, in some stretch, either holds:
//    - The kept reads have its right k-mers less often than is wanted, on average. No k-mer counts for more than
//      twice what is wanted.
//    - It is from another strain, in either of two ways: "variants" fill more than a tenth of the stretch, and more
//      of it than "scarce" k-mers do. A variant is a run of k-mers that are not scarce, each kept less than half as
//      often as is wanted.
//      - Variants have k k-mers or more, and a k-mer is scarce below 4 copies or 1% of the level. A homopolymer of
//        the wrong length makes a shorter run.
//      - Variants have 2k or more, and a k-mer is scarce below 2 copies or 0.05% of the level. That takes several
//        errors that recur together.
import { highestAbundance } from "../../../../index/spectrum.ts";
import {
  arraySpec,
  type ArraySpecs,
  type Counters,
  counterSpec,
} from "../../../../runtime/memory/arrays.ts";
import { setValue, valueAt } from "../../../../runtime/memory/far_index.ts";
import { defineSweep } from "../../../../runtime/threads/sweep.ts";
import type { Foregone, Sizes } from "../../../method.ts";
import type { Fragment } from "../../../passes/fragment.ts";
import {
  DEFER,
  KEPT,
  type Mark,
  ownMark,
  REDUNDANT,
  TOO_UNEVEN,
  UNDECIDED,
  WAITING,
} from "../../../passes/marks.ts";
import type { Passes } from "../../../passes/passes.ts";
import { defineSurvey } from "../../../passes/survey.ts";
import { countKmers } from "../../../rules/depth_counts.ts";
import { hasLack, type Kept, MOST_SURPLUS } from "./lack.ts";
import { ACCURACY_STEPS, measuresOf } from "./measures.ts";
import { noWeights, type Typical, typicalOf, weigh, type Weights } from "./typical.ts";

export interface LongArrays extends Pick<Kept, "counters"> {
  /** By id, as in `Measures`. */
  accuracySteps: Uint16Array;
  supplies: Uint32Array;
}

type Measuring = LongArrays & Kept & { depth: number };
type Judging = Measuring & { typical: Typical };

/** A read is shallow if no k-mer has more copies than this, nor than this share of the depth. */
const SHALLOW_COPIES = 9;
const SHALLOW_SHARE = 1 / 5;
/** Nanopore's basecallers fail a read at about this mean quality. */
const POOR_BELOW = 9;
/** Lower qualities stand for none, as in PacBio's subreads. */
const LEAST_STATED_QUALITY = 2;
/** Junk is this far below the typical quality, and so has twice the errors. */
const JUNK_GAP = 3;
/** Up to this share of the typical accuracy, a read is junk or of a rare genome. */
const UNMATCHED_UP_TO = 1 / 10;
/** However noisy the typical read is, an accurate one is kept up to this share of the depth. */
const LEAST_DEPTH_SHARE = 1 / 2;
/** Makes whole numbers of the scores, even of short and noisy reads. */
const SCORE_SCALE = 1024;
const HIGHEST_SUPPLY = 2 ** 32 - 1;

/** It stays, whichever others do. */
const SURE = ownMark(0);
/** Reports count it with the reads that seem to have errors. */
const JUNK = TOO_UNEVEN;

function qualityOf(read: Fragment): number {
  return read.qualitySum() / read.bases(0);
}

function isPoor(read: Fragment): boolean {
  const quality = qualityOf(read);
  return quality >= LEAST_STATED_QUALITY && quality < POOR_BELOW;
}

function shallowUpTo(depth: number): number {
  return Math.min(SHALLOW_COPIES, SHALLOW_SHARE * depth);
}

/** No higher count changes a decision. */
function ceilingFor(depth: number): number {
  return Math.ceil(MOST_SURPLUS * depth);
}

function accuracyOf(read: Fragment, { accuracySteps }: LongArrays): number {
  return valueAt(accuracySteps, read.id) / ACCURACY_STEPS;
}

/** How many copies of a right k-mer make the depth in bases. */
function wantedCopies(accuracy: number, { depth, typical }: Judging): number {
  return depth * Math.max(typical.accuracy, LEAST_DEPTH_SHARE * accuracy);
}

const measure = defineSurvey("thin: measure", (read, state: Measuring & { weights: Weights }) => {
  const { abundances, depth, weights } = state;
  const { accuracySteps, usualAccuracy, level, supply } = measuresOf(abundances, read);
  const most = shallowUpTo(depth);
  if (level <= most && !isPoor(read) && read.measure(abundances.cells, 0).highest <= most) {
    return SURE;
  }
  setValue(state.accuracySteps, read.id, accuracySteps);
  setValue(state.supplies, read.id, Math.min(HIGHEST_SUPPLY, supply));
  weigh(weights, { accuracy: usualAccuracy, quality: qualityOf(read) });
  return UNDECIDED;
});

/** It defers the reads that others may replace, with their scores. */
const rank = defineSurvey("thin: rank", (read, state: Judging) => {
  const { typical, supplies } = state;
  const accuracy = accuracyOf(read, state);
  if (accuracy <= UNMATCHED_UP_TO * typical.accuracy) {
    return isPoor(read) && qualityOf(read) <= typical.quality - JUNK_GAP ? JUNK : SURE;
  }
  if (valueAt(supplies, read.id) < wantedCopies(accuracy, state)) return SURE;
  read.note = Math.floor(SCORE_SCALE * read.bases(0) * accuracy * accuracy * accuracy);
  return DEFER;
});

function isWanted(read: Fragment, state: Judging): boolean {
  const accuracy = accuracyOf(read, state);
  return hasLack(read, accuracy, state, wantedCopies(accuracy, state));
}

const findWanted = defineSurvey(
  "thin: wanted",
  (read, state: Judging) => isWanted(read, state) ? DEFER : REDUNDANT,
);

/** Shallow reads that sifting has set aside have left their copies in the index. */
const startCounts = defineSweep(
  "thin: counts",
  ({ counters, keptCopies }: { counters: Counters; keptCopies?: Uint8Array }, from, to) => {
    if (keptCopies) counters.set(keptCopies.subarray(from, to), from);
    else counters.fill(0, from, to);
  },
);

const findPoor = defineSurvey("thin: poor", (read) => isPoor(read) ? WAITING : read.mark);

/** The shallow reads, or those of them whose abundances are all `below` some number. */
export function shallowReads(depth: number, below = Infinity): Foregone {
  return {
    isRare: (abundance) => abundance <= shallowUpTo(depth) && abundance < below,
    keepsIf: "all",
    holdsBack: findPoor(),
    mark: KEPT,
    copiesThatMatter: (abundance) => Math.min(abundance, SHALLOW_COPIES),
  };
}

export function longSpecs(depth: number, { spectrum, slots, ids }: Sizes): ArraySpecs<LongArrays> {
  return {
    counters: counterSpec(Math.min(ceilingFor(depth), highestAbundance(spectrum)), slots),
    accuracySteps: arraySpec(Uint16Array, ids),
    supplies: arraySpec(Uint32Array, ids),
  };
}

async function measureAll(passes: Passes, depth: number, arrays: LongArrays): Promise<Judging> {
  const { index: { abundances }, corpus: { shape: { k } } } = passes;
  const [measuring, weights] = [{ ...arrays, abundances, depth, k }, noWeights()];
  await passes.visit({ over: [UNDECIDED], survey: measure({ ...measuring, weights }) });
  return { ...measuring, typical: typicalOf(weights) };
}

function keep(read: Fragment, { counters, depth }: Judging): Mark {
  countKmers(counters, ceilingFor(depth), read);
  return KEPT;
}

/** Decides the UNDECIDED reads. */
export async function keepBest(passes: Passes, depth: number, arrays: LongArrays): Promise<void> {
  const judging = await measureAll(passes, depth, arrays);
  const ranked = await passes.sortByNote({
    over: [UNDECIDED],
    needsSlots: false,
    survey: rank(judging),
  });
  if (!ranked.length) return await passes.replaceMarks([[SURE, KEPT]]);
  await passes.eachKmer(startCounts({ ...arrays, keptCopies: passes.index.keptCopies }));
  await passes.visit({ over: [SURE], needsSlots: false, decide: (read) => keep(read, judging) });
  await passes.visit({
    over: [UNDECIDED],
    survey: findWanted(judging),
    decide: (read) => isWanted(read, judging) ? keep(read, judging) : REDUNDANT,
  }, ranked);
}

/** For `verify`: how many reads the rule would still add to these. */
export async function countWanted(
  passes: Passes,
  depth: number,
  arrays: LongArrays,
  isKept: (id: number) => boolean,
): Promise<number> {
  const judging = await measureAll(passes, depth, arrays);
  await passes.visit({
    over: [UNDECIDED],
    needsSlots: false,
    survey: rank(judging),
    decide: () => UNDECIDED,
  });
  await passes.visit({
    over: [UNDECIDED, SURE, JUNK],
    needsSlots: false,
    decide: (read) => isKept(read.id) ? keep(read, judging) : read.mark,
  });
  await passes.visit({ over: [UNDECIDED], survey: findWanted(judging), decide: () => SURE });
  return await passes.countMarked(SURE);
}
