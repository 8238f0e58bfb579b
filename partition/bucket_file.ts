// Many buckets in one scratch file, so that any number of partitions needs one descriptor. A bucket
// is a chain of chunks, each of which starts by pointing to the one before. A large file comes in
// segments, each with a range of the buckets, so that it can be removed bit by bit as it is used.
import type { KernelCallbacks, Kernels } from "../lib/kmer/kernels.ts";
import {
  CHUNK_HEADER_BYTES,
  CHUNK_LAST_BYTES,
  CHUNK_LAST_OFFSET,
  FILE_BLOCK_BYTES,
  FILL_BITS,
  MAX_SEGMENTS,
  TAIL_WORDS,
} from "../lib/kmer/layout.ts";
import { crc32 } from "../lib/runtime/crc32.ts";
import { inputError } from "../lib/runtime/errors.ts";
import { AppendFile, type Extent, type ExtentReader } from "../lib/runtime/files/extents.ts";
import type { Area } from "../lib/runtime/memory/bank.ts";
import type { Engine } from "../lib/runtime/run.ts";
import { sum } from "../lib/runtime/units.ts";

/** Plain data, which can be sent to a thread or saved as JSON. Arrays are by bucket. */
export interface BucketFile {
  path: string;
  segments: number;
  lastOffsets: number[];
  lastBytes: number[];
  /** Without the chunks' headers. */
  totalBytes: number[];
  /** Of all its segments. */
  bytes: number;
  /** What to add to the places of its super-k-mers, as threads count apart. Left out if they have none. */
  placeOffset?: number;
  /** Where it starts, if it has been copied into another file. */
  start?: number;
  /** Whether its chunks have checksums, as those must that pass from one job to another. */
  isChecked?: boolean;
}

/** The last chunk of one bucket in one file. */
export type Chain = Extent & Pick<BucketFile, "placeOffset" | "start" | "isChecked">;

export interface BucketSizes {
  buckets: number;
  chunkBytes: number;
  segments: number;
}

/** The kernels' write buffers, in the sizes that `bufferBytes` gives. */
export interface BucketBuffers extends BucketSizes, Pick<BucketFile, "isChecked"> {
  chunks: Omit<Area, "bytes">;
  states: Omit<Area, "bytes">;
}

export const MAX_CHUNK_BYTES: number = 2 ** FILL_BITS;

export function bufferBytes(
  { buckets, chunkBytes, segments }: BucketSizes,
): { chunks: number; states: number } {
  return {
    chunks: buckets * chunkBytes + segments * FILE_BLOCK_BYTES,
    states: buckets * 8 * (1 + TAIL_WORDS),
  };
}

/** For files that will have about so many bytes between them. */
export function segmentsFor({ tuning }: Pick<Engine, "tuning">, bytes: number): number {
  return bytes >= tuning.minSegmentedBytes ? MAX_SEGMENTS : 1;
}

function segmentOf({ segments, totalBytes }: BucketFile, bucket: number): number {
  return Math.floor(bucket * segments / totalBytes.length);
}

function segmentPath(
  { path, segments }: Pick<BucketFile, "path" | "segments">,
  segment: number,
): string {
  return segments > 1 ? `${path}.${segment}` : path;
}

/** Returns what to call as each of these buckets is done with. It removes the files from scratch. */
export function consumer(
  run: Engine,
  files: BucketFile[],
  buckets: number[],
): (bucket: number) => void {
  const [{ segments }] = files;
  const left = new Array(segments).fill(0);
  for (const bucket of buckets) left[segmentOf(files[0], bucket)]++;
  return (bucket) => {
    const segment = segmentOf(files[0], bucket);
    if (!--left[segment]) {
      run.scratch.remove(files.map((file) => ({ path: segmentPath(file, segment) })));
    }
  };
}

/** Removes them from scratch unread. */
export function removeBuckets(run: Engine, files: BucketFile[]): void {
  const buckets = [...files[0].totalBytes.keys()];
  buckets.forEach(consumer(run, files, buckets));
}

