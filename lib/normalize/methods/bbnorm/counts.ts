// BBNorm's counts, made from the abundances by taking away the copies that it would not count.
import { abundanceAt } from "../../../index/abundances.ts";
import { type Spectrum, SpectrumBuilder } from "../../../index/spectrum.ts";
import type { Span } from "../../../runtime/memory/arrays.ts";
import { regrown } from "../../../runtime/memory/regrow.ts";
import { defineSweep } from "../../../runtime/threads/sweep.ts";
import { type Fragment, isDoubtful } from "../../passes/fragment.ts";
import type { Passes } from "../../passes/passes.ts";
import { defineSurvey, type Survey } from "../../passes/survey.ts";
import { type Remaining, takeAway } from "../../rules/remaining.ts";

export interface Subtraction {
  counts: Remaining;
  /** Either the copies that count go, or those that do not: doubtful ones and repeats. */
  thoseThatCount: boolean;
  countsRepeats: boolean;
  /** Other fragments are left. */
  ids: Span;
  /** Whether the copies are given back instead. */
  restores?: boolean;
}

/** A hash table of the fragment's k-mers that count: for each, 1 more than where its slot is. */
let counted = new Int32Array(0);

export const subtract: (subtraction: Subtraction) => Survey = defineSurvey(
  "bbnorm: subtract",
  (fragment: Fragment, { counts, thoseThatCount, countsRepeats, ids, restores }: Subtraction) => {
    if (fragment.id < ids.from || fragment.id >= ids.to) return fragment.mark;
    const copies = restores ? -1 : 1;
    const { slots } = fragment;
    const shift = Math.clz32(2 * fragment.kmers);
    const size = 2 ** (32 - shift);
    if (counted.length < size) counted = regrown(counted, size);
    const table = counted.fill(0, 0, size);
    for (let mate = 0; mate < fragment.mates; mate++) {
      const [start, end] = [fragment.startOf(mate), fragment.endOf(mate)];
      const doubts = fragment.doubts(mate);
      for (let at = start; at < end; at++) {
        const slot = slots[at];
        let isCounted = !isDoubtful(doubts, at - start);
        if (isCounted && !countsRepeats) {
          let place = Math.imul(slot, 0x9e3779b1) >>> shift;
          while (table[place] && slots[table[place] - 1] !== slot) place = place + 1 & size - 1;
          isCounted = !table[place];
          table[place] = at + 1;
        }
        if (isCounted === thoseThatCount) takeAway(counts, slot, copies);
      }
    }
    return fragment.mark;
  },
);

export const subtractAll: (occurrences: Remaining) => Survey = defineSurvey(
  "bbnorm: subtract all",
  ({ slots, start, end, mark }, occurrences: Remaining) => {
    for (let at = start; at < end; at++) takeAway(occurrences, slots[at]);
    return mark;
  },
);

type Tallies = Record<"counts" | "occurrences", Remaining>;

/** A spectrum has no 0, so each count is listed as one more. */
const addToHistogram = defineSweep(
  "bbnorm: histogram",
  ({ counts, occurrences }: Tallies, from, to): Spectrum => {
    const histogram = new SpectrumBuilder();
    for (let slot = from; slot < to; slot++) {
      const copies = abundanceAt(occurrences, slot);
      if (copies) histogram.add(abundanceAt(counts, slot) + 1, copies);
    }
    return histogram.finish();
  },
);

/** For each count from 0 up, the occurrences of the k-mers that have it. */
export async function histogramOf(passes: Passes, tallies: Tallies): Promise<Spectrum> {
  return SpectrumBuilder.merge(await passes.eachKmer(addToHistogram(tallies)))
    .map(([listed, copies]) => [listed - 1, copies]);
}
