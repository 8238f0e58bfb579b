// BBNorm's rule, with exact counts: each round judges what the one before kept, by the counts of that.
import type { Spectrum } from "../../../index/spectrum.ts";
import type { Span } from "../../../runtime/memory/arrays.ts";
import { valueAt } from "../../../runtime/memory/far_index.ts";
import { oneOf, realNumber, wholeNumber } from "../../../runtime/option_kinds.ts";
import { defineSweep } from "../../../runtime/threads/sweep.ts";
import type { Method } from "../../method.ts";
import {
  KEPT,
  type Mark,
  NO_KMERS,
  ONLY_COUNTED,
  REDUNDANT,
  TOO_SHALLOW,
  TOO_UNEVEN,
  UNDECIDED,
} from "../../passes/marks.ts";
import type { Passes } from "../../passes/passes.ts";
import {
  type OwnCounts,
  type Remaining,
  remainingSpecs,
  startRemaining,
} from "../../rules/remaining.ts";
import { DEPTH, MIN_DEPTH, MIN_QUALITY, SEED, sizeByDepth } from "../../rules/shared_options.ts";
import { histogramOf, subtract, subtractAll, type Subtraction } from "./counts.ts";
import { judge, JUST_FAULTY, JUST_REDUNDANT, JUST_SHALLOW } from "./judge.ts";
import { afterwards, type Round, roundsOf, type Rule, USUAL, type Variation } from "./rounds.ts";

/** The options of `bbnorm`. */
export interface BbnormOptions {
  /** With `bbnorm`, 100 by default. */
  depth?: number;
  /** With `bbnorm`, 5 by default. */
  minDepth?: number;
  /** `bbnorm`: keep all fragments without errors up to this depth. The default is `depth`. */
  maxDepth?: number;
  /** `bbnorm`: the fewest solid k-mers that give a read a depth. Default 15. */
  minKmers?: number;
  /** `bbnorm`: the percentile of a read's counts that is its depth. Default 54. */
  percentile?: number;
  /** `bbnorm`: with 2, the default, a first round thins out the reads with errors. */
  passes?: 1 | 2;
  /** With `bbnorm`, 6 by default. */
  minQuality?: number;
  /** `bbnorm`: do not count a k-mer that is less likely than this to be right. Default 0.5. */
  minProbability?: number;
  /** The seed of the random choices. Default 1. */
  seed?: number;
}

/** The counts that a round judges by. */
export interface Measuring {
  counts: Remaining;
  round: Round;
}

/** For a caller that wants the histogram of some reads' k-mers, or to make passes over those reads. */
export interface Takers {
  kmers?(histogram: Spectrum): void;
  reads?(passes: Passes, over: Mark[], measuring: Measuring): Promise<void>;
}

/** The drop-in's part in a selection. */
interface Hooks {
  /** For all reads, and for the kept ones. */
  before: Takers;
  after: Takers;
  /** How many fragments, at the end, come from inputs that are only counted. */
  extraFragments(): number;
}

type HistogramArrays = OwnCounts & { occurrences: Uint8Array; largeOccurrences: Uint32Array };

const FINAL_MARKS: [just: Mark, final: Mark][] = [
  [JUST_REDUNDANT, REDUNDANT],
  [JUST_SHALLOW, TOO_SHALLOW],
  [JUST_FAULTY, TOO_UNEVEN],
];

const onlyCountFrom = defineSweep(
  "bbnorm: only count",
  ({ marks, first }: { marks: Uint8Array; first: number }, from, to) => {
    marks.fill(ONLY_COUNTED, Math.max(from, first), to);
  },
);

/** What a round has not dropped. */
const STAYING = [UNDECIDED, KEPT];

/** The id after the first so many fragments that stay. */
function endOfFirst(count: number, marks: Uint8Array, { from, to }: Span): number {
  for (; count && from < to; from++) count -= Number(STAYING.includes(valueAt(marks, from)));
  return from;
}

