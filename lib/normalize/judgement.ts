// For `verify`: repeats the judgement of which k-mers have a quota.
import type { Judged } from "../../partition/compare.ts";
import type { Scattered } from "../../partition/scatter.ts";
import type { Run } from "../runtime/run.ts";
import type { Recipe, Trust } from "./method.ts";
import { onlyJudging } from "./trust/judge_only.ts";
import { applyMethod } from "./select/select.ts";
import { Selector } from "./select/selector.ts";
import { count, index } from "./steps.ts";

/** What it returns lasts as long as the run. */
export async function repeatJudgement(
  run: Run,
  packed: Scattered,
  asked: Recipe,
): Promise<Trust & Judged> {
  const { method, ...judging } = onlyJudging(asked);
  // The k-mers are listed by their slots in the whole index.
  const recipe = { ...judging, method: { ...method, foregone: undefined }, correction: undefined };
  const numbered = await count(run, packed, recipe, { listsFrom: 1, keepsPartitions: true });
  const counted = await index(run, packed, numbered, recipe);
  const selector = run.resources.use(await Selector.open(run, counted, recipe));
  const { findings } = await applyMethod(selector);
  run.scratch.remove(counted.batches);
  return { ...findings.trust!, parts: numbered.parts };
}