/** Of all that follows the checksum itself. */
function checksumOfChunk(chunk: DataView): number {
  const { buffer, byteOffset, byteLength } = chunk;
  return crc32(
    new Uint8Array(buffer, byteOffset + CHUNK_LAST_BYTES, byteLength - CHUNK_LAST_BYTES),
  );
}

/** What the kernels call as they fill buckets. `writer` gives the one that is open. */
export function writingTo(writer: () => BucketWriter): KernelCallbacks {
  return {
    sealChunk: (address, bytes) => writer().sealChunk(address >>> 0, bytes),
    writeBlock: (segment, bytes) => writer().writeBlock(segment, bytes),
  };
}

export class BucketWriter implements Disposable {
  readonly #files: AppendFile[];

  /** The kernels must be `writingTo` it. */
  constructor(readonly path: string, readonly kernels: Kernels, readonly buffers: BucketBuffers) {
    const { chunks, chunkBytes, states, buckets, segments } = buffers;
    this.#files = Array.from(
      { length: segments },
      (_, at) => new AppendFile(segmentPath({ path, segments }, at)),
    );
    kernels.openBuckets(chunks.address, chunkBytes, states.address, buckets, segments);
  }

  sealChunk(address: number, bytes: number): void {
    if (!this.buffers.isChecked) return;
    const chunk = new DataView(this.buffers.chunks.memory.buffer, address, bytes);
    chunk.setUint32(0, checksumOfChunk(chunk), true);
  }

  writeBlock(segment: number, bytes: number): void {
    const { chunks: { memory, address }, buckets, chunkBytes } = this.buffers;
    const block = address + buckets * chunkBytes + segment * FILE_BLOCK_BYTES;
    if (bytes) this.#files[segment].append(new Uint8Array(memory.buffer, block, bytes));
  }

  finish(): BucketFile {
    const { states: { memory, address }, buckets, segments, isChecked } = this.buffers;
    this.kernels.flushBuckets();
    this[Symbol.dispose]();
    const tails = new Float64Array(memory.buffer, address + buckets * 8, buckets * TAIL_WORDS);
    const [lastOffsets, lastBytes, totalBytes] = [0, 1, 2]
      .map((word) =>
        Array.from({ length: buckets }, (_, bucket) => tails[bucket * TAIL_WORDS + word])
      );
    const bytes = sum(this.#files, (file) => file.size);
    return { path: this.path, segments, lastOffsets, lastBytes, totalBytes, bytes, isChecked };
  }

  [Symbol.dispose](): void {
    for (const file of this.#files) file[Symbol.dispose]();
  }
}

export function chainsOf(files: BucketFile[], bucket: number): Chain[] {
  return files.map((file) => {
    const { lastOffsets, lastBytes, placeOffset, start, isChecked } = file;
    const path = segmentPath(file, segmentOf(file, bucket));
    return {
      path,
      offset: lastOffsets[bucket],
      bytes: lastBytes[bucket],
      placeOffset,
      start,
      isChecked,
    };
  });
}

/** A chunk's content in memory. */
export interface Chunk extends Pick<BucketFile, "placeOffset"> {
  from: number;
  end: number;
}

/** Loads each chunk at `address` in turn. */
export function* readChains(
  chains: Chain[],
  reader: ExtentReader,
  { buffer }: WebAssembly.Memory,
  address: number,
): Generator<Chunk> {
  const header = new DataView(buffer, address, CHUNK_HEADER_BYTES);
  for (let { path, offset, bytes, placeOffset, start = 0, isChecked } of chains) {
    while (bytes) {
      reader.read(path, start + offset, new Uint8Array(buffer, address, bytes));
      const isDamaged = isChecked &&
        header.getUint32(0, true) !== checksumOfChunk(new DataView(buffer, address, bytes));
      if (isDamaged) throw inputError({ file: path }, "it is damaged");
      yield { from: address + CHUNK_HEADER_BYTES, end: address + bytes, placeOffset };
      offset = header.getFloat64(CHUNK_LAST_OFFSET, true);
      bytes = header.getUint32(CHUNK_LAST_BYTES, true);
    }
  }
}
