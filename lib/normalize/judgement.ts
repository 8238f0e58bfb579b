// For `verify`: repeats a method's judgement of which k-mers have a quota.
import type { Judged } from "../../partition/compare.ts";
import type { Scattered } from "../../partition/scatter.ts";
import type { Run } from "../runtime/run.ts";
import type { Recipe, Trust } from "./method.ts";
import { Selector } from "./select/selector.ts";
import { count, index } from "./steps.ts";

/** What it returns lasts as long as the run. */
export async function repeatJudgement(
  run: Run,
  packed: Scattered,
  { method, ...asked }: Recipe,
): Promise<Trust & Judged> {
  // The k-mers are listed by their slots in the whole index.
  const recipe = { ...asked, method: { ...method, foregone: undefined } };
  const { parameters } = recipe;
  const numbered = await count(run, packed, recipe, { listsKmers: true, keepsPartitions: true });
  const counted = await index(run, packed, numbered, recipe);
  const selector = run.resources.use(await Selector.open(run, counted, recipe));
  const { result } = await selector
    .apply(parameters, (passes, arrays) => method.promise!.judge!(passes, parameters, arrays));
  run.scratch.remove(counted.batches);
  return { ...result, parts: numbered.parts, kmers: numbered.kmers };
}
