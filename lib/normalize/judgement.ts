// For `verify`: repeats the judgement of which k-mers have a quota, and of which long reads must stay.
import { type Comparison, countTrustedShortfalls } from "../../partition/compare.ts";
import { countPartitions, type CountWork } from "../../partition/count.ts";
import type { Scattered } from "../../partition/scattering.ts";
import { distinctKmers } from "../index/spectrum.ts";
import { valueAt } from "../runtime/memory/far_index.ts";
import type { Engine } from "../runtime/run.ts";
import type { KeptLong } from "./kinds/matching.ts";
import type { Recipe, Trust } from "./method.ts";
import type { Counted } from "./passes/corpus.ts";
import { applyMethod } from "./select/select.ts";
import { Selector } from "./select/selector.ts";
import { count, index } from "./steps.ts";
import { onlyJudging } from "./trust/judge_only.ts";

export interface Judgement extends Comparison {
  /** Distinct k-mers that were judged to be errors, if any judgement was needed. */
  errors: number | undefined;
  /** Long reads that are missing though the method would have kept them, if it promises that. */
  wanted: number | undefined;
}

/** Shortfalls go by the slots in the whole index, and no read may be taken for kept unseen. */
function withWholeIndex({ method, ...rest }: Recipe): Recipe {
  return { ...rest, method: { ...method, foregone: undefined }, correction: undefined };
}

async function countWanted(
  run: Engine,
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
  run: Engine,
  scope: DisposableStack,
  counted: Counted,
  recipe: Recipe,
): Promise<Trust> {
  const selector = scope.use(await Selector.open(run, scope, counted, recipe));
  return (await applyMethod(selector)).findings.trust!;
}

/** Counts the inputs and the kept reads side by side. If the method judges, only trusted k-mers have a quota. */
export async function compareAndJudge(
  run: Engine,
  packed: Scattered,
  comparing: Pick<CountWork, "otherFiles" | "promised">,
  asked: Recipe,
  keptLong: KeptLong | undefined,
): Promise<Judgement> {
  using scope = new DisposableStack();
  const { method, correction } = asked;
  const judging = (method.judges || correction) && withWholeIndex(onlyJudging(asked));
  const wanting = method.countWanted && withWholeIndex(asked);
  const first = wanting || judging;
  if (!first) {
    const { comparison } = await countPartitions(run, packed, { ...comparing, isLast: true });
    return { ...comparison, errors: undefined, wanted: undefined };
  }
  const numbered = await count(run, packed, first, comparing);
  const { comparison, shortfalls, parts } = numbered;
  const counted = await index(run, packed, numbered, first);
  const wanted = wanting && await countWanted(run, counted, wanting, keptLong!);
  const trust = judging ? await findTrust(run, scope, counted, judging) : undefined;
  const underQuota = trust
    ? await countTrustedShortfalls(run, shortfalls, trust.trusted)
    : comparison.underQuota;
  run.scratch.remove([...counted.batches, ...parts, ...shortfalls]);
  return { ...comparison, underQuota, wanted, errors: trust && distinctKmers(trust.errors) };
}
