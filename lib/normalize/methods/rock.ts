import { usageError } from "../../runtime/errors.ts";
import { type Counters, counterSpec } from "../../runtime/memory/arrays.ts";
import { realNumber, refuseTogether } from "../../runtime/option_kinds.ts";
import { typed } from "../../runtime/wording.ts";
import type { Filled, Findings, Method } from "../method.ts";
import type { Fragment } from "../passes/fragment.ts";
import { DEFER, KEPT, REDUNDANT, TOO_SHALLOW, UNDECIDED } from "../passes/marks.ts";
import type { Passes } from "../passes/passes.ts";
import { defineSurvey } from "../passes/survey.ts";
import { countKmers, findLost, withinDepth } from "../rules/depth_counts.ts";
import { DEPTH, MIN_DEPTH, MIN_QUALITY, sizeByDepth } from "../rules/shared_options.ts";

/** The options of `rock`. */
export interface RockOptions {
  /** With `rock`, 70 by default. */
  depth?: number;
  /** `rock`: derive the depth from this base coverage. */
  coverage?: number;
  /** Drop fragments that are shallower. Default 0. */
  minDepth?: number;
  /** `rock`: ignore k-mers with a base below this Phred score. Default 0. */
  minQuality?: number;
}

type Rule = Filled<RockOptions, "coverage">;

type Arrays = { counts: Counters };

interface Depths extends Arrays {
  depth: number;
}

function countAtMost(fragment: Fragment, { counts, depth }: Depths): number {
  return fragment.compare(counts, depth + 1).below;
}

function isMostlyAbove(fragment: Fragment, depths: Depths): boolean {
  return 2 * countAtMost(fragment, depths) < fragment.kmers;
}

const dropDeep = defineSurvey("rock", (fragment, depths: Depths) => {
  return isMostlyAbove(fragment, depths) ? REDUNDANT : DEFER;
});

const dropShallow = defineSurvey("rock: shallow", (fragment, depths: Depths) => {
  return 2 * countAtMost(fragment, depths) > fragment.kmers ? TOO_SHALLOW : KEPT;
});

function ceilingOf({ depth, minDepth }: Rule): number {
  return Math.max(depth, minDepth) + 1;
}

async function select(passes: Passes, rule: Rule, { counts }: Arrays): Promise<Findings> {
  const depths = { counts, depth: rule.depth };
  await passes.visit({
    over: [UNDECIDED],
    counters: counts,
    needsSlots: false,
    survey: dropDeep(depths),
    decide(fragment) {
      if (isMostlyAbove(fragment, depths)) return REDUNDANT;
      countKmers(counts, ceilingOf(rule), fragment);
      return KEPT;
    },
  });
  if (!rule.minDepth) return await findLost(passes, counts);
  await passes.visit({
    over: [KEPT],
    counters: counts,
    survey: dropShallow({ counts, depth: rule.minDepth }),
  });
  return {};
}

export const rock: Method<RockOptions, Rule, Arrays> = {
  summary: "keep the best reads between two depths, as ROCK does",
  citation:
    "Legrand V, Kergrohen T, Joly N, Criscuolo A (2022). ROCK: digital normalization of whole " +
    "genome sequencing data. Journal of Open Source Software 7(73), 3790. doi:10.21105/joss.03790",
  k: 25,
  options: {
    depth: { ...DEPTH, default: 70 },
    coverage: { ...realNumber(0.01), help: "derive the depth from this base coverage" },
    minDepth: { ...MIN_DEPTH, default: 0 },
    minQuality: { ...MIN_QUALITY, default: 0 },
  },
  check(given, { depth, minDepth }): void {
    refuseTogether(given, "depth", ["coverage"]);
    refuseTogether(given, "target", ["coverage"]);
    const isDepthFixed = given.coverage === undefined && given.target === undefined;
    if (isDepthFixed && minDepth >= depth) {
      throw usageError(
        `Cannot use ${typed("minDepth", minDepth)}: it must be below ${typed("depth", depth)}`,
      );
    }
  },
  reading: ({ minQuality }) => ({ order: "quality", minQuality }),
  fit({ coverage }, { k, totals }) {
    if (coverage === undefined) return {};
    const length = totals.bases / totals.reads;
    return { depth: Math.max(1, Math.round(coverage * (length - k + 1) / length) || 1) };
  },
  sizeOption: sizeByDepth,
  foregone: ({ depth, minDepth }) => minDepth ? undefined : withinDepth(depth),
  arrays: (rule, { slots }) => ({ counts: counterSpec(ceilingOf(rule), slots) }),
  select,
};
