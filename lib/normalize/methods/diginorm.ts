import { usageError } from "../../runtime/errors.ts";
import { type Counters, counterSpec } from "../../runtime/memory/arrays.ts";
import { valueAt } from "../../runtime/memory/far_index.ts";
import { flagOf, refuseTogether, size, SWITCH, wholeNumber } from "../../runtime/option_kinds.ts";
import { clear } from "../../runtime/threads/sweep.ts";
import { KIB } from "../../runtime/units.ts";
import type { Filled, Findings, Method } from "../method.ts";
import type { Fragment } from "../passes/fragment.ts";
import {
  DEFER,
  FIRST_ONLY,
  KEPT,
  KEPT_MARKS,
  type Mark,
  REDUNDANT,
  TOO_SHALLOW,
  UNDECIDED,
} from "../passes/marks.ts";
import type { Order } from "../passes/order.ts";
import type { Passes } from "../passes/passes.ts";
import { defineSurvey } from "../passes/survey.ts";
import { countKmers, findLost, isMedianBelow, withinDepth } from "../rules/depth_counts.ts";
import { DEPTH, ORDER } from "../rules/shared_options.ts";

/** The options of `diginorm`. */
export interface DiginormOptions {
  /** The k-mer depth to aim for. With `diginorm`, 20 by default. */
  depth?: number;
  /** The order in which reads are visited. Default `"input"`. */
  order?: Order;
  /** `diginorm`: normalize, trim at rare k-mers, and normalize again. */
  threePass?: boolean;
  /** With `threePass`: trim at k-mers rarer than this in the kept reads. Default 2. */
  trimBelow?: number;
  /** With `threePass`: the depth of the last pass. Default 5. */
  finalDepth?: number;
  /** `diginorm`: make one pass with a Count-Min sketch of this size, such as `"1G"`. */
  sketch?: number | string;
}

type Rule = Filled<Omit<DiginormOptions, "sketch">> & { sketch?: number };

const THREE_PASS_OPTIONS = ["trimBelow", "finalDepth"] as const;

type Arrays = { counts: Counters };

interface Depths {
  counts: Counters;
  depth: number;
}

function isShallow(fragment: Fragment, { counts, depth }: Depths): boolean {
  fragment.compare(counts, depth);
  return isMedianBelow(fragment.belowIn(0), fragment.kmersOf(0)) ||
    isMedianBelow(fragment.belowIn(1), fragment.kmersOf(1));
}

const dropDeep = defineSurvey("diginorm", (fragment, depths: Depths) => {
  return isShallow(fragment, depths) ? DEFER : REDUNDANT;
});

interface Trimming extends Depths {
  trims: Uint32Array;
  k: number;
  turnsMates: boolean;
}

const trim = defineSurvey("diginorm: trim", (fragment, state: Trimming) => {
  const { counts, depth, trims, k, turnsMates } = state;
  let mark = KEPT;
  let kmersLeft = 0;
  for (let mate = 0; mate < fragment.mates; mate++) {
    const kmers = fragment.kmersOf(mate);
    // A mate that was turned starts with its last k-mer.
    const isTurned = turnsMates && mate === 1;
    const [first, step] = isTurned ? [fragment.endOf(mate) - 1, -1] : [fragment.startOf(mate), 1];
    let left = 0;
    while (left < kmers && valueAt(counts, fragment.slots[first + step * left]) >= depth) left++;
    kmersLeft += left;
    if (left === kmers) continue;
    if (!left) mark &= ~(FIRST_ONLY << mate);
    else {
      trims[2 * fragment.id + mate] = isTurned
        ? fragment.bases(mate) - fragment.basesBeforeKmer(mate, kmers - 1 - left) + k - 2
        : fragment.basesBeforeKmer(mate, left);
    }
  }
  return kmersLeft ? mark : TOO_SHALLOW;
});

function normalizeTo(passes: Passes, over: Mark[], depths: Depths, ceiling: number): Promise<void> {
  return passes.visit({
    over,
    counters: depths.counts,
    needsSlots: false,
    survey: dropDeep(depths),
    decide(fragment) {
      if (!isShallow(fragment, depths)) return REDUNDANT;
      countKmers(depths.counts, ceiling, fragment);
      return fragment.mark === UNDECIDED ? KEPT : fragment.mark;
    },
  });
}

function ceilingOf({ depth, threePass, trimBelow, finalDepth }: Rule): number {
  return threePass ? Math.max(depth, trimBelow, finalDepth) : depth;
}

async function select(passes: Passes, rule: Rule, { counts }: Arrays): Promise<Findings> {
  await normalizeTo(passes, [UNDECIDED], { counts, depth: rule.depth }, ceilingOf(rule));
  if (!rule.threePass) return await findLost(passes, counts);
  const { verdicts, shape: { k }, turnsMates } = passes.corpus;
  await passes.visit({
    over: [KEPT],
    counters: counts,
    survey: trim({ counts, depth: rule.trimBelow, trims: verdicts.trims!, k, turnsMates }),
  });
  await passes.eachKmer(clear(counts));
  await normalizeTo(passes, KEPT_MARKS, { counts, depth: rule.finalDepth }, ceilingOf(rule));
  return await findLost(passes, counts);
}

export const diginorm: Method<DiginormOptions, Rule, Arrays> = {
  summary: "drop reads whose median depth is reached, as khmer does",
  citation:
    "Brown CT, Howe A, Zhang Q, Pyrkosz AB, Brom TH (2012). A reference-free algorithm for " +
    "computational normalization of shotgun sequencing data. arXiv:1203.4802",
  k: 20,
  options: {
    depth: { ...DEPTH, default: 20 },
    order: ORDER,
    threePass: {
      ...SWITCH,
      help: "normalize, trim at rare k-mers, normalize again",
      default: false,
    },
    trimBelow: {
      ...wholeNumber(1),
      help: "with --three-pass: trim at k-mers rarer than N",
      default: 2,
    },
    finalDepth: {
      ...wholeNumber(1),
      help: "with --three-pass: the depth of the last pass",
      default: 5,
    },
    sketch: { ...size(KIB), help: "one pass, with approximate counts in this much memory" },
  },
  check(given): void {
    const sorts = given.order === "input" ? [] : ["order"];
    refuseTogether(given, "sketch", ["threePass", "index", "target", ...sorts]);
    const stray = THREE_PASS_OPTIONS.find((option) => given[option] !== undefined);
    if (stray && !given.threePass) {
      throw usageError(`Cannot use ${flagOf(stray)} without --three-pass`);
    }
  },
  unused: ({ threePass }) => threePass ? [] : [...THREE_PASS_OPTIONS],
  reading: ({ order, sketch, depth }) => ({
    order,
    sketch: sketch ? { bytes: sketch, depth } : undefined,
  }),
  sizeOption: ({ threePass }) =>
    threePass
      ? { option: "finalDepth", scale: "depth", fewer: "raise --trim-below", more: "raise --depth" }
      : { option: "depth", scale: "depth", fewer: "use --three-pass" },
  makesOrphans: ({ threePass }) => threePass,
  trims: ({ threePass }) => threePass,
  foregone: ({ threePass, depth }) => threePass ? undefined : withinDepth(depth),
  arrays: (rule, { slots }) => ({ counts: counterSpec(ceilingOf(rule), slots) }),
  select,
};
