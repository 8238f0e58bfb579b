// For `verify`: repeats the judgement of which k-mers have a quota, and of which long reads must stay.
import type { Judged } from "../../partition/compare.ts";
import type { Scattered } from "../../partition/scattering.ts";
import { valueAt } from "../runtime/memory/far_index.ts";
import type { Run } from "../runtime/run.ts";
import type { KeptLong } from "./kinds/matching.ts";
import type { Recipe, Trust } from "./method.ts";
import type { Counted } from "./passes/corpus.ts";
import { applyMethod } from "./select/select.ts";
import { Selector } from "./select/selector.ts";
import { count, index } from "./steps.ts";
import { onlyJudging } from "./trust/judge_only.ts";

export interface Judgement {
  /** If only trusted k-mers have a quota. */
  judged?: Trust & Judged;
  /** As the method's `countWanted` has it. */
  wanted?: number;
}

/** K-mers are listed by their slots in the whole index, and no read may be taken for kept unseen. */
function withWholeIndex({ method, ...rest }: Recipe): Recipe {
  return { ...rest, method: { ...method, foregone: undefined }, correction: undefined };
}

async function countWanted(
  run: Run,
  counted: Counted,
  recipe: Recipe,
  { isKept }: KeptLong,
): Promise<number> {
  using scope = new DisposableStack();
  using selector = await Selector.open(run, scope, counted, recipe);
  const { method, parameters } = recipe;
  const { result } = await selector.apply(
    parameters,
    (passes, arrays) =>
      method.countWanted!(passes, parameters, arrays, (id) => valueAt(isKept, id) > 0),
  );
  return result;
}

async function findTrust(
  run: Run,
  scope: DisposableStack,
  counted: Counted,
  recipe: Recipe,
): Promise<Trust> {
  const selector = scope.use(await Selector.open(run, scope, counted, recipe));
  return (await applyMethod(selector)).findings.trust!;
}

/** What it returns lasts until `scope` ends. */
export async function repeatJudgement(
  run: Run,
  scope: DisposableStack,
  packed: Scattered,
  asked: Recipe,
  keptLong: KeptLong | undefined,
): Promise<Judgement> {
  const { method, correction } = asked;
  const judging = (method.judges || correction) && withWholeIndex(onlyJudging(asked));
  const wanting = method.countWanted && withWholeIndex(asked);
  const first = wanting || judging;
  if (!first) return {};
  const numbered = await count(run, packed, first, {
    listsFrom: judging ? 1 : undefined,
    keepsPartitions: true,
  });
  const counted = await index(run, packed, numbered, first);
  const wanted = wanting && await countWanted(run, counted, wanting, keptLong!);
  const trust = judging && await findTrust(run, scope, counted, judging);
  run.scratch.remove(counted.batches);
  return { wanted, judged: trust ? { ...trust, parts: numbered.parts } : undefined };
}
