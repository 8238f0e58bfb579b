// From marks, which go by id, to the sets that work on partitions needs, which go by serial; and back.
import type { FragmentSet } from "../../../partition/reader.ts";
import type { Span } from "../../runtime/memory/arrays.ts";
import { type Block, bytesIn } from "../../runtime/memory/bank.ts";
import type { Run } from "../../runtime/run.ts";
import { defineSweep, type Sweep, sweep } from "../../runtime/threads/sweep.ts";
import type { Corpus } from "./corpus.ts";
import { type Mark, markTable } from "./marks.ts";

interface Translation {
  marks: Uint8Array;
  bits: Uint8Array;
  /** For each batch: its first id, its first serial, and its number of fragments. */
  batches: Float64Array;
}

const addChosen = defineSweep(
  "fragment set: add",
  ({ marks, bits, batches, isChosen }: Translation & { isChosen: Uint8Array }, from, to) => {
    for (let batch = from; batch < to; batch++) {
      const [id, serial, count] = batches.subarray(3 * batch);
      const own = bits.subarray(serial / 8, serial / 8 + Math.ceil(count / 8)).fill(0);
      for (let at = 0; at < count; at++) own[at >> 3] |= isChosen[marks[id + at]] << (at & 7);
    }
  },
);

/** `newMarks` has a table for a bit of 0, and one for 1. */
const markByBits = defineSweep(
  "fragment set: mark",
  ({ marks, bits, batches, newMarks }: Translation & { newMarks: Uint8Array[] }, from, to) => {
    for (let batch = from; batch < to; batch++) {
      const [id, serial, count] = batches.subarray(3 * batch);
      const own = bits.subarray(serial / 8);
      for (let at = 0; at < count; at++) {
        marks[id + at] = newMarks[own[at >> 3] >> (at & 7) & 1][marks[id + at]];
      }
    }
  },
);

async function translate(
  { run, batches, totals, verdicts: { marks } }: Corpus,
  set: FragmentSet,
  work: (translation: Translation) => Sweep<void>,
): Promise<void> {
  using scope = new DisposableStack();
  const spec = { type: Float64Array, from: 0, to: 3 * batches.length };
  const table = run.heap.array<Float64Array>(scope, spec, "the list of batches").array;
  batches.forEach((batch, at) =>
    table.set([batch.firstId, batch.firstSerial, batch.fragments], 3 * at)
  );
  const size = Math.ceil(run.tuning.sliceItems * batches.length / (totals.fragments || 1));
  const translation = { marks, bits: bytesIn(set), batches: table };
  await sweep(run, { from: 0, to: batches.length }, work(translation), size);
}

/** Its contents are arbitrary. */
export function allocateSet({ heap }: Run, serials: Span): Block {
  return heap.area(serials.to / 8, "a bit for each fragment");
}

/** The fragments that have one of these marks. The set lives as long as `scope`. */
export async function setOf(
  corpus: Corpus,
  scope: DisposableStack,
  over: Mark[],
): Promise<FragmentSet> {
  const set = scope.use(allocateSet(corpus.run, corpus.serials));
  const isChosen = markTable((mark) => over.includes(mark));
  await translate(corpus, set, (translation) => addChosen({ ...translation, isChosen }));
  return set;
}

/**
 * After sifting the fragments that have one of these marks: gives a new mark to those that were
 * caught, or else to those that were not.
 */
export async function markSifted(
  corpus: Corpus,
  set: FragmentSet,
  over: Mark[],
  { caught, mark }: { caught: boolean; mark: Mark },
): Promise<void> {
  const newMarks = [caught, !caught]
    .map((changes) => markTable((old) => changes && over.includes(old) ? mark : old));
  await translate(corpus, set, (translation) => markByBits({ ...translation, newMarks }));
}
