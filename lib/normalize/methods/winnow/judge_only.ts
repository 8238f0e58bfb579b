// `winnow`'s judgement without its selection: for `thresh correct`, for `verify`, and to correct what another
// method keeps. It is not in the table, as it reduces nothing.
import type { Abundances } from "../../../index/abundances.ts";
import { counterSpec } from "../../../runtime/memory/arrays.ts";
import type { Method, Recipe } from "../../method.ts";
import { KEPT, NO_KMERS } from "../../passes/marks.ts";
import { defineSurvey } from "../../passes/survey.ts";
import { Profile, PROFILE_GRADES } from "./suspects.ts";
import {
  ERROR_RATIO,
  judge,
  type Standings,
  standingsSpecs,
  TRUSTED,
  TRUSTED_RARE,
  trustMate,
} from "./trust.ts";
import { winnow, type WinnowOptions } from "./winnow.ts";

type Options = Pick<WinnowOptions, "errorRatio">;

interface Judging extends Standings, Required<Options> {
  abundances: Abundances;
  k: number;
}

const profile = new Profile();

const trustAndKeep = defineSurvey("judge only", (fragment, judging: Judging) => {
  const { abundances, counters, k, errorRatio } = judging;
  fragment.compare(counters, TRUSTED);
  for (let mate = 0; mate < 2; mate++) {
    if (!fragment.belowIn(mate)) continue;
    trustMate(counters, fragment, mate, profile.judge(abundances, fragment, mate, k, errorRatio));
  }
  return KEPT;
});

const method: Method<Options, Required<Options>, Standings> = {
  summary: "keep every read",
  citation: "The rule of correction is thresh's own.",
  k: winnow.k,
  options: { errorRatio: ERROR_RATIO },
  reading: () => ({ grades: PROFILE_GRADES }),
  judges: true,
  foregone: ({ errorRatio }) => ({
    isRare: (abundance) => abundance < errorRatio,
    keepsIf: "all",
    mark: KEPT,
  }),
  arrays: (_, sizes) => standingsSpecs(counterSpec(TRUSTED_RARE, sizes.slots), sizes),
  async select(passes, { errorRatio }, arrays) {
    const { index: { abundances }, corpus: { shape: { k } } } = passes;
    const survey = trustAndKeep({ ...arrays, abundances, k, errorRatio });
    const trust = await judge(passes, arrays, survey);
    await passes.replaceMarks([[NO_KMERS, KEPT]]);
    return { trust, losesOnlyErrors: true };
  },
};

export const JUDGE_ONLY = method as unknown as Method;

/** For the same reads. */
export function onlyJudging(recipe: Recipe): Recipe {
  const { errorRatio } = recipe.parameters;
  const parameters = { errorRatio };
  return { ...recipe, method: JUDGE_ONLY, parameters, target: undefined, order: "input" };
}
