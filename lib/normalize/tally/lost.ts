// How many distinct k-mers are in no kept read. Unless the method knows, a pass finds those that are.
import { slotsOf } from "../../index/counts.ts";
import type { Span } from "../../runtime/memory/arrays.ts";
import {
  addNonZero,
  type BitSet,
  bitSetSpec,
  countBits,
  WORD_BITS,
  wordOf,
} from "../../runtime/memory/bits.ts";
import type { Engine } from "../../runtime/run.ts";
import { defineSweep, newArray, sweep } from "../../runtime/threads/sweep.ts";
import { sum } from "../../runtime/units.ts";
import type { Findings } from "../method.ts";
import type { Corpus } from "../passes/corpus.ts";
import { DROPPED_MARKS, FIRST_ONLY, KEPT_MARKS, SECOND_ONLY } from "../passes/marks.ts";
import { addKmers } from "../passes/strips.ts";
import { visitBatches } from "../passes/visit.ts";
import type { InView } from "../select/narrow.ts";

export interface Lost {
  all: number;
  /** Those that the method judged to be errors. */
  errors: number;
}

interface KeptKmers {
  kept: BitSet;
  keptCopies?: Uint8Array;
  trusted?: BitSet;
}

const countOthers = defineSweep(
  "tally: lost",
  ({ kept, keptCopies, trusted }: KeptKmers, from, to): Lost => {
    let [all, errors] = [0, 0];
    if (keptCopies) addNonZero(kept, keptCopies, from, to);
    for (let first = from; first < to; first += WORD_BITS) {
      const lost = ~kept[wordOf(first)] & -1 >>> Math.max(0, first + WORD_BITS - to);
      all += countBits(lost);
      if (trusted) errors += countBits(lost & ~trusted[wordOf(first)]);
    }
    return { all, errors };
  },
);

export async function countAbsent(run: Engine, slots: Span, kmers: KeptKmers): Promise<Lost> {
  const slices = await sweep(run, slots, countOthers(kmers));
  return { all: sum(slices, ({ all }) => all), errors: sum(slices, ({ errors }) => errors) };
}

/** `view` is that of the selection, which has the k-mers of all dropped fragments. */
export async function countLost(
  corpus: Corpus,
  { parts, batches, keptCopies }: InView,
  { lost, losesOnlyErrors, trust }: Findings,
  markCounts: number[],
): Promise<Lost> {
  if (lost !== undefined) return { all: lost, errors: 0 };
  const { run, verdicts } = corpus;
  const keepsAll = !verdicts.trims &&
    [...DROPPED_MARKS, FIRST_ONLY, SECOND_ONLY].every((mark) => !markCounts[mark]);
  if ((losesOnlyErrors && !trust) || keepsAll) return { all: 0, errors: 0 };

  using scope = new DisposableStack();
  const slots = slotsOf(run, parts);
  const kept = await newArray(run, scope, bitSetSpec(slots), "the tally");
  await visitBatches(corpus, undefined, "tally", batches, {
    over: KEPT_MARKS,
    stripStep: addKmers(slots, kept),
  });
  return await countAbsent(run, slots, { kept, keptCopies, trusted: trust?.trusted });
}
