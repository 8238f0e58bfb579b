// Counts some fragments' k-mers in some partitions, by their slots in an index of all fragments.
import type { IndexContents } from "../lib/index/file.ts";
import {
  allocatePartitionAreas,
  PARTITION_PURPOSE,
  PartitionLoader,
  partsByPartition,
} from "../lib/index/one_partition.ts";
import { firstSlotsOf, type IndexPart } from "../lib/index/part.ts";
import { inOrder } from "../lib/runtime/threads/in_order.ts";
import { defineJob } from "../lib/runtime/threads/jobs.ts";
import type { Run } from "../lib/runtime/run.ts";
import type { BucketFile } from "./bucket_file.ts";
import { type CounterSetup, counterSetups, PartitionCounter } from "./counter.ts";
import { type FragmentSet, type PartitionTask, partitionTasks } from "./records.ts";

interface RecountSetup {
  counter: CounterSetup;
  partitions: number;
  area: number;
  among: FragmentSet;
  bySlot: Uint32Array;
}

type RecountTask = PartitionTask & { parts: IndexPart[]; firstSlot: number };

const recountJob = defineJob("recount", (setup: RecountSetup, resources) => {
  const { buffer } = setup.counter.kernel.memory;
  const counter = resources.use(new PartitionCounter(setup.counter, 1));
  const loader = resources.use(
    new PartitionLoader(counter.kernels, buffer, setup.partitions, setup.area),
  );
  const { counts, wordsPerEntry } = counter;
  return {
    run(task: RecountTask): void {
      loader.load(task.parts);
      const bySlot = setup.bySlot.subarray(task.firstSlot);
      counter.count(task, (keys) => {
        counter.kernels.findEntries(counter.slots);
        const slots = new Uint32Array(buffer, counter.slots, keys);
        for (let entry = 0; entry < keys; entry++) {
          bySlot[slots[entry]] = counts[entry * wordsPerEntry];
        }
      }, setup.among);
    },
    finish(): void {},
  };
});

/** Counts the partitions that `index` has. `bySlot` must hold zeros. */
export async function recountPartitions(
  run: Run,
  files: BucketFile[],
  index: IndexContents,
  among: FragmentSet,
  bySlot: Uint32Array,
): Promise<void> {
  using scope = new DisposableStack();
  const { partitions, parts } = index;
  const partsOf = partsByPartition(parts);
  const firstSlots = firstSlotsOf(partitions, parts);
  const tasks = partitionTasks([files], [...partsOf.keys()]);
  const report = run.begin("tally", tasks.length);
  // These come first, since the tables take what is left.
  const areas = allocatePartitionAreas(run, scope, partitions, parts, PARTITION_PURPOSE);
  const counterSetup = counterSetups(run, scope, index, tasks);
  const job = run.pool.open(
    recountJob,
    (thread) => ({ counter: counterSetup(), partitions, area: areas[thread], among, bySlot }),
  );
  const start = (task: PartitionTask): Promise<void> =>
    job.run({
      ...task,
      parts: partsOf.get(task.partition)!,
      firstSlot: firstSlots[task.partition],
    });
  let done = 0;
  for await (const _ of inOrder(run, tasks, start)) report(++done);
  await job.finish();
}
