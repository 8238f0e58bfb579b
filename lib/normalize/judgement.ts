// For `verify`: repeats a method's judgement of which k-mers have a quota.
import type { Scattered } from "../../partition/scatter.ts";
import type { IndexPart } from "../index/part.ts";
import type { Run } from "../runtime/run.ts";
import type { Recipe, Trust } from "./method.ts";
import { Selector } from "./select/selector.ts";
import { count } from "./steps.ts";

/** The trusted slots are those of these parts. Both last as long as the run. */
export async function repeatJudgement(
  run: Run,
  packed: Scattered,
  { method, ...asked }: Recipe,
): Promise<Trust & { parts: IndexPart[] }> {
  // A narrowed index could not tell whether it has a k-mer.
  const recipe = { ...asked, method: { ...method, foregone: undefined } };
  const { parameters } = recipe;
  const whole = await count(run, packed, { recipe });
  const selector = run.resources.use(await Selector.open(run, packed, whole, recipe));
  const { result } = await selector
    .apply(parameters, (passes, arrays) => method.promise!.judge!(passes, parameters, arrays));
  run.scratch.remove(packed.batches.flat());
  return { ...result, parts: whole.parts };
}
