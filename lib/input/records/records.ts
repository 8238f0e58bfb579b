import {
  RECORD_BASES,
  RECORD_HAS_MATE,
  RECORD_NAME_BYTES,
  RECORD_START,
  RECORD_WORDS,
  SEPARATOR_BYTES,
} from "../../kmer/layout.ts";
import type { Block, SharedBlock } from "../../runtime/memory/bank.ts";
import type { Heap } from "../../runtime/memory/heap.ts";
import { KIB } from "../../runtime/units.ts";

export const MAX_BATCH_READS = 16384;
const PURPOSE = "a batch of reads";
const FASTQ_MARK = 64;
const SPACE = 32;
/** Enough for the records at the seams of a few chunks. */
const LEAST_ROOM_BYTES = 48 * KIB;

/** What another thread needs to find a batch. */
export interface TextPlace {
  table: number;
  reads: number;
}

/**
 * A table of clean records in shared memory, with each mate after its first. Their text stays where it
 * was scanned: in chunks, which batches share, or in blocks of this batch's own.
 */
export class Records implements Disposable {
  readonly table: Uint32Array;
  /** All the memory that a record can be in. */
  readonly text: Uint8Array;
  reads = 0;
  fragments = 0;
  textBytes = 0;
  /** Its own blocks, and its share of the chunks. */
  heldBytes: number;
  readonly #heap: Heap;
  readonly #held = new DisposableStack();
  /** The last of its own blocks, and how much of that has records. */
  #room: { block: Block; used: number } | undefined;

  constructor(heap: Heap) {
    const words = MAX_BATCH_READS * RECORD_WORDS;
    const { address, bytes } = this.#held.use(heap.allocate(words * 4, PURPOSE));
    this.#heap = heap;
    this.heldBytes = bytes;
    this.table = new Uint32Array(heap.memory.buffer, address, words);
    this.text = heap.bytes;
  }

  get place(): TextPlace {
    return { table: this.table.byteOffset, reads: this.reads };
  }

  /** Returns where up to this much text may be written. `addText` must then say how much was. */
  roomFor(bytes: number): number {
    if (!this.#room || this.#room.used + bytes > this.#room.block.bytes) {
      if (this.#room?.used === 0) {
        this.#room.block[Symbol.dispose]();
        this.heldBytes -= this.#room.block.bytes;
      }
      const block = this.#heap.allocate(Math.max(bytes, LEAST_ROOM_BYTES), PURPOSE);
      this.#room = { block: this.#held.use(block), used: 0 };
      this.heldBytes += block.bytes;
    }
    return this.#room.block.address + this.#room.used;
  }

  addText(bytes: number): void {
    this.#room!.used += bytes;
    this.textBytes += bytes;
  }

  /** Some of its text is in this chunk, and accounts for this share of it. */
  addTextIn(chunk: SharedBlock, bytes: number, share: number): void {
    this.#held.use(chunk.hold());
    this.heldBytes += share * chunk.block.bytes;
    this.textBytes += bytes;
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

  cutNameToFirstWord(row: number): void {
    const [start, end] = [this.nameStart(row), this.#nameEnd(row)];
    let wordEnd = start;
    while (this.text[wordEnd] > SPACE) wordEnd++;
    // The mark and the word move up to the line's end.
    this.text.copyWithin(start - 1 + end - wordEnd, start - 1, wordEnd);
    this.table[row * RECORD_WORDS + RECORD_START] += end - wordEnd;
    this.table[row * RECORD_WORDS + RECORD_NAME_BYTES] = wordEnd - start;
  }

  /** Leaves a read its bases from `from` up to `to`. */
  trim(row: number, from: number, to: number): void {
    const [bases, qualities] = [this.bases(row), this.#isFastq(row) && this.qualities(row)];
    const separator = bases.byteOffset + bases.length;
    bases.copyWithin(0, from, to);
    this.table[row * RECORD_WORDS + RECORD_BASES] = to - from;
    if (!qualities) return;
    this.text.copyWithin(bases.byteOffset + to - from, separator, separator + SEPARATOR_BYTES);
    this.qualities(row).set(qualities.subarray(from, to));
  }

  #isFastq(row: number): boolean {
    return this.text[this.nameStart(row) - 1] === FASTQ_MARK;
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

  #cleanText(row: number): Uint8Array {
    const start = this.nameStart(row) - 1;
    const last = this.#isFastq(row) ? this.qualities(row) : this.bases(row);
    return this.text.subarray(start, last.byteOffset + last.length + 1);
  }

  /** Moves the records from `row` on to an empty batch. */
  moveTail(row: number, to: Records): void {
    to.table.set(this.table.subarray(row * RECORD_WORDS, this.reads * RECORD_WORDS));
    for (; row + to.reads < this.reads; to.reads++) {
      const record = this.#cleanText(row + to.reads);
      const start = to.table[to.reads * RECORD_WORDS + RECORD_START] = to.roomFor(record.length);
      to.text.set(record, start);
      to.addText(record.length);
      this.textBytes -= record.length;
    }
    this.reads = row;
  }

  [Symbol.dispose](): void {
    this.#held.dispose();
  }
}
