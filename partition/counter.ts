// The counter's second step: count one partition within a fixed share of memory.
import {
  type Kernels,
  type KernelSetup,
  kernelSetup,
  type KmerShape,
  loadKernels,
} from "../lib/kmer/kernels.ts";
import { BLOCK_KMERS } from "../lib/kmer/layout.ts";
import { ThreshError } from "../lib/runtime/errors.ts";
import { layOut } from "../lib/runtime/memory/heap.ts";
import type { Run } from "../lib/runtime/run.ts";
import { removeIfPresent } from "../lib/runtime/files/scratch.ts";
import { clamp, largest } from "../lib/runtime/units.ts";
import { BucketWriter, chainsOf } from "./bucket_file.ts";
import {
  MAX_CHUNK_BYTES,
  MAX_KMERS_PER_BYTE,
  MAX_SPLIT_PARTS,
  SPILL_BUFFER_BYTES,
  type TablePlan,
  tablePlanFor,
} from "./plan.ts";
import { type FragmentSet, type PartitionTask, RecordReader, recordsLayout } from "./records.ts";

export interface CounterSetup {
  kernel: KernelSetup;
  plan: TablePlan;
  address: number;
  spillPath: string;
}

// A first guess, from the bytes of a group; tables grow if it is wrong.
const BYTES_PER_KEY = 4;
const MAX_GUESSED_KEYS = 2 ** 17;
/** How full the table may be, on average, with one part of a split partition. */
const SPLIT_LOAD = 0.7;

function counterLayout(address: number, plan: TablePlan) {
  return layOut(address, {
    records: recordsLayout(0, plan).end,
    entries: plan.keys * plan.entryBytes,
    slots: plan.keys * 8,
    spillChunks: SPILL_BUFFER_BYTES,
    spillFills: MAX_SPLIT_PARTS * 4,
  });
}

/** Returns a function that sets one thread's counter up. */
export function counterSetups(
  run: Run,
  scope: DisposableStack,
  shape: KmerShape,
  tasks: PartitionTask[],
): () => CounterSetup {
  const plan = tablePlanFor(run, shape.k, largest(tasks, (task) => task.bytes));
  return () => ({
    kernel: kernelSetup(run.heap, scope, shape),
    plan,
    address: scope.use(run.heap.allocate(counterLayout(0, plan).end, "the count tables")).address,
    spillPath: run.scratch.newPath("spill"),
  });
}

export class PartitionCounter implements Disposable {
  readonly kernels: Kernels;
  /** The table's slots, which are free for other use once a table is complete. */
  readonly slots: number;
  /** The table's entries. An entry's count is followed by its count in the second column. */
  readonly counts: Float64Array;
  readonly wordsPerEntry: number;
  readonly #setup: CounterSetup;
  readonly #places: ReturnType<typeof counterLayout>;
  readonly #records: RecordReader;
  #spill: BucketWriter | undefined;
  #onFull: () => void = () => {};

  constructor(setup: CounterSetup, columns: number) {
    const { kernel, plan } = this.#setup = setup;
    const places = this.#places = counterLayout(setup.address, plan);
    this.slots = places.slots;
    this.wordsPerEntry = plan.entryBytes / 8;
    this.counts = new Float64Array(
      kernel.memory.buffer,
      places.entries,
      plan.keys * this.wordsPerEntry,
    )
      .subarray(this.wordsPerEntry - 2);
    this.kernels = loadKernels(kernel, {
      flushBucket: (part) => this.#spill!.flush(part),
      tableFull: () => this.#onFull(),
    });
    this.#records = new RecordReader(this.kernels, kernel.memory, places.records, plan);
    this.kernels.openTable(places.entries, places.slots, plan.keys, columns === 1);
  }

  /** Calls `take` with each complete table: one, or several if the partition had to be split. */
  count(
    task: PartitionTask,
    take: (keys: number, isSplit: boolean) => void,
    among?: FragmentSet,
  ): void {
    const { kernels } = this;
    const { plan } = this.#setup;
    const mostKeys = task.bytes * MAX_KMERS_PER_BYTE;
    const parts = clamp(Math.ceil(mostKeys / plan.keys / SPLIT_LOAD), 2, MAX_SPLIT_PARTS);
    this.#onFull = () => this.#spillTable(parts);
    kernels.resetTable(0);
    this.#records.readGroups(task, among, ({ column, bytes, isFresh, feed }) => {
      if (isFresh) kernels.sealTable(Math.min(bytes / BYTES_PER_KEY, MAX_GUESSED_KEYS));
      kernels.useColumn(column);
      feed(kernels.countSuperKmers);
      kernels.expandMerged();
    });
    if (!this.#spill) return take(kernels.tableSize.value, false);

    this.#spillTable(parts);
    const spilled = this.#spill.finish();
    this.#spill = undefined;
    this.#onFull = () => {
      throw new ThreshError("memory", "Cannot count a partition even in parts: double --memory");
    };
    for (let part = 0; part < parts; part++) {
      kernels.resetTable(
        Math.min(spilled.totalBytes[part] / plan.entryBytes, plan.keys - BLOCK_KMERS),
      );
      this.#records.readChunks(chainsOf([spilled], part), kernels.countSpilled);
      take(kernels.tableSize.value, true);
    }
    this.#records[Symbol.dispose]();
    removeIfPresent(spilled.path);
  }

  #spillTable(parts: number): void {
    if (!this.#spill) {
      const chunkBytes = Math.min(MAX_CHUNK_BYTES, Math.floor(SPILL_BUFFER_BYTES / parts));
      const { spillChunks: chunks, spillFills: fills } = this.#places;
      const { spillPath, kernel } = this.#setup;
      this.#spill = new BucketWriter(spillPath, parts, kernel.memory, {
        chunks,
        chunkBytes,
        fills,
      });
      this.kernels.openBuckets(chunks, chunkBytes, fills);
    }
    this.kernels.spillTable(parts);
  }

  [Symbol.dispose](): void {
    this.#records[Symbol.dispose]();
    this.#spill?.[Symbol.dispose]();
  }
}
