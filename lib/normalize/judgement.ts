// For `verify`: repeats the judgement of which k-mers have a quota, and of which long reads must stay.
import { type Comparison, countShortfalls } from "../../partition/compare.ts";
import { countPartitions, type CountWork } from "../../partition/count.ts";
import type { Scattered } from "../../partition/scattering.ts";
import { loadCounts } from "../index/counts.ts";
import { distinctKmers } from "../index/spectrum.ts";
import { valueAt } from "../runtime/memory/far_index.ts";
import type { Engine, Run } from "../runtime/run.ts";
import type { KeptLong } from "./kinds/matching.ts";
import type { Recipe, Trust } from "./method.ts";
import type { Counted, Islands } from "./passes/corpus.ts";
import { applyMethod } from "./select/select.ts";
import { Selector } from "./select/selector.ts";
import { connect, count, index, removeCounted } from "./steps.ts";
import { onlyJudging } from "./trust/judge_only.ts";

export interface Judgement extends Comparison {
  /** Distinct k-mers that were judged to be errors, if any judgement was needed. */
  errors: number | undefined;
  /** Long reads that are missing though the method would have kept them, if it promises that. */
  wanted: number | undefined;
  /** With `--min-contig`: distinct k-mers that are in no island that stays. */
  inSmallIslands: number | undefined;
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

/** What is known of the reads from a look at all their kinds. */
export interface Known {
  keptLong?: KeptLong;
  islands?: Islands;
}

/**
 * Counts the inputs and the kept reads side by side. If the method judges, only trusted k-mers have a quota.
 * With `--min-contig`, quotas go by the copies in the islands that stay.
 */
export async function compareAndJudge(
  run: Run,
  packed: Scattered,
  comparing: Required<Pick<CountWork, "otherFiles" | "promised">>,
  asked: Recipe,
  { keptLong, islands }: Known,
): Promise<Judgement> {
  using scope = new DisposableStack();
  const { method, correction, minContig } = asked;
  const judging = (method.judges || correction) && withWholeIndex(onlyJudging(asked));
  const wanting = method.countWanted && withWholeIndex(asked);
  const first = wanting || judging || (minContig && asked);
  if (!first) {
    const { comparison } = await countPartitions(run, packed, { ...comparing, isLast: true });
    return { ...comparison, errors: undefined, wanted: undefined, inSmallIslands: undefined };
  }
  const numbered = await count(run, packed, first, comparing);
  const { comparison, shortfalls } = numbered;
  const counted = await connect(run, await index(run, packed, numbered, first), first, islands);
  const wanted = wanting && await countWanted(run, counted, wanting, keptLong!);
  const trust = judging ? await findTrust(run, scope, counted, judging) : undefined;
  const lowered = counted.dropped && await loadCounts(run, scope, counted.whole.parts);
  const underQuota = await countShortfalls(run, shortfalls, comparing.promised, {
    trusted: trust?.trusted,
    lowered: lowered?.abundances,
  });
  removeCounted(run, counted);
  run.scratch.remove(shortfalls);
  const [errors, inSmallIslands] = [trust && distinctKmers(trust.errors), counted.dropped?.kmers];
  return { ...comparison, underQuota, wanted, errors, inSmallIslands };
}
