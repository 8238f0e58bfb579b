// An external merge sort of packed reads: highest key first, ties in the order they were added.
import { type Kernels, kernelSetup, type KmerShape, loadKernels } from "../../kmer/kernels.ts";
import { FILE_BLOCK_BYTES } from "../../kmer/layout.ts";
import { AppendFile, type Extent, ExtentReader } from "../../runtime/files/extents.ts";
import { arraySpec } from "../../runtime/memory/arrays.ts";
import { type Block, bytesIn } from "../../runtime/memory/bank.ts";
import type { Engine } from "../../runtime/run.ts";
import { clamp, KIB, MIB } from "../../runtime/units.ts";
import { BinaryHeap } from "../../std.ts";

export interface SortItem {
  /** A whole number below 2^42. */
  key: number;
  id: number;
  kmers: number;
  /** Of its packed reads, in the heap. */
  address: number;
  bytes: number;
}

// A stored item starts with these, and is padded to a multiple of eight bytes.
const KEY_AT = 0;
const ID_AT = 8;
const KMERS_AT = 16;
const BYTES_AT = 20;
const HEADER_BYTES = 24;

// A run is sorted as 64-bit words: the key, inverted, above the item's place in eighths of a byte.
const PLACE_BITS = 22;
const KEY_LIMIT = 2 ** (64 - PLACE_BITS);
const KEY_LOW_RANGE = 2 ** (32 - PLACE_BITS);
const MAX_RUN_BYTES = 8 * 2 ** PLACE_BITS;
const PURPOSE = "the reads being sorted";
const ITEMS_PER_BREATH = 4096;

function storedBytes(bytes: number): number {
  return HEADER_BYTES + Math.ceil(bytes / 8) * 8;
}

/** Reads one sorted run through a small buffer. */
class RunCursor implements SortItem {
  key = 0;
  id = 0;
  kmers = 0;
  address = 0;
  bytes = 0;
  /** Offsets in the run: of the next item, and of what the buffer holds. */
  #next = 0;
  #bufferStart = 0;
  #bufferEnd = 0;

  constructor(
    readonly run: Engine,
    readonly view: DataView,
    readonly reader: ExtentReader,
    readonly extent: Extent,
    public buffer: Block,
  ) {}

