// The counter's first step: read everything once, and send its super-k-mers to partitions on disk.
import { estimatedTextBytes, type ReadSet } from "../lib/input/inputs.ts";
import {
  packBatch,
  type PackFigures,
  packInputs,
  type PackTask,
  totalsOf,
} from "../lib/input/packing/packer.ts";
import {
  addTotals,
  NO_READS,
  type PackSettings,
  type ReadTotals,
} from "../lib/input/packing/totals.ts";
import { AppendFile, type Extent } from "../lib/runtime/files/extents.ts";
import type { Span } from "../lib/runtime/memory/arrays.ts";
import type { Run } from "../lib/runtime/run.ts";
import { defineJob } from "../lib/runtime/threads/jobs.ts";
import type { BucketFile } from "./bucket_file.ts";
import type { Partitioned } from "./each_partition.ts";
import { NO_SERIAL, openScatterer, type ScatterSetup, scatterSetups } from "./scatterer.ts";

/** A batch of packed reads in a file. */
export interface PackedExtent extends Extent {
  fragments: number;
  kmers: number;
  hasEmptyFragment: boolean;
  /** That of its first fragment. Serials count in the order of packing, from a multiple of 8 in each batch. */
  firstSerial: number;
}

export interface ScatterSettings extends PackSettings {
  partitions: number;
  /** Whether the packed reads are stored too, and super-k-mers say which fragment they came from. */
  keepsReads?: boolean;
  /** Where a thread's files go. The default is scratch. */
  pathFor?(kind: "partitions" | "reads", thread: number): string;
}

export interface Scattered extends Partitioned {
  totals: ReadTotals;
  /** For each read set, if the reads are kept. */
  batches: PackedExtent[][];
  serials: Span;
}

/** What is remembered of each stored batch. */
const BYTES_PER_BATCH = 300;

const scatterJob = defineJob(
  "scatter",
  (setup: ScatterSetup & { storePath: string | undefined }, resources) => {
    const { kernels, writer } = openScatterer(setup, resources);
    const store = setup.storePath ? resources.use(new AppendFile(setup.storePath)) : undefined;
    return {
      run(task: PackTask & { firstSerial: number }): PackFigures & { stored: Extent | undefined } {
        const figures = packBatch(kernels, task);
        const serial = store ? task.firstSerial : NO_SERIAL;
        kernels.scatter(task.packed, figures.bytes, setup.partitions, serial, 0);
        const packed = new Uint8Array(setup.kernel.memory.buffer, task.packed, figures.bytes);
        return { ...figures, stored: store?.append(packed) };
      },
      finish: (): BucketFile => ({ ...writer.finish(), serialOffset: store && 0 }),
    };
  },
);

export async function scatter(
  run: Run,
  sets: ReadSet[],
  settings: ScatterSettings,
): Promise<Scattered> {
  using scope = new DisposableStack();
  const { shape, partitions, keepsReads } = settings;
  const pathFor = settings.pathFor ?? ((kind) => run.scratch.newPath(kind));
  const setupFor = scatterSetups(run, scope, settings, estimatedTextBytes(sets));
  const job = run.pool.open(scatterJob, (thread) => ({
    ...setupFor(pathFor("partitions", thread)),
    storePath: keepsReads ? pathFor("reads", thread) : undefined,
  }));
  const serials = { from: run.tuning.firstNumber, to: run.tuning.firstNumber };
  async function pack(task: PackTask, fragments: number) {
    const firstSerial = serials.to;
    serials.to += 8 * Math.ceil(fragments / 8);
    return { ...await job.run({ ...task, firstSerial }), firstSerial };
  }

  let totals = NO_READS;
  let count = 0;
  const bySet = new Map(sets.map((set): [ReadSet, PackedExtent[]] => [set, []]));
  for await (const batch of packInputs(run, sets, { ...settings, inAnyOrder: true }, pack)) {
    using text = batch.text;
    using _packed = batch.packed;
    const { stored, kmers, hasEmptyFragment, firstSerial } = batch.result;
    totals = addTotals(totals, totalsOf(text, batch.result));
    if (!stored) continue;
    const { fragments } = text;
    bySet.get(text.set)!.push({ ...stored, fragments, kmers, hasEmptyFragment, firstSerial });
    run.heap.budget.reserve("the list of batches", ++count * BYTES_PER_BATCH);
  }
  const files = await job.finish();
  return { shape, partitions, files, totals, batches: [...bySet.values()], serials };
}
