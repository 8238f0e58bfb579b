// The counter's first step: read everything once, and send its super-k-mers to partitions on disk.
import { estimatedTextBytes, type ReadSet } from "../lib/input/inputs.ts";
import { addLengths, noLengths } from "../lib/input/packing/lengths.ts";
import { packBatch, packInputs, type PackTask, totalsOf } from "../lib/input/packing/packer.ts";
import { addTotals, NO_READS, type PackSettings } from "../lib/input/packing/totals.ts";
import type { Run } from "../lib/runtime/run.ts";
import {
  BYTES_PER_BATCH,
  defineScatterJob,
  type PackedExtent,
  type Placing,
  type Scattered,
  startScattering,
} from "./scattering.ts";

const scatterJob = defineScatterJob(
  "scatter",
  (kernels) => (task: PackTask) => packBatch(kernels, task),
);

export async function scatter(
  run: Run,
  sets: ReadSet[],
  settings: PackSettings & Placing,
): Promise<Scattered> {
  using scope = new DisposableStack();
  const textBytes = estimatedTextBytes(sets);
  if (Number.isFinite(textBytes)) run.heap.budget.allowForText(textBytes);
  const { send, finish } = startScattering(run, scope, scatterJob, settings, textBytes);

  let totals = NO_READS;
  let [count, textRead] = [0, 0];
  const batchesOf = new Map(sets.map((set): [ReadSet, PackedExtent[]] => [set, []]));
  const lengthsOf = new Map(sets.map((set) => [set, noLengths()]));
  // A cluster's job has no second pass of its own.
  const isReadAgain = settings.keepsReads && !settings.pathFor;
  const reading = { ...settings, inAnyOrder: true, isReadAgain };
  for await (const batch of packInputs(run, sets, reading, send)) {
    using text = batch.text;
    using _packed = batch.packed;
    const { stored, kmers, hasEmptyFragment } = batch.result;
    totals = addTotals(totals, totalsOf(text, batch.result));
    addLengths(lengthsOf.get(text.set)!, text);
    run.heap.budget.allowForText(textRead += text.textBytes);
    if (!stored) continue;
    const { fragments } = text;
    batchesOf.get(text.set)!.push({ ...stored, fragments, kmers, hasEmptyFragment });
    run.heap.budget.reserve("the list of batches", ++count * BYTES_PER_BATCH);
  }
  const batches = [...batchesOf.values()];
  return { ...await finish(batches.flat()), totals, lengths: [...lengthsOf.values()], batches };
}
