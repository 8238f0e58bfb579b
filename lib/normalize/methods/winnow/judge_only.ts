// `winnow`'s judgement without its selection: for `thresh correct`, for `verify`, and to correct what another
// method keeps. It is not in the table, as it reduces nothing.
import type { Method, Recipe } from "../../method.ts";
import { changeMarks } from "../../passes/corpus.ts";
import { KEPT } from "../../passes/marks.ts";
import { type Arrays, judge, type Rule } from "./trust.ts";
import { winnow, type WinnowOptions } from "./winnow.ts";

type Options = Pick<WinnowOptions, "errorRatio">;

/** No k-mer has a quota, so the judgement need not look for those that force a read. */
function asWinnowRule({ errorRatio }: Required<Options>): Rule {
  return { errorRatio, base: Infinity, minAbundance: Infinity };
}

const method: Method<Options, Required<Options>, Arrays> = {
  summary: "keep every read",
  citation: "The rule of correction is thresh's own.",
  k: winnow.k,
  options: { errorRatio: winnow.options.errorRatio },
  reading: (rule) => winnow.reading!(asWinnowRule(rule)),
  judges: true,
  foregone: ({ errorRatio }) => ({
    isRare: (abundance) => abundance < errorRatio,
    keepsIf: "all",
    mark: KEPT,
  }),
  arrays: (rule, sizes) => winnow.arrays(asWinnowRule(rule), sizes),
  async select(passes, rule, arrays) {
    const trust = await judge(passes, asWinnowRule(rule), arrays);
    await changeMarks(passes.corpus, () => KEPT);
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
