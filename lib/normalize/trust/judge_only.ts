// The vote without any selection: for `thresh correct`, for `verify`, and to correct what another method
// keeps. It is not in the table of methods, as it reduces nothing.
import { arraySpec } from "../../runtime/memory/arrays.ts";
import type { Method, Recipe } from "../method.ts";
import { winnow, type WinnowOptions } from "../methods/winnow.ts";
import { KEPT, NO_KMERS, UNDECIDED } from "../passes/marks.ts";
import { PROFILE_GRADES } from "./suspects.ts";
import { ERROR_RATIO, vote, type VoteArrays, voteSpecs } from "./vote.ts";

type Options = Pick<WinnowOptions, "errorRatio">;

const method: Method<Options, Required<Options>, VoteArrays> = {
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
  arrays: (_, sizes) => voteSpecs(arraySpec(Uint8Array, sizes.slots), sizes),
  async select(passes, { errorRatio }, arrays) {
    const trust = await vote(passes, errorRatio, arrays);
    await passes.replaceMarks([[UNDECIDED, KEPT], [NO_KMERS, KEPT]]);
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
