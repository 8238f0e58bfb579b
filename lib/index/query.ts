// Looks up one read at a time, by making it a batch of its own.
import { type Kernels, kernelSetup, type KmerShape, loadKernels } from "../kmer/kernels.ts";
import { RECORD_BASES, RECORD_WORDS, WHOLE_READ } from "../kmer/layout.ts";
import { type Heap, layOut } from "../runtime/memory/heap.ts";
import { abundanceAt } from "./abundances.ts";
import type { KmerIndex } from "./load.ts";
import { type BatchSize, slotArrayType, SlotFinder, tableArrays, tableBytes } from "./slots.ts";

/** Longer reads are looked up in pieces. */
export const QUERY_SIZE: BatchSize = { fragments: 1, kmers: 16384, bytes: 8192 };
const HEADER = ">\n";

function queryLayout(address: number, k: number) {
  return layOut(address, {
    text: HEADER.length + QUERY_SIZE.kmers + k,
    record: RECORD_WORDS * 4,
    packed: QUERY_SIZE.bytes,
    table: tableBytes(1),
    slots: QUERY_SIZE.kmers * 8,
  });
}

export class ReadQuery {
  readonly #heap: Uint8Array;
  readonly #k: number;
  readonly #index: KmerIndex;
  readonly #kernels: Kernels;
  readonly #finder: SlotFinder;
  readonly #places: ReturnType<typeof queryLayout>;

  constructor(heap: Heap, scope: DisposableStack, shape: KmerShape, index: KmerIndex) {
    const setup = kernelSetup(heap, scope, shape);
    this.#heap = heap.bytes;
    this.#k = shape.k;
    this.#index = index;
    this.#kernels = loadKernels(setup);
    this.#finder = new SlotFinder(setup, index, 0);
    this.#places = queryLayout(
      scope.use(heap.allocate(queryLayout(0, shape.k).end, "a read")).address,
      shape.k,
    );
  }

  abundances(read: string): number[] {
    const k = this.#k;
    const found: number[] = new Array(Math.max(0, read.length - k + 1)).fill(0);
    for (const { 0: run, index: start } of read.matchAll(/[acgtu]+/gi)) {
      for (let at = 0; at + k <= run.length; at += QUERY_SIZE.kmers) {
        this.#slotsOf(run.slice(at, at + QUERY_SIZE.kmers + k - 1)).forEach((slot, kmer) => {
          if (slot < this.#index.keys) {
            found[start + at + kmer] = abundanceAt(this.#index.abundances, slot);
          }
        });
      }
    }
    return found;
  }

  #slotsOf(bases: string): Uint32Array | Float64Array {
    const places = this.#places;
    const { buffer } = this.#heap;
    const kmers = bases.length - this.#k + 1;
    this.#heap.set(new TextEncoder().encode(HEADER + bases), places.text);
    new Uint32Array(buffer, places.record, RECORD_WORDS).fill(0)[RECORD_BASES] = bases.length;
    const bytes = this.#kernels.pack(places.packed, places.text, places.record, 1, 0, 0, 0);
    tableArrays(buffer, places.table, 1).limits.fill(WHOLE_READ);
    this.#finder.lookUp(places, { bytes, fragments: 1, kmers }, this.#index.partitions);
    return new (slotArrayType(this.#index))(buffer, places.slots, kmers);
  }
}
