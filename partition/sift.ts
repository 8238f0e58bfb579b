// Tells fragments about their k-mers without a pass over the reads, and without the index in
// memory: each partition's records meet just that partition of the index, in the cache.
import type { IndexContents } from "../lib/index/file.ts";
import {
  allocatePartitionAreas,
  type LoadedPartition,
  PARTITION_PURPOSE,
  partitionAreaBytes,
  PartitionLoader,
  partsByPartition,
} from "../lib/index/one_partition.ts";
import type { IndexPart } from "../lib/index/part.ts";
import { type KernelSetup, kernelSetup, loadKernels } from "../lib/kmer/kernels.ts";
import { FRAGMENT_ID_BYTES } from "../lib/kmer/layout.ts";
import { inOrder } from "../lib/runtime/threads/in_order.ts";
import { defineJob } from "../lib/runtime/threads/jobs.ts";
import type { Run } from "../lib/runtime/run.ts";
import { largest, MIB, sum } from "../lib/runtime/units.ts";
import type { BucketFile } from "./bucket_file.ts";
import { type RecordsPlan, recordsPlanFor } from "./plan.ts";
import {
  type FragmentSet,
  type PartitionTask,
  partitionTasks,
  RecordReader,
  recordsLayout,
} from "./records.ts";

/** What is asked of some fragments. One that is caught leaves the set. */
export type Sieve =
  /** A k-mer catches its fragments if its supply, or 0, is below what its cell has here. */
  | { wanted: Uint8Array }
  /** A k-mer catches them if its counter is at least `lowest`. `firstSlots` are by partition. */
  | { counters: ArrayLike<number>; lowest: number; firstSlots: number[] }
  /** Each fragment's word at this address gets the summary of its k-mers' cells. */
  | { summaries: number };

interface SiftSetup {
  sieve: Sieve;
  fragments: FragmentSet;
  kernel: KernelSetup;
  plan: RecordsPlan;
  partitions: number;
  records: number;
  area: number;
}

type SiftTask = PartitionTask & { parts: IndexPart[] };

const MIN_PLAN_BYTES = 4 * MIB;

/** Notes which slots catch, in `spare`. Returns whether any does. */
function findCatching(
  { abundances: { cells }, supply, spare }: LoadedPartition,
  partition: number,
  sieve: Exclude<Sieve, { summaries: number }>,
): boolean {
  let any = 0;
  if ("wanted" in sieve) {
    const { wanted } = sieve;
    for (let slot = 0; slot < spare.length; slot++) {
      any |= spare[slot] = Number((supply ? supply[slot] : 0) < wanted[cells[slot]]);
    }
  } else {
    const { counters, lowest } = sieve;
    for (let slot = 0, at = sieve.firstSlots[partition]; slot < spare.length; slot++) {
      any |= spare[slot] = Number(counters[at++] >= lowest);
    }
  }
  return any !== 0;
}

const siftJob = defineJob("sift", (setup: SiftSetup, resources) => {
  const { kernel: { memory }, sieve, fragments } = setup;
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
      if ("summaries" in sieve) {
        kernels.startSifting(partition.abundances.cells.byteOffset, sieve.summaries, true);
      } else {
        if (!findCatching(partition, task.partition, sieve)) return task.bytes;
        kernels.startSifting(partition.spare.byteOffset, fragments, false);
      }
      records.readGroups(task, fragments, ({ feed }) => {
        feed(kernels.siftRecords);
        kernels.finishSifting();
      });
      return task.bytes;
    },
    finish(): void {},
  };
});

/** The least memory that sifting with this index takes. */
export function siftingBytes({ pool }: Run, { partitions, parts }: IndexContents): number {
  return pool.threads * (partitionAreaBytes(partitions, parts) + MIN_PLAN_BYTES);
}

export async function siftPartitions(
  run: Run,
  files: BucketFile[],
  index: IndexContents,
  fragments: FragmentSet,
  sieve: Sieve,
): Promise<void> {
  using scope = new DisposableStack();
  const { partitions, parts } = index;
  const partsOf = partsByPartition(parts);
  const tasks = partitionTasks([files], [...partsOf.keys()]);
  const report = run.begin("sift", sum(tasks, (task) => task.bytes));
  // These come first, since the plan follows what is left.
  const areas = allocatePartitionAreas(run, scope, partitions, parts, PARTITION_PURPOSE);
  const plan = recordsPlanFor(run, index.k, largest(tasks, (task) => task.bytes));
  const job = run.pool.open(siftJob, (thread) => ({
    sieve,
    fragments,
    kernel: kernelSetup(run.heap, scope, index),
    plan,
    partitions,
    records: scope.use(run.heap.allocate(recordsLayout(0, plan).end, PARTITION_PURPOSE)).address,
    area: areas[thread],
  }));
  const start = (task: PartitionTask): Promise<number> =>
    job.run({ ...task, parts: partsOf.get(task.partition)! });
  let done = 0;
  for await (const bytes of inOrder(run, tasks, start)) report(done += bytes);
  await job.finish();
}
