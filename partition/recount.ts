// Counts some fragments' k-mers in some partitions, by their slots in an index of all fragments.
import type { IndexContents } from "../lib/index/file.ts";
import {
  partitionAreaBytes,
  PartitionLoader,
  partsByPartition,
} from "../lib/index/one_partition.ts";
import type { IndexPart } from "../lib/index/part.ts";
import { inOrder } from "../lib/runtime/in_order.ts";
import { defineJob } from "../lib/runtime/jobs.ts";
import type { Run } from "../lib/runtime/run.ts";
import { sum } from "../lib/runtime/units.ts";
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
  let slots = 0;
  const partsOf = partsByPartition(parts);
  const tasks = partitionTasks([files], [...partsOf.keys()]).map((task): RecountTask => {
    const own = partsOf.get(task.partition)!;
    const firstSlot = slots;
    slots += sum(own, (part) => part.keys);
    return { ...task, parts: own, firstSlot };
  });
  const report = run.begin("tally", tasks.length);
  // These come first, since the tables take what is left.
  const areaBytes = partitionAreaBytes(partitions, parts);
  const areas = Array.from(
    { length: run.pool.threads },
    () => scope.use(run.heap.allocate(areaBytes, "a partition of the index")).address,
  );
  const counterSetup = counterSetups(run, scope, index, tasks);
  const crew = run.pool.open(
    recountJob,
    (thread) => ({ counter: counterSetup(), partitions, area: areas[thread], among, bySlot }),
  );
  let done = 0;
  for await (const _ of inOrder(run, tasks, crew.run)) report(++done);
  await crew.finish();
}
