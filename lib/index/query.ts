// Looks up one read at a time, by making it a batch of its own.
import { kernelSetup, type KmerShape } from "../kmer/kernels.ts";
import { RECORD_BASES, RECORD_START, RECORD_WORDS, ROW_WORDS, WHOLE_READ } from "../kmer/layout.ts";
import { layOut } from "../runtime/memory/bank.ts";
import type { Heap } from "../runtime/memory/heap.ts";
import { abundanceAt, type Slots, slotsType } from "./abundances.ts";
import { Lookups } from "./lookups.ts";
import type { HashedIndex } from "./placement.ts";

/** Longer reads are looked up in pieces. */
const PIECE_KMERS = 16384;
const HEADER = ">\n";
/** Those of a batch's table, for one fragment. */
const ROWS = 3;

function queryLayout(address: number, k: number) {
  return layOut(address, {
    text: HEADER.length + PIECE_KMERS + k,
    record: RECORD_WORDS * 4,
    packed: PIECE_KMERS / 2,
    limits: 4,
    table: ROWS * ROW_WORDS * 4,
    slots: PIECE_KMERS * 8,
  });
}

export class ReadQuery {
  readonly #heap: Uint8Array;
  readonly #k: number;
  readonly #index: HashedIndex;
  readonly #lookups: Lookups;
  readonly #places: ReturnType<typeof queryLayout>;

  constructor(heap: Heap, scope: DisposableStack, shape: KmerShape, index: HashedIndex) {
    this.#heap = heap.bytes;
    this.#k = shape.k;
    this.#index = index;
    this.#lookups = new Lookups(kernelSetup(heap, scope, shape), index);
    const { address } = scope.use(heap.allocate(queryLayout(0, shape.k).end, "a read"));
    this.#places = queryLayout(address, shape.k);
    new Uint32Array(heap.memory.buffer, this.#places.limits, 1).fill(WHOLE_READ);
  }

  abundances(read: string): number[] {
    const k = this.#k;
    const { slots, abundances } = this.#index;
    const found: number[] = new Array(Math.max(0, read.length - k + 1)).fill(0);
    for (const { 0: run, index: start } of read.matchAll(/[acgtu]+/gi)) {
      for (let at = 0; at + k <= run.length; at += PIECE_KMERS) {
        this.#slotsOf(run.slice(at, at + PIECE_KMERS + k - 1)).forEach((slot, kmer) => {
          // A k-mer that was never counted may get any number.
          if (slot < slots.from || slot >= slots.to) return;
          found[start + at + kmer] = abundanceAt(abundances, slot);
        });
      }
    }
    return found;
  }

  #slotsOf(bases: string): Slots {
    const { text, record, packed, limits, table, slots } = this.#places;
    const { buffer } = this.#heap;
    const { kernels } = this.#lookups;
    this.#heap.set(new TextEncoder().encode(HEADER + bases), text);
    const row = new Uint32Array(buffer, record, RECORD_WORDS).fill(0);
    row[RECORD_START] = text;
    row[RECORD_BASES] = bases.length;
    kernels.pack(packed, record, 1, 0, 0, 0, 0, 0, 0);
    kernels.describeBatch(packed, 1, limits, table);
    kernels.lookUpReads(packed, table, 0, 1, slots);
    return new (slotsType(this.#index.slots))(buffer, slots, bases.length - this.#k + 1);
  }
}
