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
import { appendChecked } from "../lib/runtime/files/checked.ts";
import { AppendFile, type Extent } from "../lib/runtime/files/extents.ts";
import type { Run } from "../lib/runtime/run.ts";
import { defineJob } from "../lib/runtime/threads/jobs.ts";
import { type BucketFile, segmentsFor } from "./bucket_file.ts";
import type { Partitioned } from "./each_partition.ts";
import { openScatterer, type ScatterSetup, scatterSetups } from "./scatterer.ts";

/** A batch of packed reads in a file. */
export interface PackedExtent extends Extent {
  fragments: number;
  kmers: number;
  hasEmptyFragment: boolean;
  /** That of its first k-mer. Places count in the order of packing, one thread after another. */
  firstPlace: number;
  /** Of the reads as `stage pack` stored them. */
  checksum?: number;
}

export interface ScatterSettings extends PackSettings {
  partitions: number;
  /** Whether the packed reads are stored too, and super-k-mers have their places. */
  keepsReads?: boolean;
  /** Makes fewer super-k-mers, but partitions from which no index can be saved. */
  spacesMinimizers?: boolean;
  /** Where a thread's files go, for other jobs to read. The default is scratch. */
  pathFor?(kind: "partitions" | "reads", thread: number): string;
}

export interface Scattered extends Partitioned {
  totals: ReadTotals;
  /** For each read set, if the reads are kept. */
  batches: PackedExtent[][];
}

/** What is remembered of each stored batch. */
export const BYTES_PER_BATCH = 300;

/** For `kernels.scatter`: the super-k-mers are not to have places. */
const NO_PLACE = -1;

type Stored = Extent & { firstPlace: number };

interface PackSetup extends ScatterSetup, Pick<ScatterSettings, "spacesMinimizers"> {
  storePath: string | undefined;
  firstPlace: number;
}

const scatterJob = defineJob(
  "scatter",
  (setup: PackSetup, resources) => {
    const { kernels, writer } = openScatterer(setup, resources);
    if (setup.spacesMinimizers) kernels.spaceMinimizers();
    const store = setup.storePath ? resources.use(new AppendFile(setup.storePath)) : undefined;
    let nextPlace = setup.firstPlace;
    return {
      run(task: PackTask): PackFigures & { stored: Stored | undefined } {
        const figures = packBatch(kernels, task);
        const firstPlace = (nextPlace += figures.kmers) - figures.kmers;
        kernels.scatter(
          task.packed,
          figures.bytes,
          setup.partitions,
          store ? firstPlace : NO_PLACE,
        );
        const packed = new Uint8Array(setup.kernel.memory.buffer, task.packed, figures.bytes);
        const extent = store &&
          (setup.buffers.isChecked ? appendChecked(store, packed) : store.append(packed));
        return { ...figures, stored: extent && { ...extent, firstPlace } };
      },
      finish: () => ({ file: writer.finish(), storePath: setup.storePath, nextPlace }),
    };
  },
);

export async function scatter(
  run: Run,
  sets: ReadSet[],
  settings: ScatterSettings,
): Promise<Scattered> {
  using scope = new DisposableStack();
  const { shape, partitions, keepsReads, spacesMinimizers } = settings;
  const pathFor = settings.pathFor ?? ((kind) => run.scratch.newPath(kind));
  const textBytes = estimatedTextBytes(sets);
  if (Number.isFinite(textBytes)) run.heap.budget.allowForText(textBytes);
  const isChecked = settings.pathFor !== undefined;
  const segments = keepsReads && !isChecked ? segmentsFor(run, textBytes) : 1;
  const setupFor = scatterSetups(run, scope, { shape, partitions, isChecked }, textBytes, segments);
  const job = run.pool.open(scatterJob, (thread) => ({
    ...setupFor(pathFor("partitions", thread)),
    storePath: keepsReads ? pathFor("reads", thread) : undefined,
    firstPlace: run.tuning.firstNumber,
    spacesMinimizers,
  }));
  const pack = (task: PackTask) => job.run(task);

  let totals = NO_READS;
  let [count, textRead] = [0, 0];
  const bySet = new Map(sets.map((set): [ReadSet, PackedExtent[]] => [set, []]));
  for await (const batch of packInputs(run, sets, { ...settings, inAnyOrder: true }, pack)) {
    using text = batch.text;
    using _packed = batch.packed;
    const { stored, kmers, hasEmptyFragment } = batch.result;
    totals = addTotals(totals, totalsOf(text, batch.result));
    run.heap.budget.allowForText(textRead += text.textBytes);
    if (!stored) continue;
    const { fragments } = text;
    bySet.get(text.set)!.push({ ...stored, fragments, kmers, hasEmptyFragment });
    run.heap.budget.reserve("the list of batches", ++count * BYTES_PER_BATCH);
  }
  const threads = await job.finish();
  const batches = [...bySet.values()];
  if (!keepsReads) {
    return {
      shape,
      partitions,
      files: threads.map(({ file }) => file),
      totals,
      batches,
    };
  }

  const offsets = new Map<string | undefined, number>();
  let next = 0;
  const files = threads.map(({ file, storePath, nextPlace }): BucketFile => {
    const placeOffset = next - run.tuning.firstNumber;
    next = nextPlace + placeOffset;
    offsets.set(storePath, placeOffset);
    return { ...file, placeOffset };
  });
  for (const batch of batches.flat()) batch.firstPlace += offsets.get(batch.path)!;
  return { shape, partitions, files, totals, batches };
}
