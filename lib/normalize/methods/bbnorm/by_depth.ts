// For the drop-in: fragments sorted into bins by their reads' depths, and a histogram of those depths.
import { sorted } from "../../../index/sorted_counts.ts";
import { setValue } from "../../../runtime/memory/far_index.ts";
import type { Fragment } from "../../passes/fragment.ts";
import type { Mark } from "../../passes/marks.ts";
import type { Passes } from "../../passes/passes.ts";
import { defineSurvey, type Survey } from "../../passes/survey.ts";
import type { Remaining } from "../../rules/remaining.ts";
import { depthOf, percentileOf } from "./judge.ts";
import type { Round } from "./rounds.ts";

/** A fragment without k-mers is never visited, and so stays in the first. */
const [LOW_BIN, MIDDLE_BIN, HIGH_BIN] = [0, 1, 2];

/** For each depth, in no order. */
export type ReadDepths = [depth: number, reads: number, bases: number][];

interface Measuring {
  counts: Remaining;
  round: Round;
}

/** NaN if the read has none. Its counts are left sorted. */
function depthOfMate(fragment: Fragment, mate: number, { counts, round }: Measuring): number {
  const kmers = fragment.kmersOf(mate);
  if (!kmers) return NaN;
  sorted.load(counts, fragment.slots, fragment.startOf(mate), fragment.endOf(mate));
  return depthOf(percentileOf(round.highPercentile, kmers), round);
}

export const sortIntoBins: (state: Measuring & { bins: Uint8Array }) => Survey = defineSurvey(
  "bbnorm: sort into bins",
  (fragment, state: Measuring & { bins: Uint8Array }) => {
    const [lowest, highest] = state.round.middleBin!;
    let bin = LOW_BIN;
    for (let mate = 0; mate < fragment.mates && bin !== MIDDLE_BIN; mate++) {
      const depth = depthOfMate(fragment, mate, state);
      // To BBNorm, a second mate that is just at the highest depth is above it.
      if (depth >= lowest) bin = depth > highest - mate ? HIGH_BIN : MIDDLE_BIN;
    }
    setValue(state.bins, fragment.id, bin);
    return fragment.mark;
  },
);

/** A read that has no depth is listed at its middle. */
export async function readDepthsOf(
  passes: Passes,
  over: Mark[],
  measuring: Measuring,
): Promise<ReadDepths> {
  const rows = new Map<number, ReadDepths[number]>();
  await passes.visit({
    over,
    counters: measuring.counts.cells,
    decide(fragment): void {
      for (let mate = 0; mate < fragment.mates; mate++) {
        const kmers = fragment.kmersOf(mate);
        if (!kmers) continue;
        const own = depthOfMate(fragment, mate, measuring);
        const depth = Number.isNaN(own) ? percentileOf(measuring.round.percentile, kmers) : own;
        const [, reads, bases] = rows.get(depth) ?? [depth, 0, 0];
        rows.set(depth, [depth, reads + 1, bases + fragment.bases(mate)]);
      }
    },
  });
  return [...rows.values()];
}
