// Finds the fragments that hold certain k-mers, without a pass over the reads and without the
// index in memory: each partition's records meet just that partition of the index.
import type { IndexContents } from "../lib/index/file.ts";
import {
  type LoadedPartition,
  partitionAreaBytes,
  PartitionLoader,
  partsByPartition,
} from "../lib/index/one_partition.ts";
import type { IndexPart } from "../lib/index/part.ts";
import { type KernelSetup, kernelSetup, loadKernels } from "../lib/kmer/kernels.ts";
import { FRAGMENT_ID_BYTES } from "../lib/kmer/layout.ts";
import { inOrder } from "../lib/runtime/in_order.ts";
import { defineJob } from "../lib/runtime/jobs.ts";
import type { Run } from "../lib/runtime/run.ts";
import { largest, sum } from "../lib/runtime/units.ts";
import type { BucketFile } from "./bucket_file.ts";
import { type RecordsPlan, recordsPlanFor } from "./plan.ts";
import {
  type FragmentChoice,
  type PartitionTask,
  partitionTasks,
  RecordReader,
  recordsLayout,
} from "./records.ts";

export interface Sieve {
  /** By cell: a k-mer catches the fragments that hold it if its supply, or 0, is below this. */
  wanted: Uint8Array;
  /** A set in the heap, which gets the fragments that are caught. */
  caught: number;
  /** The fragments whose k-mers the index has. The default is all. */
  among?: FragmentChoice;
}

interface SiftSetup extends Sieve {
  kernel: KernelSetup;
  plan: RecordsPlan;
  partitions: number;
  records: number;
  area: number;
}

type SiftTask = PartitionTask & { parts: IndexPart[] };

const PURPOSE = "a partition of the index";

/** Notes which slots catch, in `spare`. Returns whether any does. */
function findCatching(
  { abundances: { cells }, supply, spare }: LoadedPartition,
  wanted: Uint8Array,
): boolean {
  let any = 0;
  for (let slot = 0; slot < cells.length; slot++) {
    any |= spare[slot] = (supply ? supply[slot] : 0) - wanted[cells[slot]] >>> 31;
  }
  return any !== 0;
}

const siftJob = defineJob("sift", (setup: SiftSetup, resources) => {
  const { kernel: { memory }, caught, among } = setup;
  const kernels = loadKernels(setup.kernel);
  const loader = resources.use(
    new PartitionLoader(kernels, memory.buffer, setup.partitions, setup.area),
  );
  const records = resources.use(
    new RecordReader(kernels, memory, setup.records, setup.plan, FRAGMENT_ID_BYTES),
  );
  return {
    run(task: SiftTask): number {
      const partition = loader.load(task.parts);
      if (!findCatching(partition, setup.wanted)) return task.bytes;
      kernels.startSifting(partition.spare.byteOffset, caught);
      records.readGroups(task, among ?? { set: caught, isIn: false }, ({ feed }) => {
        feed(kernels.siftRecords);
        kernels.finishSifting();
      });
      return task.bytes;
    },
    finish(): void {},
  };
});

export async function siftPartitions(
  run: Run,
  files: BucketFile[],
  index: IndexContents,
  sieve: Sieve,
): Promise<void> {
  using scope = new DisposableStack();
  const { partitions, parts } = index;
  const partsOf = partsByPartition(parts);
  const tasks = partitionTasks([files], [...partsOf.keys()]);
  const report = run.begin("sift", sum(tasks, (task) => task.bytes));
  const plan = recordsPlanFor(run, index.k, largest(tasks, (task) => task.bytes));
  const areaBytes = partitionAreaBytes(partitions, parts);
  const allocate = (bytes: number): number => scope.use(run.heap.allocate(bytes, PURPOSE)).address;
  const crew = run.pool.open(siftJob, () => ({
    ...sieve,
    kernel: kernelSetup(run.heap, scope, index),
    plan,
    partitions,
    records: allocate(recordsLayout(0, plan).end),
    area: allocate(areaBytes),
  }));
  const start = (task: PartitionTask): Promise<number> =>
    crew.run({ ...task, parts: partsOf.get(task.partition)! });
  let done = 0;
  for await (const bytes of inOrder(run, tasks, start)) report(done += bytes);
  await crew.finish();
}
