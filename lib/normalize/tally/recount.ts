// Counts the k-mers of the kept reads: all of them as present or lost, and a sample exactly.
import { abundanceAt } from "../../index/abundances.ts";
import { sum } from "../../runtime/units.ts";
import { Excess } from "../passes/excess.ts";
import {
  countMarks,
  DEFER,
  FIRST_ONLY,
  KEPT_MARKS,
  REDUNDANT,
  SECOND_ONLY,
  TOO_SHALLOW,
  TOO_UNEVEN,
} from "../passes/marks.ts";
import type { Corpus } from "../passes/passes.ts";
import { defineSurvey } from "../passes/survey.ts";
import { visitBatches } from "../passes/visit.ts";
import { countNonzero } from "../rules/depth_counts.ts";

/** The first partitions, and an array for the counts of their slots. */
export interface Sample {
  partitions: number;
  counts: Uint32Array;
}

const DROPPED_MARKS = [REDUNDANT, TOO_SHALLOW, TOO_UNEVEN];
/** Up to this share, it is quicker to count what was dropped. */
const FEW_DROPPED = 1 / 8;
const MAX_BYTE = 255;
const PURPOSE = "the tally";

const keepSample = defineSurvey(
  "recount",
  (fragment, state: { seen?: Uint8Array; sampledSlots: number }) => {
    const { slots, start, end } = fragment;
    const { seen, sampledSlots } = state;
    let sampled = start;
    for (let at = start; at < end; at++) {
      const slot = slots[at];
      // Threads may race here: they all write 1.
      if (seen) seen[slot] ||= 1;
      if (slot < sampledSlots) slots[sampled++] = slot;
    }
    fragment.end = sampled;
    return DEFER;
  },
);

async function countKeptSide(
  corpus: Corpus,
  { partitions, counts }: Sample,
  known: number | undefined,
): Promise<number> {
  using scope = new DisposableStack();
  const { run, index } = corpus;
  const seen = known === undefined
    ? run.heap.array(scope, Uint8Array, index.keys, PURPOSE)
    : undefined;
  await visitBatches(corpus, "tally", corpus.batches, {
    over: KEPT_MARKS,
    partitionLimit: seen ? index.partitions : partitions,
    survey: keepSample({ seen, sampledSlots: counts.length }),
    decide({ slots, start, end }): void {
      for (let at = start; at < end; at++) counts[slots[at]]++;
    },
  });
  return known ?? countNonzero(seen!);
}

async function countDroppedSide(corpus: Corpus, { counts }: Sample): Promise<number> {
  using scope = new DisposableStack();
  const { run: { heap }, index: { keys, abundances } } = corpus;
  const dropped = heap.array(scope, Uint8Array, keys, PURPOSE);
  const beyondByte = new Excess(heap.budget);
  await visitBatches(corpus, "tally", corpus.batches, {
    over: DROPPED_MARKS,
    decide({ slots, start, end }): void {
      for (let at = start; at < end; at++) {
        const slot = slots[at];
        if (dropped[slot] < MAX_BYTE) dropped[slot]++;
        else beyondByte.add(slot, 1);
      }
    },
  });
  let retained = keys;
  for (let slot = 0; slot < keys; slot++) {
    if (!dropped[slot] && slot >= counts.length) continue;
    const beyond = dropped[slot] === MAX_BYTE ? beyondByte.of(slot) : 0;
    const left = abundanceAt(abundances, slot) - dropped[slot] - beyond;
    if (!left) retained--;
    if (slot < counts.length) counts[slot] = left;
  }
  return retained;
}

/** Fills the sample, and returns how many distinct k-mers are retained, which may be `known`. */
export function recount(
  corpus: Corpus,
  sample: Sample,
  known: number | undefined,
): Promise<number> {
  const { marks, trims } = corpus.verdicts;
  const byMark = countMarks(marks);
  const areWhole = !trims && !byMark[FIRST_ONLY] && !byMark[SECOND_ONLY];
  const isNearlyAll = areWhole &&
    sum(DROPPED_MARKS, (mark) => byMark[mark]) <= FEW_DROPPED * marks.length;
  return isNearlyAll ? countDroppedSide(corpus, sample) : countKeptSide(corpus, sample, known);
}
