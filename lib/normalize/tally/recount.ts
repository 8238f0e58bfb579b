// Counts the k-mers of the kept reads: all of them as present or lost, or a sample exactly. Either
// can be had from the fragments that were kept or from those that were dropped.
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
  type Verdicts,
} from "../passes/marks.ts";
import type { View } from "../passes/passes.ts";
import { Sifter } from "../passes/sifter.ts";
import { defineSurvey } from "../passes/survey.ts";
import { visitBatches } from "../passes/visit.ts";
import { countUnseen } from "../rules/depth_counts.ts";

const DROPPED_MARKS = [REDUNDANT, TOO_SHALLOW, TOO_UNEVEN];
/** All k-mers of the dropped are counted on one thread, so they must be this few to be quicker. */
const FEW_DROPPED = 1 / 8;
const MAX_BYTE = 255;
export const TALLY_PURPOSE = "the tally";

const markSeen = defineSurvey("tally: seen", ({ slots, start, end, mark }, seen: Uint8Array) => {
  // Threads may race here: they all write 1.
  for (let at = start; at < end; at++) seen[slots[at]] ||= 1;
  return mark;
});

/** An index in shards looks up all partitions, whatever the limit. */
const keepSample = defineSurvey("tally: sample", (fragment, sampledSlots: number) => {
  const { slots, start, end } = fragment;
  let sampled = start;
  for (let at = start; at < end; at++) if (slots[at] < sampledSlots) slots[sampled++] = slots[at];
  fragment.end = sampled;
  return sampled > start ? DEFER : fragment.mark;
});

function dropsParts({ marks, trims }: Verdicts): boolean {
  return trims !== undefined || marks.includes(FIRST_ONLY) || marks.includes(SECOND_ONLY);
}

/** Among the fragments that passes visit. Where parts of fragments were dropped, it counts as all. */
function droppedShare(verdicts: Verdicts): number {
  if (dropsParts(verdicts)) return 1;
  const byMark = countMarks(verdicts.marks);
  const dropped = sum(DROPPED_MARKS, (mark) => byMark[mark]);
  return dropped && dropped / (dropped + sum(KEPT_MARKS, (mark) => byMark[mark]));
}

/** How many of the index's k-mers are in no kept read. */
export async function countLost(view: View): Promise<number> {
  using scope = new DisposableStack();
  const { run: { heap }, index, batches } = view;
  const share = droppedShare(view.verdicts);
  if (!share) return 0;
  const counts = heap.array(scope, Uint8Array, index.keys, TALLY_PURPOSE);
  if (share > FEW_DROPPED) {
    await visitBatches(view, "tally", batches, { over: KEPT_MARKS, survey: markSeen(counts) });
    return countUnseen(counts, index);
  }
  const beyondByte = new Excess(heap.budget);
  await visitBatches(view, "tally", batches, {
    over: DROPPED_MARKS,
    decide({ slots, start, end }): void {
      for (let at = start; at < end; at++) {
        if (counts[slots[at]] < MAX_BYTE) counts[slots[at]]++;
        else beyondByte.add(slots[at], 1);
      }
    },
  });
  let lost = 0;
  for (let slot = 0; slot < counts.length; slot++) {
    if (!counts[slot]) continue;
    const dropped = counts[slot] + (counts[slot] === MAX_BYTE ? beyondByte.of(slot) : 0);
    lost += Number(dropped === abundanceAt(index.abundances, slot));
  }
  return lost;
}

/** Gives `counts` the kept reads' count of each slot in the first `partitions`. */
export async function countKeptKmers(
  view: View,
  partitions: number,
  counts: Uint32Array,
): Promise<void> {
  // The records of a few partitions are far less to go through than all the reads.
  if (view.records && !dropsParts(view.verdicts)) {
    const parts = view.index.parts.filter(({ partition }) => partition < partitions);
    const sifter = new Sifter(view, { ...view.whole, parts });
    if (sifter.hasRoom(0)) return await sifter.recount(KEPT_MARKS, counts);
  }
  const subtracts = droppedShare(view.verdicts) < 1 / 2;
  if (subtracts) {
    for (let slot = 0; slot < counts.length; slot++) {
      counts[slot] = abundanceAt(view.index.abundances, slot);
    }
  }
  const step = subtracts ? -1 : 1;
  await visitBatches(view, "tally", view.batches, {
    over: subtracts ? DROPPED_MARKS : KEPT_MARKS,
    partitionLimit: partitions,
    survey: keepSample(counts.length),
    decide({ slots, start, end }): void {
      for (let at = start; at < end; at++) counts[slots[at]] += step;
    },
  });
}
