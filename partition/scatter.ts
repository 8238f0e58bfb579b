// The counter's first step: read everything once, and send its super-k-mers to partitions on disk.
import { type KernelSetup, kernelSetup, loadKernels } from "../lib/kmer/kernels.ts";
import { estimatedTextBytes, type ReadSet } from "../lib/input/inputs.ts";
import {
  addTotals,
  NO_READS,
  packBatch,
  type PackFigures,
  packInputs,
  type PackSettings,
  type PackTask,
  type ReadTotals,
  totalsOf,
} from "../lib/input/packing/packer.ts";
import { AppendFile, type Extent } from "../lib/runtime/files/extents.ts";
import { layOut } from "../lib/runtime/memory/heap.ts";
import { defineJob } from "../lib/runtime/threads/jobs.ts";
import type { Run } from "../lib/runtime/run.ts";
import { type BucketBuffers, type BucketFile, BucketWriter } from "./bucket_file.ts";
import { chunkBytesFor } from "./plan.ts";

/** A batch of packed reads in a file. */
export interface PackedExtent extends Extent {
  fragments: number;
  kmers: number;
  hasEmptyFragment: boolean;
  /** The number that the records give its first fragment. They count in the order of packing. */
  firstInRecords: number;
}

export interface ScatterSettings extends PackSettings {
  /** 0 only packs the reads, for a run that has its index already. */
  partitions: number;
  /** Whether records say which fragment they came from, as sifting needs. */
  withIds?: boolean;
  /** If given, the packed reads are kept in scratch, and this hears of each batch. Inputs may come mixed. */
  onStored?(set: ReadSet, batch: PackedExtent): void;
  /** Where a thread's files go. The default is scratch. */
  pathFor?(kind: "partitions" | "reads", thread: number): string;
}

export interface Scattered {
  totals: ReadTotals;
  files: BucketFile[];
}

interface ScatterSetup {
  kernel: KernelSetup;
  partitions: number;
  withIds: boolean;
  buffers: BucketBuffers;
  bucketPath: string;
  storePath: string | undefined;
}

const scatterJob = defineJob("scatter", (setup: ScatterSetup, resources) => {
  const { kernel, partitions, withIds, buffers } = setup;
  const writer = resources.use(
    new BucketWriter(setup.bucketPath, partitions, kernel.memory, buffers),
  );
  const store = setup.storePath ? resources.use(new AppendFile(setup.storePath)) : undefined;
  const kernels = loadKernels(kernel, { flushBucket: (bucket) => writer.flush(bucket) });
  kernels.openBuckets(buffers.chunks, buffers.chunkBytes, buffers.fills);
  return {
    run(task: PackTask): PackFigures & { stored: Extent | undefined } {
      const figures = packBatch(kernels, task);
      if (partitions) {
        kernels.scatter(task.packed, figures.bytes, partitions, withIds, task.firstId);
      }
      const stored = store?.append(
        new Uint8Array(kernel.memory.buffer, task.packed, figures.bytes),
      );
      return { ...figures, stored };
    },
    finish: (): BucketFile => ({ ...writer.finish(), hasIds: withIds }),
  };
});

export async function scatter(
  run: Run,
  sets: ReadSet[],
  settings: ScatterSettings,
): Promise<Scattered> {
  using scope = new DisposableStack();
  const { partitions, withIds = false, onStored } = settings;
  const pathFor = settings.pathFor ?? ((kind) => run.scratch.newPath(kind));
  const chunkBytes = chunkBytesFor(run, partitions || 1, estimatedTextBytes(sets));
  const sizes = { chunks: partitions * chunkBytes, fills: partitions * 4 };
  const job = run.pool.open(scatterJob, (thread) => {
    const block = scope.use(run.heap.allocate(layOut(0, sizes).end, "the partitions' buffers"));
    return {
      kernel: kernelSetup(run.heap, scope, settings.shape),
      partitions,
      withIds,
      buffers: { ...layOut(block.address, sizes), chunkBytes },
      bucketPath: pathFor("partitions", thread),
      storePath: onStored && pathFor("reads", thread),
    };
  });
  let totals = NO_READS;
  const batches = packInputs(run, sets, { ...settings, inAnyOrder: true }, job.run);
  for await (const { text, packed, firstId, result } of batches) {
    totals = addTotals(totals, totalsOf(text, result));
    const { stored, kmers, hasEmptyFragment } = result;
    onStored?.(text.set, {
      ...stored!,
      fragments: text.fragments,
      kmers,
      hasEmptyFragment,
      firstInRecords: firstId,
    });
    text[Symbol.dispose]();
    packed[Symbol.dispose]();
  }
  return { totals, files: await job.finish() };
}
