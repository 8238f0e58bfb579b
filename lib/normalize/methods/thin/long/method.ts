// `thin` for long reads. Only if a quota is asked for does it hold the vote, and top up as for short reads.
import { specBytes } from "../../../../runtime/memory/arrays.ts";
import type { Findings, Method } from "../../../method.ts";
import { DROPPED_MARKS, UNDECIDED } from "../../../passes/marks.ts";
import type { Passes } from "../../../passes/passes.ts";
import { coveringCounters } from "../../../rules/covering.ts";
import { topUpQuotas } from "../../../rules/top_up.ts";
import { vote, type VoteArrays, voteSpecs } from "../../../trust/vote.ts";
import { LONG_READ_QUOTA, quotasOf, type Rule, sizeOption, type ThinOptions } from "../options.ts";
import { countWanted, keepBest, type LongArrays, longSpecs, shallowReads } from "./rule.ts";

type LongMethod<Arrays> = Method<ThinOptions, Rule, LongArrays & Arrays>;
type Description = Pick<Method<ThinOptions, Rule>, "summary" | "citation" | "k" | "options">;

/** Of the k-mers of the noisiest long reads, about one in so many is right. */
const MOST_DEPTH_PER_COPY = 100;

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
    select: (passes, { depth }, arrays) => keepBest(passes, depth, arrays),
  };
}

async function selectWithQuota(
  passes: Passes,
  rule: Rule,
  arrays: LongArrays & VoteArrays,
): Promise<Findings> {
  const trust = await vote(passes, rule.errorRatio, arrays);
  await keepBest(passes, rule.depth, arrays);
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

export function longMethod(description: Description, { quota }: Rule): Method {
  return (quota ? withQuota : withoutQuota)(description) as unknown as Method;
}
