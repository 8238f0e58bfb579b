// Counts partitions on all threads, and turns each table into what was asked for: the spectrum
// always, a part of the index, lines of a dump.
import {
  allocatePartitionAreas,
  PartitionLoader,
  partsByPartition,
} from "../lib/index/one_partition.ts";
import { type IndexPart, PartBuilder, partBuilderBytes } from "../lib/index/part.ts";
import { type Spectrum, SpectrumBuilder } from "../lib/index/spectrum.ts";
import type { KmerShape } from "../lib/kmer/kernels.ts";
import { AppendFile, type Extent } from "../lib/runtime/files/extents.ts";
import { inOrder } from "../lib/runtime/threads/in_order.ts";
import { defineJob } from "../lib/runtime/threads/jobs.ts";
import type { Run } from "../lib/runtime/run.ts";
import { sum } from "../lib/runtime/units.ts";
import type { BucketFile } from "./bucket_file.ts";
import { type CounterSetup, counterSetups, PartitionCounter } from "./counter.ts";
import { joinTable } from "./join.ts";
import { type FragmentSet, type PartitionTask, partitionTasks } from "./records.ts";

export interface CountSettings {
  shape: KmerShape;
  partitions: number;
  /** Which partitions to count, in rising order. The default is all. */
  only?: number[];
  buildsIndex: boolean;
  dumps: boolean;
  /** Counts only some fragments, and takes the abundances from the parts of a wider index. */
  narrows?: { among: FragmentSet; parts: IndexPart[] };
  /** Hears the distinct k-mers so far, and what share of the partitions they come from. */
  onKeys?(keys: number, share: number): void;
}

export interface Counted {
  spectrum: Spectrum;
  /** In scratch, in order of partition. */
  parts: IndexPart[];
  dump: Extent[];
}

interface CountSetup extends Pick<CountSettings, "partitions" | "buildsIndex" | "dumps"> {
  counter: CounterSetup;
  builder: number;
  dumpText: number;
  path: string;
  join?: { among: FragmentSet; area: number; supply: number };
}

type CountTask = PartitionTask & { widerParts?: IndexPart[] };
type PartitionResult = Omit<Counted, "spectrum"> & { keys: number; bytes: number };

const DUMP_LINES = 2048;
/** The longest k-mer, a tab, the longest count and a line end. */
const DUMP_LINE_BYTES = 63 + 1 + 16 + 1;

const countJob = defineJob("count", (setup: CountSetup, resources) => {
  const { buffer } = setup.counter.kernel.memory;
  const counter = resources.use(new PartitionCounter(setup.counter, 1));
  const file = resources.use(new AppendFile(setup.path));
  const builder = new PartBuilder(
    counter.kernels,
    buffer,
    setup.builder,
    setup.counter.plan.keys,
    counter.slots,
  );
  const spectrum = new SpectrumBuilder();
  const { join } = setup;
  const loader = join &&
    resources.use(new PartitionLoader(counter.kernels, buffer, setup.partitions, join.area));

  function dumpTable(keys: number): Extent {
    const offset = file.size;
    for (let first = 0; first < keys; first += DUMP_LINES) {
      const bytes = counter.kernels.dumpTable(
        setup.dumpText,
        first,
        Math.min(keys, first + DUMP_LINES),
      );
      file.append(new Uint8Array(buffer, setup.dumpText, bytes));
    }
    return { path: file.path, offset, bytes: file.size - offset };
  }

  return {
    run(task: CountTask): PartitionResult {
      const wider = loader?.load(task.widerParts!);
      const result: PartitionResult = { parts: [], dump: [], keys: 0, bytes: task.bytes };
      counter.count(task, (keys, isSplit) => {
        result.keys += keys;
        if (join) joinTable(counter, keys, wider!, new Uint8Array(buffer, join.supply, keys));
        spectrum.addEach(counter.counts, keys, counter.wordsPerEntry);
        if (setup.dumps) result.dump.push(dumpTable(keys));
        if (setup.buildsIndex) {
          result.parts.push(
            builder.build(file, task.partition, setup.partitions, isSplit, join?.supply ?? 0),
          );
        }
      }, join?.among);
      return result;
    },
    finish: (): Spectrum => spectrum.finish(),
  };
});

export async function countPartitions(
  run: Run,
  files: BucketFile[],
  settings: CountSettings,
): Promise<Counted> {
  using scope = new DisposableStack();
  const { shape, partitions, buildsIndex, dumps, narrows } = settings;
  const tasks = partitionTasks([files], settings.only ?? [...Array(partitions).keys()]);
  const report = run.begin(narrows ? "sift" : "count", sum(tasks, (task) => task.bytes));
  const purpose = "the count tables";
  const allocate = (bytes: number): number => scope.use(run.heap.allocate(bytes, purpose)).address;
  // These come first, since the tables take what is left.
  const areas = allocatePartitionAreas(run, scope, partitions, narrows?.parts ?? [], purpose);
  const counterSetup = counterSetups(run, scope, shape, tasks);
  const job = run.pool.open(countJob, (thread) => {
    const counter = counterSetup();
    const builder = allocate(partBuilderBytes(counter.plan.keys));
    const dumpText = allocate(DUMP_LINES * DUMP_LINE_BYTES);
    return {
      counter,
      builder,
      dumpText,
      partitions,
      buildsIndex,
      dumps,
      path: run.scratch.newPath("counts"),
      join: narrows &&
        { among: narrows.among, area: areas[thread], supply: allocate(counter.plan.keys) },
    };
  });

  const counted: Omit<Counted, "spectrum"> = { parts: [], dump: [] };
  const widerParts = partsByPartition(narrows?.parts ?? []);
  const start = (task: PartitionTask): Promise<PartitionResult> =>
    job.run({ ...task, widerParts: widerParts.get(task.partition) });
  let keys = 0;
  let bytes = 0;
  let done = 0;
  for await (const result of inOrder(run, tasks, start)) {
    counted.parts.push(...result.parts);
    counted.dump.push(...result.dump);
    report(bytes += result.bytes);
    settings.onKeys?.(keys += result.keys, ++done / tasks.length);
  }
  return { ...counted, spectrum: SpectrumBuilder.merge(await job.finish()) };
}
