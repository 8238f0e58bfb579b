// Compares the k-mer counts of two read sets, partition by partition. To be a check on the
// methods, it uses neither the perfect hash nor their code, not even for the quota. Only where a
// method exempts some k-mers is its index asked which.
import { kernelSetup, type KmerShape } from "../lib/kmer/kernels.ts";
import { inOrder } from "../lib/runtime/threads/in_order.ts";
import { defineJob } from "../lib/runtime/threads/jobs.ts";
import type { Run } from "../lib/runtime/run.ts";
import { sum } from "../lib/runtime/units.ts";
import type { BucketFile } from "./bucket_file.ts";
import { type CounterSetup, counterSetups, PartitionCounter } from "./counter.ts";
import { type PartitionTask, partitionTasks } from "./records.ts";
import {
  RequiredCounter,
  type RequiredKmers,
  requiredLayout,
  type RequiredSetup,
} from "./required.ts";

export interface Promised {
  base: number;
  quota: number | undefined;
  minAbundance: number;
}

/** Numbers of distinct k-mers. */
export interface Comparison {
  distinct: number;
  lost: number;
  underQuota: number;
  /** More frequent in the second set than in the first. */
  foreign: number;
}

function isUnderQuota(
  before: number,
  after: number,
  { base, quota, minAbundance }: Promised,
): boolean {
  if (before < minAbundance || after >= before) return false;
  return quota === undefined ? after === 0 || base ** after < before : after < quota;
}

const compareJob = defineJob(
  "compare",
  (setup: { counter: CounterSetup; promised: Promised; required?: RequiredSetup }, resources) => {
    const counter = resources.use(new PartitionCounter(setup.counter, 2));
    const found: Comparison = { distinct: 0, lost: 0, underQuota: 0, foreign: 0 };
    const required = setup.required && new RequiredCounter(setup.required, counter.kernels);
    function compareTable(keys: number): void {
      for (let key = 0; key < keys; key++) {
        const before = counter.counts[key * counter.wordsPerEntry];
        const after = counter.counts[key * counter.wordsPerEntry + 1];
        if (before) found.distinct++;
        if (!after) found.lost++;
        if (after > before) found.foreign++;
        if (!isUnderQuota(before, after, setup.promised)) continue;
        if (required) required.add(key);
        else found.underQuota++;
      }
    }
    return {
      run(task: PartitionTask): number {
        counter.count(task, compareTable);
        return task.bytes;
      },
      finish: (): Comparison => ({ ...found, underQuota: required?.finish() ?? found.underQuota }),
    };
  },
);

export async function comparePartitions(
  run: Run,
  before: BucketFile[],
  after: BucketFile[],
  settings: { shape: KmerShape; partitions: number; promised: Promised; required?: RequiredKmers },
): Promise<Comparison> {
  using scope = new DisposableStack();
  const tasks = partitionTasks([before, after], [...Array(settings.partitions).keys()]);
  const report = run.begin("count", sum(tasks, (task) => task.bytes));
  const { shape, promised, required } = settings;
  const counterSetup = counterSetups(run, scope, shape, tasks);
  const job = run.pool.open(
    compareJob,
    (thread) => ({
      counter: counterSetup(),
      promised,
      required: required && {
        ...required,
        thread,
        kernel: kernelSetup(run.heap, scope, shape),
        address: scope.use(run.heap.allocate(requiredLayout(0).end, "the count tables")).address,
      },
    }),
  );
  let done = 0;
  for await (const bytes of inOrder(run, tasks, job.run)) report(done += bytes);
  const threads = await job.finish();
  const total = (figure: keyof Comparison): number => sum(threads, (found) => found[figure]);
  return {
    distinct: total("distinct"),
    lost: total("lost"),
    underQuota: total("underQuota"),
    foreign: total("foreign"),
  };
}
