// Fragments sorted into bins by their reads' depths, and a histogram of those depths.
import { sorted } from "../../../index/sorted_counts.ts";
import type { Measuring } from "../../../normalize/methods/bbnorm/bbnorm.ts";
import { setValue, valueAt } from "../../../runtime/memory/far_index.ts";
import type { Fragment } from "../../../normalize/passes/fragment.ts";
import type { Mark } from "../../../normalize/passes/marks.ts";
import type { Passes } from "../../../normalize/passes/passes.ts";
import { defineSurvey } from "../../../normalize/passes/survey.ts";
import { depthOf, percentileOf } from "../../../normalize/methods/bbnorm/judge.ts";
import { arraySpec } from "../../../runtime/memory/arrays.ts";
import { newArray } from "../../../runtime/threads/sweep.ts";

/** A fragment without k-mers is never visited, and so stays in the first. */
const [LOW_BIN, MIDDLE_BIN, HIGH_BIN] = [0, 1, 2];

/** For each depth, in no order. */
type ReadDepths = [depth: number, reads: number, bases: number][];

interface Sorting extends Measuring {
  middle: [lowest: number, highest: number];
  bins: Uint8Array;
}

/** NaN if the read has none. Its counts are left sorted. */
function depthOfMate(fragment: Fragment, mate: number, { counts, round }: Measuring): number {
  const kmers = fragment.kmersOf(mate);
  if (!kmers) return NaN;
  sorted.load(counts, fragment.slots, fragment.startOf(mate), fragment.endOf(mate));
  return depthOf(percentileOf(round.highPercentile, kmers), round);
}

const sortIntoBins = defineSurvey(
  "bbnorm: sort into bins",
  (fragment, state: Sorting) => {
    const [lowest, highest] = state.middle;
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

export class DepthBins {
  /** By id. */
  #bins: Uint8Array | undefined;
  /** It is never released, as the bins are needed until the run's heap goes. */
  readonly #scope = new DisposableStack();

  constructor(readonly middle: Sorting["middle"]) {}

  async sort(passes: Passes, over: Mark[], measuring: Measuring): Promise<void> {
    const { run, ids } = passes.corpus;
    const spec = arraySpec(Uint8Array, ids);
    const bins = this.#bins = await newArray(run, this.#scope, spec, "a bin for each fragment");
    const survey = sortIntoBins({ ...measuring, middle: this.middle, bins });
    await passes.visit({ over, counters: measuring.counts.cells, survey });
  }

  binOf(id: number): number {
    return valueAt(this.#bins!, id);
  }
}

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
