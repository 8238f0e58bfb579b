// Asks an index whether k-mers of a count table have a quota, a batch of them at a time.
import { hasSlot, type SlotSet } from "../lib/index/slot_set.ts";
import {
  type BatchSize,
  slotArrayType,
  SlotFinder,
  type SlotIndex,
  tableArrays,
  tableBytes,
} from "../lib/index/slots.ts";
import type { Kernels, KernelSetup } from "../lib/kmer/kernels.ts";
import { WHOLE_READ } from "../lib/kmer/layout.ts";
import { layOut } from "../lib/runtime/memory/heap.ts";

/** The only k-mers that have a quota. */
export interface RequiredKmers {
  index: SlotIndex;
  slots: SlotSet;
  /** The most that the index can look up at once. */
  largestBatch: BatchSize;
}

export interface RequiredSetup extends RequiredKmers {
  kernel: KernelSetup;
  thread: number;
  address: number;
}

const MAX_KMERS = 2048;
/** The longest k-mer as a packed read. */
const MAX_READ_BYTES = 18;

export function requiredLayout(address: number) {
  return layOut(address, {
    packed: MAX_KMERS * MAX_READ_BYTES,
    table: tableBytes(MAX_KMERS),
    slots: MAX_KMERS * 8,
  });
}

/** Counts how many of the entries that it is given are required. */
export class RequiredCounter {
  #required = 0;
  readonly #setup: RequiredSetup;
  readonly #table: Kernels;
  readonly #finder: SlotFinder;
  readonly #places: ReturnType<typeof requiredLayout>;
  readonly #capacity: number;
  #kmers = 0;
  #bytes = 0;

  /** `table` is the instance that holds the count table. */
  constructor(setup: RequiredSetup, table: Kernels) {
    const { fragments, kmers, bytes } = setup.largestBatch;
    this.#setup = setup;
    this.#table = table;
    this.#finder = new SlotFinder(setup.kernel, setup.index, setup.thread);
    this.#places = requiredLayout(setup.address);
    this.#capacity = Math.min(MAX_KMERS, fragments, kmers, bytes / MAX_READ_BYTES);
  }

  add(entry: number): void {
    this.#bytes += this.#table.packEntry(this.#places.packed + this.#bytes, entry);
    if (++this.#kmers + 1 > this.#capacity) this.#lookUp();
  }

  finish(): number {
    if (this.#kmers) this.#lookUp();
    return this.#required;
  }

  #lookUp(): void {
    const { index, slots, kernel: { memory: { buffer } } } = this.#setup;
    const kmers = this.#kmers;
    tableArrays(buffer, this.#places.table, kmers).limits.fill(WHOLE_READ);
    this.#finder.lookUp(
      this.#places,
      { bytes: this.#bytes, fragments: kmers, kmers },
      index.partitions,
    );
    for (const slot of new (slotArrayType(index))(buffer, this.#places.slots, kmers)) {
      this.#required += Number(hasSlot(slots, slot));
    }
    this.#kmers = this.#bytes = 0;
  }
}
