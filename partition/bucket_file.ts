// Many buckets in one scratch file, so that any number of partitions needs one descriptor. A bucket
// is a chain of chunks, each of which starts by pointing to the one before.
import type { Kernels } from "../lib/kmer/kernels.ts";
import { CHUNK_HEADER_BYTES, FILL_BITS } from "../lib/kmer/layout.ts";
import { BlockFile, type Extent, type ExtentReader } from "../lib/runtime/files/extents.ts";
import { type Area, bytesIn } from "../lib/runtime/memory/bank.ts";

/** Plain data, which can be sent to a thread or saved as JSON. Arrays are by bucket. */
export interface BucketFile {
  path: string;
  lastOffsets: number[];
  lastBytes: number[];
  totalBytes: number[];
  /** What to add to the serials of its super-k-mers, as jobs count apart. Left out if they have none. */
  serialOffset?: number;
}

/** The last chunk of one bucket in one file. */
export type Chain = Extent & Pick<BucketFile, "serialOffset">;

/** The kernels' write buffers: for each bucket a chunk, and a 64-bit state. */
export interface BucketBuffers {
  chunks: Area;
  states: Area;
  /** Full chunks gather here. */
  block: Area;
}

export const MAX_CHUNK_BYTES: number = 2 ** FILL_BITS;
const EMPTY = BigInt(CHUNK_HEADER_BYTES);

export class BucketWriter implements Disposable {
  readonly #file: BlockFile;
  readonly #index: BucketFile;
  readonly #chunks: Uint8Array;
  readonly #chunkBytes: number;
  readonly #headers: DataView;
  readonly #states: BigUint64Array;

  /** The kernels must call `flush`. */
  constructor(path: string, kernels: Kernels, { chunks, states, block }: BucketBuffers) {
    const buckets = states.bytes / 8;
    const zeros = (): number[] => new Array(buckets).fill(0);
    this.#file = new BlockFile(path, bytesIn(block));
    this.#index = { path, lastOffsets: zeros(), lastBytes: zeros(), totalBytes: zeros() };
    this.#chunks = bytesIn(chunks);
    this.#chunkBytes = chunks.bytes / buckets;
    this.#headers = new DataView(chunks.memory.buffer, chunks.address);
    this.#states = new BigUint64Array(states.memory.buffer, states.address, buckets).fill(EMPTY);
    kernels.openBuckets(chunks.address, this.#chunkBytes, states.address);
  }

  flush(bucket: number): void {
    const { lastOffsets, lastBytes, totalBytes } = this.#index;
    const chunk = bucket * this.#chunkBytes;
    const bytes = Number(BigInt.asUintN(FILL_BITS, this.#states[bucket]));
    if (bytes === CHUNK_HEADER_BYTES) return;
    this.#headers.setFloat64(chunk, lastOffsets[bucket], true);
    this.#headers.setUint32(chunk + 8, lastBytes[bucket], true);
    lastOffsets[bucket] = this.#file.append(this.#chunks.subarray(chunk, chunk + bytes));
    lastBytes[bucket] = bytes;
    totalBytes[bucket] += bytes;
    this.#states[bucket] = EMPTY;
  }

  finish(): BucketFile {
    for (const bucket of this.#index.totalBytes.keys()) this.flush(bucket);
    this.#file.flush();
    this[Symbol.dispose]();
    return this.#index;
  }

  [Symbol.dispose](): void {
    this.#file[Symbol.dispose]();
  }
}

export function chainsOf(files: BucketFile[], bucket: number): Chain[] {
  return files.map(({ path, lastOffsets, lastBytes, serialOffset }) => {
    return { path, offset: lastOffsets[bucket], bytes: lastBytes[bucket], serialOffset };
  });
}

/** Loads each chunk at `address` in turn, and passes on where its content starts and ends. */
export function readChains(
  chains: Chain[],
  reader: ExtentReader,
  memory: WebAssembly.Memory,
  address: number,
  take: (from: number, end: number, serialOffset: number | undefined) => void,
): void {
  const header = new DataView(memory.buffer, address, CHUNK_HEADER_BYTES);
  for (let { path, offset, bytes, serialOffset } of chains) {
    while (bytes) {
      reader.read(path, offset, new Uint8Array(memory.buffer, address, bytes));
      take(address + CHUNK_HEADER_BYTES, address + bytes, serialOffset);
      offset = header.getFloat64(0, true);
      bytes = header.getUint32(8, true);
    }
  }
}