async function select(
  passes: Passes,
  rule: Rule,
  arrays: OwnCounts,
  variation: Variation = USUAL,
  { before, after, extraFragments }: Hooks = { before: {}, after: {}, extraFragments: () => 0 },
  occurrences?: Remaining,
): Promise<void> {
  const { ids, shape: { k }, verdicts: { marks } } = passes.corpus;
  const counts = await startRemaining(passes, arrays);
  const rounds = roundsOf(rule, variation);
  const looksAgain = Boolean(after.kmers ?? after.reads);
  const adjust = (
    over: Mark[],
    how: Pick<Subtraction, "thoseThatCount" | "restores"> & { ids?: Span },
  ): Promise<void> =>
    passes.visit({
      over,
      counters: counts.cells,
      survey: subtract({ ids, ...how, counts, countsRepeats: variation.countsRepeats }),
    });
  await adjust([UNDECIDED], { thoseThatCount: false });
  // The fragments from here on are not in the counts.
  let uncounted = Math.min(ids.to, ids.from + variation.mostCounted);
  if (uncounted < ids.to) {
    await adjust([UNDECIDED], { thoseThatCount: true, ids: { from: uncounted, to: ids.to } });
  }
  const firstExtra = ids.to - extraFragments();
  const first = Math.min(firstExtra, ids.from + variation.mostJudged);
  if (first < ids.to) {
    await passes.eachFragment(onlyCountFrom({ marks, first }));
    if (occurrences) await passes.visit({ over: [ONLY_COUNTED], survey: subtractAll(occurrences) });
  }
  before.kmers?.(await histogramOf(passes, { counts, occurrences: occurrences! }));
  await before.reads?.(passes, [UNDECIDED], { counts, round: rounds[0] });

  for (const [number, round] of rounds.entries()) {
    if (!variation.keepsAll) {
      await passes.visit({
        over: [UNDECIDED],
        counters: counts.cells,
        survey: judge({ counts, round, k }),
      });
    }
    // Only the first round has what is only counted.
    const leaving = [...FINAL_MARKS.map(([just]) => just), ...number ? [] : [ONLY_COUNTED]];
    const isCountedAgain = !round.isLast || looksAgain;
    if (isCountedAgain) {
      await adjust(leaving, { thoseThatCount: true, ids: { from: ids.from, to: uncounted } });
    }
    await passes.replaceMarks(FINAL_MARKS);
    if (!isCountedAgain || uncounted === ids.to) continue;
    const moving = { from: uncounted, to: endOfFirst(variation.mostCounted, marks, ids) };
    await adjust(STAYING, { thoseThatCount: true, restores: true, ids: moving });
    uncounted = moving.to;
  }
  if (variation.keepsAll) await passes.replaceMarks([[UNDECIDED, KEPT], [NO_KMERS, KEPT]]);
  if (!looksAgain) return;
  const extra = { from: firstExtra, to: ids.to };
  await adjust([ONLY_COUNTED], { thoseThatCount: true, restores: true, ids: extra });
  await after.reads?.(passes, [KEPT], { counts, round: afterwards(rounds[0]) });
  if (!after.kmers) return;
  const dropped = FINAL_MARKS.map(([, final]) => final);
  await passes.visit({ over: dropped, survey: subtractAll(occurrences!) });
  after.kmers(await histogramOf(passes, { counts, occurrences: occurrences! }));
}

export const bbnorm: Method<BbnormOptions, Rule, OwnCounts> = {
  summary: "sample deep reads at random and drop shallow ones, as BBNorm does",
  citation: "The rule is that of BBNorm, in BBTools by Brian Bushnell",
  k: 31,
  options: {
    depth: { ...DEPTH, default: 100 },
    minDepth: { ...MIN_DEPTH, default: 5 },
    maxDepth: { ...wholeNumber(1), help: "keep all fragments without errors up to this depth" },
    minKmers: { ...wholeNumber(1), help: "the fewest solid k-mers in a read", default: 15 },
    percentile: {
      ...realNumber(0, 100),
      help: "the percentile of a read's counts that is its depth",
      default: 54,
    },
    passes: { ...oneOf(1, 2), help: "with 2, first thin out the reads with errors", default: 2 },
    minQuality: { ...MIN_QUALITY, default: 6 },
    minProbability: {
      ...realNumber(0, 1),
      help: "ignore k-mers that are less likely than this to be right",
      default: 0.5,
    },
    seed: SEED,
  },
  reading: ({ minQuality, minProbability }) => ({ doubting: { minQuality, minProbability } }),
  sizeOption: sizeByDepth,
  arrays: (_, sizes) => remainingSpecs(sizes),
  select: (passes, rule, arrays) => select(passes, rule, arrays),
};

/** For the drop-in. Histograms of k-mers take a second count of each. */
export function variedBbnorm(variation: Variation, hooks: Hooks): Method {
  const plain: typeof bbnorm = {
    ...bbnorm,
    select: (passes, rule, arrays) => select(passes, rule, arrays, variation, hooks),
  };
  const withHistograms: Method<BbnormOptions, Rule, HistogramArrays> = {
    ...plain,
    arrays(_, sizes) {
      const { cells, large } = remainingSpecs(sizes);
      return { cells, large, occurrences: cells, largeOccurrences: large };
    },
    async select(passes, rule, { occurrences: cells, largeOccurrences: large, ...arrays }) {
      const occurrences = await startRemaining(passes, { cells, large });
      await select(passes, rule, arrays, variation, hooks, occurrences);
    },
  };
  return hooks.before.kmers || hooks.after.kmers ? withHistograms : plain;
}
