import {
  RECORD_BASES,
  RECORD_HAS_MATE,
  RECORD_NAME_BYTES,
  RECORD_START,
  RECORD_WORDS,
  SEPARATOR_BYTES,
} from "../../kmer/layout.ts";
import type { Block } from "../../runtime/memory/bank.ts";
import type { Heap } from "../../runtime/memory/heap.ts";

export const MAX_BATCH_READS = 16384;
const PURPOSE = "a batch of reads";

/** What another thread needs to find a batch. */
export interface TextPlace {
  text: number;
  table: number;
  reads: number;
}

/** Clean records in shared memory, and a table that lists them with each mate after its first. */
export class Records implements Disposable {
  readonly table: Uint32Array;
  reads = 0;
  fragments = 0;
  textBytes = 0;
  readonly #heap: Heap;
  readonly #tableBlock: Block;
  #textBlock: Block;

  constructor(heap: Heap, capacity: number) {
    this.#heap = heap;
    const words = MAX_BATCH_READS * RECORD_WORDS;
    this.#tableBlock = heap.allocate(words * 4, PURPOSE);
    this.#textBlock = heap.allocate(capacity, PURPOSE);
    this.table = new Uint32Array(heap.memory.buffer, this.#tableBlock.address, words);
  }

  get place(): TextPlace {
    return { text: this.#textBlock.address, table: this.#tableBlock.address, reads: this.reads };
  }

  get heldBytes(): number {
    return this.#textBlock.bytes + this.#tableBlock.bytes;
  }

  /** Valid until the next `makeRoom`. */
  get text(): Uint8Array {
    const { address, bytes } = this.#textBlock;
    return this.#heap.bytes.subarray(address, address + bytes);
  }

  makeRoom(bytes: number): void {
    if (this.textBytes + bytes <= this.#textBlock.bytes) return;
    using old = this.#textBlock;
    const capacity = Math.max(this.textBytes + bytes, Math.ceil(old.bytes * 1.5));
    this.#textBlock = this.#heap.allocate(capacity, PURPOSE);
    this.#heap.bytes.copyWithin(this.#textBlock.address, old.address, old.address + this.textBytes);
  }

  nameStart(row: number): number {
    return this.table[row * RECORD_WORDS + RECORD_START] + 1;
  }

  #nameEnd(row: number): number {
    return this.nameStart(row) + this.table[row * RECORD_WORDS + RECORD_NAME_BYTES];
  }

  name(row: number): string {
    return new TextDecoder().decode(this.text.slice(this.nameStart(row), this.#nameEnd(row)));
  }

  length(row: number): number {
    return this.table[row * RECORD_WORDS + RECORD_BASES];
  }

  bases(row: number): Uint8Array {
    const start = this.#nameEnd(row) + 1;
    return this.text.subarray(start, start + this.length(row));
  }

  /** For FASTQ records only. */
  qualities(row: number): Uint8Array {
    const start = this.#nameEnd(row) + 1 + this.length(row) + SEPARATOR_BYTES;
    return this.text.subarray(start, start + this.length(row));
  }

  hasMate(row: number): boolean {
    return this.table[row * RECORD_WORDS + RECORD_HAS_MATE] === 1;
  }

  pairWithNext(row: number): void {
    this.table[row * RECORD_WORDS + RECORD_HAS_MATE] = 1;
  }

  /** Moves the records from `row` on to an empty batch. They must be from one file. */
  moveTail(row: number, to: Records): void {
    if (row === this.reads) return;
    const start = this.nameStart(row) - 1;
    to.makeRoom(this.textBytes - start);
    to.text.set(this.text.subarray(start, this.textBytes));
    to.table.set(this.table.subarray(row * RECORD_WORDS, this.reads * RECORD_WORDS));
    to.reads = this.reads - row;
    to.textBytes = this.textBytes - start;
    for (let moved = 0; moved < to.reads; moved++) {
      to.table[moved * RECORD_WORDS + RECORD_START] -= start;
    }
    this.reads = row;
    this.textBytes = start;
  }

  [Symbol.dispose](): void {
    this.#tableBlock[Symbol.dispose]();
    this.#textBlock[Symbol.dispose]();
  }
}
