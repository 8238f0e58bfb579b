// A partition's records, as a thread reads them back: all, or those of some fragments.
import type { Kernels } from "../lib/kmer/kernels.ts";
import { FRAGMENT_ID_BYTES } from "../lib/kmer/layout.ts";
import { type Extent, ExtentReader } from "../lib/runtime/files.ts";
import { layOut } from "../lib/runtime/heap.ts";
import { clamp, sum } from "../lib/runtime/units.ts";
import { type BucketFile, chainsOf, readChains } from "./bucket_file.ts";
import { MAX_CHUNK_BYTES, type MergerPlan } from "./plan.ts";

/** One partition of one set of reads, or of two sets that are to be compared. */
export interface PartitionTask {
  partition: number;
  columns: Extent[][];
  bytes: number;
  idBytes: number;
}

/** The fragments that are in a set, or those that are not. The set is a bit for each, in the heap. */
export interface FragmentChoice {
  set: number;
  isIn: boolean;
}

export type TakeRecords = (from: number, end: number) => void;

/** A first guess; a merger that is too small only merges less. */
const BYTES_PER_MERGER_ENTRY = 16;
const MIN_MERGER_BITS = 8;

export function partitionTasks(columns: BucketFile[][], partitions: number[]): PartitionTask[] {
  const idBytes = columns[0][0].hasIds ? FRAGMENT_ID_BYTES : 0;
  return partitions.map((partition) => ({
    partition,
    get columns(): Extent[][] {
      return columns.map((files) => chainsOf(files, partition));
    },
    bytes: sum(columns.flat(), (file) => file.totalBytes[partition]),
    idBytes,
  }));
}

export function recordsLayout(address: number, { mergerBits, mergedBytes }: MergerPlan) {
  return layOut(address, {
    chunk: MAX_CHUNK_BYTES,
    chosen: MAX_CHUNK_BYTES,
    merged: 2 ** mergerBits * mergedBytes,
    mergedUsed: 2 ** mergerBits * 2,
  });
}

/** Also owns the merger, through which every use of the records goes. */
export class RecordReader implements Disposable {
  readonly #reader = new ExtentReader();
  readonly #places: ReturnType<typeof recordsLayout>;

  constructor(
    readonly kernels: Kernels,
    readonly memory: WebAssembly.Memory,
    address: number,
    readonly plan: MergerPlan,
  ) {
    const { merged, mergedUsed } = this.#places = recordsLayout(address, plan);
    new Uint8Array(memory.buffer).fill(0, merged, mergedUsed);
    kernels.openMerger(merged, mergedUsed);
  }

  /** Uses only as much of the merger as this partition needs, to stay in the cache. */
  fitMerger({ bytes }: PartitionTask): void {
    const bits = Math.ceil(Math.log2(bytes / BYTES_PER_MERGER_ENTRY));
    this.kernels.resetMerger(clamp(bits, MIN_MERGER_BITS, this.plan.mergerBits));
  }

  read(chains: Extent[], take: TakeRecords): void {
    readChains(chains, this.#reader, this.memory, this.#places.chunk, take);
  }

  /** Passes on to `take` only the records of the chosen fragments. */
  choosing({ set, isIn }: FragmentChoice, take: TakeRecords): TakeRecords {
    const { chosen } = this.#places;
    return (from, end) =>
      take(chosen, this.kernels.chooseRecords(chosen, from, end, set, isIn) >>> 0);
  }

  /** Closes the file that is open. Reading may go on afterwards. */
  [Symbol.dispose](): void {
    this.#reader[Symbol.dispose]();
  }
}
