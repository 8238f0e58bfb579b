// `thin` for long reads. Only if a quota is asked for does it hold the vote, and top up as for short reads.
import { specBytes } from "../../../../runtime/memory/arrays.ts";
import type { Findings, Method } from "../../../method.ts";
import { DROPPED_MARKS, KEPT, REDUNDANT, UNDECIDED } from "../../../passes/marks.ts";
import type { Passes } from "../../../passes/passes.ts";
import { defineSurvey } from "../../../passes/survey.ts";
import { coveringCounters } from "../../../rules/covering.ts";
import { draw } from "../../../rules/random.ts";
import { topUpQuotas } from "../../../rules/top_up.ts";
import { vote, type VoteArrays, voteSpecs } from "../../../trust/vote.ts";
import {
  LEAST_PROMISED_DEPTH,
  LONG_READ_QUOTA,
  quotasOf,
  type Rule,
  sizeOption,
  type ThinOptions,
} from "../options.ts";
import { countWanted, keepBest, type LongArrays, longSpecs, shallowReads } from "./rule.ts";

type LongMethod<Arrays> = Method<ThinOptions, Rule, LongArrays & Arrays>;
type Description = Pick<Method<ThinOptions, Rule>, "summary" | "citation" | "k" | "options">;

/** Of the k-mers of the noisiest long reads, about one in so many is right. */
const MOST_DEPTH_PER_COPY = 100;

const sample = defineSurvey(
  "thin: below one copy",
  ({ id }, { depth, seed }: Pick<Rule, "depth" | "seed">) =>
    draw(seed, id) < depth ? KEPT : REDUNDANT,
);

/** Rare reads alone may be more than a target allows, and it must be met all the same. */
async function select(passes: Passes, { depth, seed }: Rule, arrays: LongArrays): Promise<void> {
  await keepBest(passes, Math.max(LEAST_PROMISED_DEPTH, depth), arrays);
  if (depth >= LEAST_PROMISED_DEPTH) return;
  await passes.visit({ over: [KEPT], needsSlots: false, survey: sample({ depth, seed }) });
}

function withoutQuota(description: Description): LongMethod<unknown> {
  const quota = LONG_READ_QUOTA;
  return {
    ...description,
    fit: () => ({ quota }),
    sizeOption: () => ({ ...sizeOption({ quota }), depthPerCopy: MOST_DEPTH_PER_COPY }),
    quotas: () => quotasOf({ quota }),
    countWanted: (passes, { depth }, arrays, isKept) => countWanted(passes, depth, arrays, isKept),
    foregone: ({ depth }) => shallowReads(depth),
    arrays: ({ depth }, sizes) => longSpecs(depth, sizes),
    select,
  };
}

async function selectWithQuota(
  passes: Passes,
  rule: Rule,
  arrays: LongArrays & VoteArrays,
): Promise<Findings> {
  const trust = await vote(passes, rule.errorRatio, arrays);
  await select(passes, rule, arrays);
  await passes.replaceMarks(DROPPED_MARKS.map((mark) => [mark, UNDECIDED]));
  await topUpQuotas(passes, quotasOf(rule), arrays);
  return { trust, quotasMet: true, losesOnlyErrors: true };
}

function withQuota(description: Description): LongMethod<VoteArrays> {
  return {
    ...withoutQuota(description),
    fit: undefined,
    sizeOption: (rule) => ({ ...sizeOption(rule), depthPerCopy: MOST_DEPTH_PER_COPY }),
    quotas: quotasOf,
    judges: true,
    // With no k-mer of `errorRatio` copies, a read is trusted throughout.
    foregone: ({ depth, errorRatio }) => shallowReads(depth, errorRatio),
    arrays(rule, sizes) {
      const own = longSpecs(rule.depth, sizes);
      const covering = coveringCounters(quotasOf(rule), sizes);
      const wider = specBytes(covering) > specBytes(own.counters) ? covering : own.counters;
      return { ...own, ...voteSpecs(wider, sizes) };
    },
    select: selectWithQuota,
  };
}

export function longMethod(description: Description, { quota, depth }: Rule): Method {
  const method = (quota ? withQuota : withoutQuota)(description);
  return {
    ...method,
    countWanted: depth < LEAST_PROMISED_DEPTH ? undefined : method.countWanted,
  } as unknown as Method;
}
