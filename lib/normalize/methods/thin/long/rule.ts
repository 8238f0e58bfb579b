// What `thin` does with long reads: it visits the best first, and keeps each that has a stretch which the kept
// ones still lack. docs/methods.md states the rule.
import type { Abundances } from "../../../../index/abundances.ts";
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
import type { Pass } from "../../../passes/visit.ts";
import { countKmers } from "../../../rules/depth_counts.ts";
import {
  ACCURACY_STEPS,
  noWeights,
  type Typical,
  typicalOf,
  weigh,
  type Weights,
} from "./typical.ts";
import { MOST_SURPLUS, windows } from "./windows.ts";

export interface LongArrays {
  /** By slot: the copies in the kept reads. */
  counters: Counters;
  /** By id, in ACCURACY_STEPS. */
  accuracies: Uint16Array;
}

interface Judging extends LongArrays {
  abundances: Abundances;
  depth: number;
  k: number;
}

/** A read is shallow if no k-mer has more copies than this, nor than this share of the depth. */
const SHALLOW_COPIES = 6;
const SHALLOW_SHARE = 1 / 8;
/** Nanopore's basecallers fail a read at about this mean quality. */
const POOR_BELOW = 9;
/** Lower qualities stand for none, as in PacBio's subreads. */
const LEAST_STATED_QUALITY = 2;
/** Junk is this far below the typical quality, and so has twice the errors. */
const JUNK_GAP = 3;
/** Below this share of the typical accuracy, a read is junk or of a rare genome. */
const UNMATCHED_BELOW = 1 / 10;
/** However noisy the typical read is, an accurate one is kept up to this share of the depth. */
const LEAST_DEPTH_SHARE = 1 / 2;
/** Makes whole numbers of the scores, even of short and noisy reads. */
const SCORE_SCALE = 1024;

const SHALLOW = ownMark(0);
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

/** Step 1. It defers all but the shallow reads, with their scores. */
const measure = defineSurvey("thin: measure", (read, state: Judging & { weights: Weights }) => {
  const { abundances, accuracies, depth, weights } = state;
  const isShallow = read.measure(abundances.cells, 0).highest <= shallowUpTo(depth);
  if (isShallow && !isPoor(read)) return SHALLOW;
  const { overall, usual } = windows.load(abundances, read).accuracy();
  setValue(accuracies, read.id, Math.round(overall * ACCURACY_STEPS));
  weigh(weights, { accuracy: usual, quality: qualityOf(read) });
  read.note = Math.floor(SCORE_SCALE * read.bases(0) * overall * overall * overall);
  return DEFER;
});

/** Beside the reads that are kept so far. With more of those, only KEPT can change. */
function verdictOn(read: Fragment, state: Judging & { typical: Typical }): Mark {
  const { abundances, accuracies, counters, depth, k, typical } = state;
  const accuracy = valueAt(accuracies, read.id) / ACCURACY_STEPS;
  if (accuracy <= UNMATCHED_BELOW * typical.accuracy) {
    return isPoor(read) && qualityOf(read) <= typical.quality - JUNK_GAP ? JUNK : KEPT;
  }
  const copies = depth * Math.max(typical.accuracy, LEAST_DEPTH_SHARE * accuracy);
  const hasLack = windows.load(abundances, read).hasLack(read, { counters, copies, accuracy, k });
  return hasLack ? KEPT : REDUNDANT;
}

const findWanted = defineSurvey("thin: wanted", (read, state: Judging & { typical: Typical }) => {
  const verdict = verdictOn(read, state);
  return verdict === KEPT ? DEFER : verdict;
});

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
  const highest = Math.min(ceilingFor(depth), highestAbundance(spectrum));
  return { counters: counterSpec(highest, slots), accuracies: arraySpec(Uint16Array, ids) };
}

/** The steps that a selection and its check share. */
class LongReads {
  readonly #judging: Judging;
  readonly #weights = noWeights();

  constructor(readonly passes: Passes, depth: number, { counters, accuracies }: LongArrays) {
    const { index: { abundances }, corpus: { shape: { k } } } = passes;
    this.#judging = { counters, accuracies, abundances, depth, k };
  }

  get measuring(): Pass {
    return { over: [UNDECIDED], survey: measure({ ...this.#judging, weights: this.#weights }) };
  }

  /** Once all reads are measured. */
  get judging(): Judging & { typical: Typical } {
    return { ...this.#judging, typical: typicalOf(this.#weights) };
  }

  keep(read: Fragment): Mark {
    countKmers(this.#judging.counters, ceilingFor(this.#judging.depth), read);
    return KEPT;
  }
}

/** Decides the UNDECIDED reads. */
export async function keepBest(passes: Passes, depth: number, arrays: LongArrays): Promise<void> {
  const reads = new LongReads(passes, depth, arrays);
  const batches = await passes.sortByNote(reads.measuring);
  await passes.eachKmer(startCounts({ ...arrays, keptCopies: passes.index.keptCopies }));
  await passes.visit({ over: [SHALLOW], needsSlots: false, decide: (read) => reads.keep(read) });
  const { judging } = reads;
  await passes.visit({
    over: [UNDECIDED],
    survey: findWanted(judging),
    decide: (read) => verdictOn(read, judging) === KEPT ? reads.keep(read) : REDUNDANT,
  }, batches);
}

/** For `verify`: how many reads the rule would still add to these. */
export async function countWanted(
  passes: Passes,
  depth: number,
  arrays: LongArrays,
  isKept: (id: number) => boolean,
): Promise<number> {
  const reads = new LongReads(passes, depth, arrays);
  await passes.visit({ ...reads.measuring, decide: () => UNDECIDED });
  await passes.visit({
    over: [UNDECIDED, SHALLOW],
    needsSlots: false,
    decide: (read) => isKept(read.id) ? reads.keep(read) : read.mark,
  });
  await passes.visit({
    over: [UNDECIDED],
    survey: findWanted(reads.judging),
    decide: () => WAITING,
  });
  return await passes.countMarked(WAITING) + await passes.countMarked(SHALLOW);
}
