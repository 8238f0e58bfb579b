// Many buckets in one scratch file, so that any number of partitions needs one descriptor. A bucket
// is a chain of chunks, each of which starts by pointing to the one before.
import { CHUNK_HEADER_BYTES } from "../lib/kmer/layout.ts";
import { AppendFile, type Extent, type ExtentReader } from "../lib/runtime/files/extents.ts";

/** Plain data, which can be sent to a thread or saved as JSON. Arrays are by bucket. */
export interface BucketFile {
  path: string;
  lastOffsets: number[];
  lastBytes: number[];
  totalBytes: number[];
  /** Whether each record has the number of its fragment. */
  hasIds?: boolean;
  /** What to add to those, for files that were written by different jobs. */
  firstId?: number;
}

/** The last chunk of one bucket in one file. */
export type Chain = Extent & Pick<BucketFile, "firstId">;

/** Where the kernels' write buffers are. */
export interface BucketBuffers {
  chunks: number;
  chunkBytes: number;
  fills: number;
}

export class BucketWriter implements Disposable {
  readonly #file: AppendFile;
  readonly #index: BucketFile;
  readonly #buffers: BucketBuffers;
  readonly #heap: Uint8Array;
  readonly #view: DataView;
  readonly #fills: Uint32Array;

  constructor(path: string, buckets: number, memory: WebAssembly.Memory, buffers: BucketBuffers) {
    const zeros = (): number[] => new Array(buckets).fill(0);
    this.#file = new AppendFile(path);
    this.#index = { path, lastOffsets: zeros(), lastBytes: zeros(), totalBytes: zeros() };
    this.#buffers = buffers;
    this.#heap = new Uint8Array(memory.buffer);
    this.#view = new DataView(memory.buffer);
    this.#fills = new Uint32Array(memory.buffer, buffers.fills, buckets).fill(CHUNK_HEADER_BYTES);
  }

  flush(bucket: number): void {
    const { lastOffsets, lastBytes, totalBytes } = this.#index;
    const chunk = this.#buffers.chunks + bucket * this.#buffers.chunkBytes;
    const bytes = this.#fills[bucket];
    this.#view.setFloat64(chunk, lastOffsets[bucket], true);
    this.#view.setUint32(chunk + 8, lastBytes[bucket], true);
    lastOffsets[bucket] = this.#file.append(this.#heap.subarray(chunk, chunk + bytes)).offset;
    lastBytes[bucket] = bytes;
    totalBytes[bucket] += bytes;
    this.#fills[bucket] = CHUNK_HEADER_BYTES;
  }

  finish(): BucketFile {
    this.#fills.forEach((bytes, bucket) => bytes > CHUNK_HEADER_BYTES && this.flush(bucket));
    this[Symbol.dispose]();
    return this.#index;
  }

  [Symbol.dispose](): void {
    this.#file[Symbol.dispose]();
  }
}

export function chainsOf(files: BucketFile[], bucket: number): Chain[] {
  return files.map(({ path, lastOffsets, lastBytes, firstId }) => {
    return { path, offset: lastOffsets[bucket], bytes: lastBytes[bucket], firstId };
  });
}

/** Loads each chunk at `address` in turn, and passes on where its records start and end. */
export function readChains(
  chains: Chain[],
  reader: ExtentReader,
  memory: WebAssembly.Memory,
  address: number,
  take: (from: number, end: number, firstId: number) => void,
): void {
  const header = new DataView(memory.buffer, address, CHUNK_HEADER_BYTES);
  for (let { path, offset, bytes, firstId = 0 } of chains) {
    while (bytes) {
      reader.read(path, offset, new Uint8Array(memory.buffer, address, bytes));
      take(address + CHUNK_HEADER_BYTES, address + bytes, firstId);
      offset = header.getFloat64(0, true);
      bytes = header.getUint32(8, true);
    }
  }
}