  /** Returns the heap address of the next `bytes` of the run. */
  #load(bytes: number): number {
    if (this.#next + bytes > this.#bufferEnd) {
      if (bytes > this.buffer.bytes) {
        this.buffer[Symbol.dispose]();
        this.buffer = this.run.heap.allocate(bytes, PURPOSE);
      }
      const { address } = this.buffer;
      const count = Math.min(this.buffer.bytes, this.extent.bytes - this.#next);
      const into = this.run.heap.bytes.subarray(address, address + count);
      this.reader.read(this.extent.path, this.extent.offset + this.#next, into);
      this.#bufferStart = this.#next;
      this.#bufferEnd = this.#next + count;
    }
    return this.buffer.address + this.#next - this.#bufferStart;
  }

  advance(): boolean {
    if (this.#next === this.extent.bytes) return false;
    this.bytes = this.view.getUint32(this.#load(HEADER_BYTES) + BYTES_AT, true);
    const header = this.#load(storedBytes(this.bytes));
    this.key = this.view.getFloat64(header + KEY_AT, true);
    this.id = this.view.getFloat64(header + ID_AT, true);
    this.kmers = this.view.getUint32(header + KMERS_AT, true);
    this.address = header + HEADER_BYTES;
    this.#next += storedBytes(this.bytes);
    return true;
  }
}

export class Sorter implements Disposable {
  readonly #run: Engine;
  readonly #view: DataView;
  readonly #file: AppendFile;
  /** Items gather here on their way to the file. */
  readonly #block: Block;
  readonly copy: Kernels["copyBytes"];
  readonly #scope = new DisposableStack();
  readonly #runs: Extent[] = [];
  readonly #filling = new DisposableStack();
  readonly #items: Block;
  /** Two halves of a sort word for each item in `#items`, the low one first. */
  readonly #words: Uint32Array;
  #usedBytes = 0;
  #count = 0;
  #total = 0;

  /** No item may have more than `maxBytes` of packed reads. */
  constructor(run: Engine, shape: KmerShape, maxBytes: number) {
    const { heap } = this.#run = run;
    const runBytes = Math.min(MAX_RUN_BYTES, run.tuning.maxSortBytes, heap.available / 4);
    const capacity = Math.max(Math.floor(runBytes), storedBytes(maxBytes));
    this.#view = new DataView(heap.memory.buffer);
    this.copy = loadKernels(kernelSetup(heap, this.#scope, shape)).copyBytes;
    this.#block = this.#filling.use(
      heap.allocate(FILE_BLOCK_BYTES + storedBytes(maxBytes), PURPOSE),
    );
    this.#file = this.#scope.use(new AppendFile(run.scratch.newPath("sort")));
    this.#items = this.#filling.use(heap.allocate(capacity, PURPOSE));
    const words = arraySpec(Uint32Array, 2 * Math.ceil(runBytes / HEADER_BYTES + 1));
    this.#words = heap.array(this.#filling, words, PURPOSE).array;
  }

  add({ key, id, kmers, address, bytes }: SortItem): void {
    const isFull = this.#usedBytes + storedBytes(bytes) > this.#items.bytes ||
      this.#usedBytes >= MAX_RUN_BYTES || 2 * this.#count === this.#words.length;
    if (isFull) this.#writeRun();
    const header = this.#items.address + this.#usedBytes;
    this.#view.setFloat64(header + KEY_AT, key, true);
    this.#view.setFloat64(header + ID_AT, id, true);
    this.#view.setUint32(header + KMERS_AT, kmers, true);
    this.#view.setUint32(header + BYTES_AT, bytes, true);
    this.copy(header + HEADER_BYTES, address, bytes);
    const inverted = KEY_LIMIT - 1 - key;
    const high = Math.floor(inverted / KEY_LOW_RANGE);
    this.#words[2 * this.#count] = (inverted - high * KEY_LOW_RANGE) << PLACE_BITS |
      this.#usedBytes / 8;
    this.#words[2 * this.#count++ + 1] = high;
    this.#usedBytes += storedBytes(bytes);
    this.#total++;
  }

  #writeRun(): void {
    let filled = 0;
    const offset = this.#file.size;
    new BigUint64Array(this.#words.buffer, this.#words.byteOffset, this.#count).sort();
    for (let item = 0; item < this.#count; item++) {
      const header = this.#items.address + (this.#words[2 * item] & (2 ** PLACE_BITS - 1)) * 8;
      const bytes = storedBytes(this.#view.getUint32(header + BYTES_AT, true));
      this.copy(this.#block.address + filled, header, bytes);
      if ((filled += bytes) < FILE_BLOCK_BYTES && item < this.#count - 1) continue;
      this.#file.append(bytesIn(this.#block).subarray(0, filled));
      filled = 0;
    }
    this.#runs.push({ path: this.#file.path, offset, bytes: this.#file.size - offset });
    this.#usedBytes = this.#count = 0;
  }

  /** Ends the adding. An item is valid only while `take` runs. */
  async merge(phase: string, take: (item: SortItem) => void): Promise<void> {
    this.#writeRun();
    this.#filling.dispose();
    const run = this.#run;
    using scope = new DisposableStack();
    const reader = scope.use(new ExtentReader());
    const report = run.begin(phase, this.#total);
    const bufferBytes = clamp(Math.floor(run.heap.available / 4 / this.#runs.length), 4 * KIB, MIB);
    const queue = new BinaryHeap((a: RunCursor, b: RunCursor) =>
      b.key - a.key || a.extent.offset - b.extent.offset
    );
    for (const extent of this.#runs) {
      const buffer = run.heap.allocate(bufferBytes, PURPOSE);
      const cursor = new RunCursor(run, this.#view, reader, extent, buffer);
      scope.defer(() => cursor.buffer[Symbol.dispose]());
      if (cursor.advance()) queue.push(cursor);
    }
    for (let done = 0; queue.length;) {
      const cursor: RunCursor = queue.pop()!;
      const { key } = cursor;
      let hasMore: boolean;
      // Items with one key come from this run before any later run.
      do {
        take(cursor);
        hasMore = cursor.advance();
      } while (++done % ITEMS_PER_BREATH && hasMore && cursor.key === key);
      if (hasMore) queue.push(cursor);
      if (done % ITEMS_PER_BREATH) continue;
      report(done);
      await run.breathe();
    }
  }

  [Symbol.dispose](): void {
    this.#filling.dispose();
    this.#scope.dispose();
    this.#run.scratch.remove([this.#file]);
  }
}
