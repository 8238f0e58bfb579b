// Runs a job over partitions, on as many threads as their areas leave room for.
import { type IndexPart, keysOf, partsByPartition } from "../lib/index/part.ts";
import { partitionBytes } from "../lib/index/placement.ts";
import { type KmerShape, setupIn } from "../lib/kmer/kernels.ts";
import type { Run } from "../lib/runtime/run.ts";
import { inOrder } from "../lib/runtime/threads/in_order.ts";
import type { Job } from "../lib/runtime/threads/jobs.ts";
import { clamp, largest, sum } from "../lib/runtime/units.ts";
import { areaLayout, areaSizes } from "./area.ts";
import { type BucketFile, chainsOf } from "./bucket_file.ts";
import type { FragmentSet, PartitionSetup, PartitionTask } from "./reader.ts";

/** Scattered reads. */
export interface Partitioned {
  shape: KmerShape;
  partitions: number;
  files: BucketFile[];
}

export interface PartitionWork extends Partitioned {
  phase: string;
  /** Whether the job needs a count table. */
  counts: boolean;
  /** Those of a second set of reads. */
  otherFiles?: BucketFile[];
  among?: FragmentSet;
  /** Of an index that the job loads, a partition at a time. */
  parts?: IndexPart[];
  /** In rising order. The default is those that `parts` has, or else all. */
  only?: number[];
  /** Lets the areas take most of the memory, as no index will be loaded afterwards. */
  isLast?: boolean;
}

const MOST_AREAS_SHARE = 0.8;
/** A partition this many times the mean has a heavy minimizer, and must not size every thread's area. */
const HEAVY = 4;

function tasksOf(run: Run, work: PartitionWork): PartitionTask[] {
  const columns = work.otherFiles ? [work.files, work.otherFiles] : [work.files];
  const partsOf = partsByPartition(work.parts ?? []);
  const partitions = work.only ?? [...work.parts ? partsOf.keys() : Array(work.partitions).keys()];
  let nextSlot = run.tuning.firstNumber;
  return partitions.map((partition) => {
    const parts = partsOf.get(partition) ?? [];
    return {
      partition,
      // Made only as the task is sent.
      get columns(): PartitionTask["columns"] {
        return columns.map((files) => chainsOf(files, partition));
      },
      bytes: sum(columns.flat(), (file) => file.totalBytes[partition]),
      parts,
      firstSlot: (nextSlot += keysOf(parts)) - keysOf(parts),
    };
  });
}

/** Yields each partition's result: first those of the usual ones in order, and then of the heavy. */
export async function* eachPartition<State, Result>(
  run: Run,
  job: Job<PartitionSetup & State, PartitionTask, Result, void>,
  work: PartitionWork,
  state: State,
): AsyncGenerator<Result> {
  const { heap, pool, tuning } = run;
  const { shape, partitions, among, counts } = work;
  const all = tasksOf(run, work);
  const totalBytes = sum(all, (task) => task.bytes);
  const report = run.begin(work.phase, totalBytes);
  const heavyBytes = Math.max(HEAVY * totalBytes / all.length, tuning.groupBytes);
  const { usual, heavy } = Object.groupBy(
    all,
    (task) => task.bytes > heavyBytes ? "heavy" : "usual",
  );
  let done = 0;
  for (const tasks of [usual, heavy]) {
    if (!tasks) continue;
    using scope = new DisposableStack();
    const room = Math.min(heap.unbroken * MOST_AREAS_SHARE, heap.areasLimit(work.isLast));
    const wanted = Math.min(pool.threads, tasks.length);
    const sizes = areaSizes(tuning, shape.k, {
      counts,
      bytes: largest(tasks, (task) => task.bytes),
      indexBytes: largest(tasks, (task) => partitionBytes(task.parts)),
      indexKeys: largest(tasks, (task) => keysOf(task.parts)),
    }, room / wanted);
    const bytes = areaLayout(0, sizes).end;
    const open = pool.open(job, () => {
      const kernel = setupIn(scope.use(heap.area(bytes, "a partition")), shape);
      return { ...state, kernel, sizes, partitions, among, path: run.scratch.newPath(work.phase) };
    }, clamp(Math.floor(room / bytes), 1, wanted));
    let at = 0;
    for await (const result of inOrder(run, tasks, open.run)) {
      report(done += tasks[at++].bytes);
      yield result;
    }
    await open.finish();
  }
}
