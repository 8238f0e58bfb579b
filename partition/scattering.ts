// Sends packed batches' super-k-mers to partitions on disk, and stores the batches. `scatter.ts` packs them
// from text, and `rescatter.ts` takes them from scratch.
import type { Lengths } from "../lib/input/packing/lengths.ts";
import type { ReadTotals } from "../lib/input/packing/totals.ts";
import type { Kernels, KernelSetup, KmerShape } from "../lib/kmer/kernels.ts";
import { appendChecked } from "../lib/runtime/files/checked.ts";
import { AppendFile, type Extent } from "../lib/runtime/files/extents.ts";
import type { Engine } from "../lib/runtime/run.ts";
import { defineJob, type Job } from "../lib/runtime/threads/jobs.ts";
import { largest } from "../lib/runtime/units.ts";
import { type BucketFile, segmentsFor } from "./bucket_file.ts";
import type { Partitioned } from "./each_partition.ts";
import { openScatterer, type ScatterSetup, scatterSetups } from "./scatterer.ts";

export interface BatchSize {
  bytes: number;
  fragments: number;
  kmers: number;
}

/** A batch of packed reads in a file. */
export interface PackedExtent extends Extent, BatchSize {
  hasEmptyFragment: boolean;
  /** That of its first k-mer. Places count in the order of packing, one thread after another. */
  firstPlace: number;
  /** Of the reads as `stage pack` stored them. */
  checksum?: number;
}

/** The largest of each measure. */
export function largestBatch(batches: BatchSize[]): BatchSize {
  return {
    bytes: largest(batches, (batch) => batch.bytes),
    fragments: largest(batches, (batch) => batch.fragments),
    kmers: largest(batches, (batch) => batch.kmers),
  };
}

export interface Placing {
  partitions: number;
  /** Whether the packed reads are stored too, and super-k-mers have their places. */
  keepsReads?: boolean;
  /** Leaves the partitions empty, for reads that will be looked up, or scattered again. */
  onlyPacks?: boolean;
  /** Where a thread's files go, for other jobs to read. The default is scratch. */
  pathFor?(kind: "partitions" | "reads", thread: number): string;
}

export interface Scattered extends Partitioned {
  totals: ReadTotals;
  /** For each read set. */
  lengths: Lengths[];
  /** For each read set, if the reads are kept. */
  batches: PackedExtent[][];
}

/** What is remembered of each stored batch. */
export const BYTES_PER_BATCH = 300;

/** For `kernels.scatter`: the super-k-mers are not to have places. */
const NO_PLACE = -1;

interface SendingSetup extends ScatterSetup, Pick<Placing, "onlyPacks"> {
  storePath: string | undefined;
  firstPlace: number;
}

type Sent<Figures> = Figures & { stored: (Extent & { firstPlace: number }) | undefined };

interface ThreadFiles {
  file: BucketFile;
  storePath: string | undefined;
  nextPlace: number;
}

type ScatterJob<Task, Figures> = Job<SendingSetup, Task, Sent<Figures>, ThreadFiles>;

/** `open` makes a thread's function that leaves a task's reads at its address `packed`. */
export function defineScatterJob<
  Task extends { packed: number },
  Figures extends { bytes: number; kmers: number },
>(
  name: string,
  open: (
    kernels: Kernels,
    setup: KernelSetup,
    resources: DisposableStack,
  ) => (task: Task) => Figures,
): ScatterJob<Task, Figures> {
  return defineJob(name, (setup: SendingSetup, resources) => {
    const { kernels, writer } = openScatterer(setup, resources);
    const fill = open(kernels, setup.kernel, resources);
    const store = setup.storePath ? resources.use(new AppendFile(setup.storePath)) : undefined;
    let nextPlace = setup.firstPlace;
    return {
      run(task: Task): Sent<Figures> {
        const figures = fill(task);
        const firstPlace = (nextPlace += figures.kmers) - figures.kmers;
        if (!setup.onlyPacks) {
          const place = store ? firstPlace : NO_PLACE;
          kernels.scatter(task.packed, figures.bytes, setup.partitions, place);
        }
        const packed = new Uint8Array(setup.kernel.memory.buffer, task.packed, figures.bytes);
        const extent = store &&
          (setup.buffers.isChecked ? appendChecked(store, packed) : store.append(packed));
        return { ...figures, stored: extent && { ...extent, firstPlace } };
      },
      finish: () => ({ file: writer.finish(), storePath: setup.storePath, nextPlace }),
    };
  });
}

/** Makes each thread's places go on from those of the thread before. */
function joinPlaces(run: Engine, threads: ThreadFiles[], batches: PackedExtent[]): BucketFile[] {
  const offsets = new Map<string | undefined, number>();
  let next = 0;
  const files = threads.map(({ file, storePath, nextPlace }): BucketFile => {
    const placeOffset = next - run.tuning.firstNumber;
    next = nextPlace + placeOffset;
    offsets.set(storePath, placeOffset);
    return { ...file, placeOffset };
  });
  for (const batch of batches) batch.firstPlace += offsets.get(batch.path)!;
  return files;
}

export interface Scattering<Task, Figures> {
  send(task: Task): Promise<Sent<Figures>>;
  /** Takes all batches that were stored, and gives them their final places. */
  finish(batches: PackedExtent[]): Promise<Partitioned>;
}

/** For reads of about so much text. Its buffers last until `scope` ends. */
export function startScattering<Task, Figures>(
  run: Engine,
  scope: DisposableStack,
  job: ScatterJob<Task, Figures>,
  placing: Placing & { shape: KmerShape },
  textBytes: number,
): Scattering<Task, Figures> {
  const { shape, partitions, keepsReads, onlyPacks } = placing;
  const pathFor = placing.pathFor ?? ((kind) => run.scratch.newPath(kind));
  const isChecked = placing.pathFor !== undefined;
  const segments = keepsReads && !isChecked ? segmentsFor(run, textBytes) : 1;
  const setupFor = scatterSetups(run, scope, { shape, partitions, isChecked }, textBytes, segments);
  const open = run.pool.open(job, (thread) => ({
    ...setupFor(pathFor("partitions", thread)),
    storePath: keepsReads ? pathFor("reads", thread) : undefined,
    firstPlace: run.tuning.firstNumber,
    onlyPacks,
  }));
  return {
    send: open.run,
    async finish(batches: PackedExtent[]): Promise<Partitioned> {
      const threads = await open.finish();
      const files = keepsReads
        ? joinPlaces(run, threads, batches)
        : threads.map(({ file }) => file);
      return { shape, partitions, files, isEmpty: onlyPacks };
    },
  };
}
