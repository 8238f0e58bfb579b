// A batch of packed reads to the slots of its k-mers.
import { type Kernels, type KernelSetup, loadKernels } from "../kmer/kernels.ts";
import { NO_SLOT, WORKSPACE_BYTES } from "../kmer/layout.ts";
import { layOut, type SharedArrayType } from "../runtime/memory/heap.ts";

/** Doubles are used once the index is in shards, where slots may pass 2^32. */
export type Slots = Uint32Array | Float64Array;

export interface BatchSize {
  bytes: number;
  fragments: number;
  kmers: number;
}

export interface Shard {
  table: number;
  words: number;
  firstSlot: number;
  /** Left out for the only shard of an index that lives in the heap. */
  own?: { memory: WebAssembly.Memory; areas: number[]; size: BatchSize };
}

/** What a thread needs to look k-mers up. */
export interface SlotIndex {
  partitions: number;
  shards: Shard[];
}

/** For a pass that looks nothing up. */
export const NO_INDEX: SlotIndex = { partitions: 0, shards: [] };

/** Where a batch's buffers are in the heap. `table` is described in kernels/packed.ts. */
export interface BatchPlaces {
  packed: number;
  table: number;
  slots: number;
}

/** A table of the super-k-mers whose byte counters are all in a range that they will not leave. */
export interface SettledTable {
  table: number;
  homes: number;
  counters: number;
  lowest: number;
  highest: number;
}

const TABLE_ARRAYS = 5;

export function tableBytes(fragments: number): number {
  return TABLE_ARRAYS * (2 * fragments + 1) * 4;
}

export function tableArrays(
  buffer: ArrayBufferLike,
  table: number,
  fragments: number,
): Record<"limits" | "lengths" | "starts" | "offsets" | "found", Uint32Array> {
  const length = 2 * fragments + 1;
  const array = (index: number): Uint32Array =>
    new Uint32Array(buffer, table + index * length * 4, length);
  return {
    limits: array(0),
    lengths: array(1),
    starts: array(2),
    offsets: array(3),
    found: array(4),
  };
}

export function slotArrayType({ shards }: SlotIndex): SharedArrayType<Slots> {
  return shards[0]?.own ? Float64Array : Uint32Array;
}

export function shardAreaLayout(address: number, size: BatchSize) {
  return layOut(address, {
    workspace: WORKSPACE_BYTES,
    packed: size.bytes,
    table: tableBytes(size.fragments),
    slots: size.kmers * 4,
    ordinals: size.kmers * 4,
  });
}

export class SlotFinder {
  readonly #index: SlotIndex;
  readonly #heap: Uint8Array;
  readonly #thread: number;
  /** One instance for each shard. */
  readonly #kernels: Kernels[];

  constructor(setup: KernelSetup, index: SlotIndex, thread: number, settled?: SettledTable) {
    this.#index = index;
    this.#heap = new Uint8Array(setup.memory.buffer);
    this.#thread = thread;
    this.#kernels = index.shards.map(({ own, table, words }) => {
      const kernels = loadKernels(
        own ? { ...setup, memory: own.memory, workspace: own.areas[thread] } : setup,
      );
      kernels.openIndex(table, index.partitions, words);
      if (settled && !own) {
        kernels.openSettled(
          settled.table,
          settled.homes,
          settled.counters,
          settled.lowest,
          settled.highest,
        );
      }
      return kernels;
    });
  }

  /** Fills the batch's table and slots. Settled k-mers, and those from `partitionLimit` on, may be left out. */
  lookUp(places: BatchPlaces, size: BatchSize, partitionLimit: number): void {
    const { shards } = this.#index;
    if (shards[0].own) {
      shards.forEach((_, shard) => this.#lookUpInShard(shard, places, size));
      const { starts, found } = tableArrays(this.#heap.buffer, places.table, size.fragments);
      found.set(starts);
    } else {
      this.#kernels[0].lookUpBatch(
        places.packed,
        size.fragments,
        places.table,
        places.slots,
        0,
        partitionLimit,
      );
    }
  }

  /** A kernel sees one memory, so the batch is copied in and the answers are copied back. */
  #lookUpInShard(shard: number, places: BatchPlaces, { bytes, fragments, kmers }: BatchSize): void {
    const { own, firstSlot } = this.#index.shards[shard];
    const { buffer } = own!.memory;
    const area = shardAreaLayout(own!.areas[this.#thread], own!.size);
    const table = new Uint8Array(buffer, area.table, tableBytes(fragments));
    table.set(this.#heap.subarray(places.table, places.table + table.length));
    new Uint8Array(buffer).set(
      this.#heap.subarray(places.packed, places.packed + bytes),
      area.packed,
    );
    const found = this.#kernels[shard]
      .lookUpBatch(
        area.packed,
        fragments,
        area.table,
        area.slots,
        area.ordinals,
        this.#index.partitions,
      );
    this.#heap.set(table, places.table);

    const slots = new Float64Array(this.#heap.buffer, places.slots, kmers);
    const local = new Uint32Array(buffer, area.slots, found);
    const ordinals = new Uint32Array(buffer, area.ordinals, found);
    for (let at = 0; at < found; at++) {
      slots[ordinals[at]] = local[at] === NO_SLOT ? Infinity : firstSlot + local[at];
    }
  }
}
