// Runs a job over partitions, on as many threads as their areas leave room for.
import { type KmerShape, setupIn } from "../lib/kmer/kernels.ts";
import type { Engine } from "../lib/runtime/run.ts";
import { inOrder } from "../lib/runtime/threads/in_order.ts";
import type { Job } from "../lib/runtime/threads/jobs.ts";
import { clamp, largest, sum } from "../lib/runtime/units.ts";
import { areaLayout, areaSizes, type Demand } from "./area.ts";
import { type BucketFile, chainsOf } from "./bucket_file.ts";
import type { PartitionSetup, PartitionTask } from "./reader.ts";

/** Scattered reads. */
export interface Partitioned {
  shape: KmerShape;
  partitions: number;
  files: BucketFile[];
  /** Set if the reads were only packed. */
  isEmpty?: boolean;
}

export interface PartitionWork extends Partitioned, Omit<Demand, "bytes"> {
  /** Those of a second set of reads. */
  otherFiles?: BucketFile[];
  /** In rising order. The default is all. */
  only?: number[];
  /** Lets the areas take most of the memory, as no index will be loaded afterwards. */
  isLast?: boolean;
}

const MOST_AREAS_SHARE = 0.8;
/** A partition this many times the mean has a heavy minimizer, and must not size every thread's area. */
const HEAVY = 4;

/** What all threads' areas may take. */
export function areasRoom({ heap }: Pick<Engine, "heap">, isLast?: boolean): number {
  return Math.min(heap.unbroken * MOST_AREAS_SHARE, heap.areasLimit(isLast));
}

function tasksOf(work: PartitionWork): PartitionTask[] {
  const sets = work.otherFiles ? [work.files, work.otherFiles] : [work.files];
  return (work.only ?? [...Array(work.partitions).keys()]).map((partition) => ({
    partition,
    // Made only as the task is sent.
    get sets(): PartitionTask["sets"] {
      return sets.map((files) => chainsOf(files, partition));
    },
    bytes: sum(sets.flat(), (file) => file.totalBytes[partition]),
  }));
}

/**
 * Hands on each partition's result: first those of the heavy ones, and then of the rest in order. Returns
 * the threads' summaries.
 */
export async function eachPartition<State, Result, Summary>(
  run: Engine,
  job: Job<PartitionSetup & State, PartitionTask, Result, Summary>,
  work: PartitionWork,
  state: State,
  take: (result: Result, task: PartitionTask) => void,
): Promise<Summary[]> {
  const { heap, pool, tuning } = run;
  const { shape, buckets, segments } = work;
  const all = tasksOf(work);
  const totalBytes = sum(all, (task) => task.bytes);
  const report = run.begin("count", totalBytes);
  const heavyBytes = Math.max(HEAVY * totalBytes / all.length, tuning.groupBytes);
  const { usual, heavy } = Object.groupBy(
    all,
    (task) => task.bytes > heavyBytes ? "heavy" : "usual",
  );
  const summaries: Summary[] = [];
  let done = 0;
  for (const tasks of [heavy, usual]) {
    if (!tasks) continue;
    using scope = new DisposableStack();
    const room = areasRoom(run, work.isLast);
    const wanted = Math.min(pool.threads, tasks.length);
    const demand = { buckets, segments, bytes: largest(tasks, (task) => task.bytes) };
    const sizes = areaSizes(tuning, shape.k, demand, room / wanted);
    const bytes = areaLayout(0, sizes).end;
    const open = pool.open(job, () => {
      const kernel = setupIn(scope.use(heap.area(bytes, "a partition")), shape);
      return { ...state, kernel, sizes, path: run.scratch.newPath("count") };
    }, clamp(Math.floor(room / bytes), 1, wanted));
    let at = 0;
    for await (const result of inOrder(run, tasks, open.run)) {
      report(done += tasks[at].bytes);
      take(result, tasks[at++]);
    }
    summaries.push(...await open.finish());
  }
  return summaries;
}
