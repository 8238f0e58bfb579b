// How many partitions there are, and one thread's buffers for writing to them.
import {
  type Kernels,
  type KernelSetup,
  kernelSetup,
  type KmerShape,
  loadKernels,
} from "../lib/kmer/kernels.ts";
import { BLOCK_BYTES } from "../lib/runtime/files/extents.ts";
import type { Run } from "../lib/runtime/run.ts";
import { clamp, GIB, KIB, MIB } from "../lib/runtime/units.ts";
import { type BucketBuffers, BucketWriter, MAX_CHUNK_BYTES } from "./bucket_file.ts";

const MAX_PARTITIONS = 4096;
/** For input of unknown size, and for stages on a cluster, which must all agree. */
export const DEFAULT_PARTITIONS = 1024;
/** More partitions would make the writes to scratch too small. */
const TEXT_PER_PARTITION = MIB;

const MIN_CHUNK_BYTES = KIB;
/** Larger write buffers cost more in cache misses and memory than they save in system calls. */
const USUAL_CHUNK_BYTES = 16 * KIB;
/** From this size on, scratch no longer fits the page cache, and long reads from disk matter. */
const DISK_BOUND_TEXT = 64 * GIB;
/** The rest of the memory is for the batches. */
const BUFFERS_SHARE = 1 / 2;

/** A power of two. It follows the input alone, so the index is the same at any `--memory`. */
export function partitionsFor(run: Run, textBytes: number): number {
  if (run.tuning.partitions) return run.tuning.partitions;
  if (!Number.isFinite(textBytes)) return DEFAULT_PARTITIONS;
  return clamp(2 ** Math.ceil(Math.log2(textBytes / TEXT_PER_PARTITION)), 1, MAX_PARTITIONS);
}

/** For `kernels.scatter`: the super-k-mers are not to say which fragment they are from. */
export const NO_SERIAL = -1;

export interface ScatterSetup {
  kernel: KernelSetup;
  partitions: number;
  buffers: BucketBuffers;
  path: string;
}

/** Returns a function that sets one thread up. */
export function scatterSetups(
  { heap, pool }: Run,
  scope: DisposableStack,
  { shape, partitions }: { shape: KmerShape; partitions: number },
  textBytes: number,
): (path: string) => ScatterSetup {
  const share = Math.min(heap.unbroken * BUFFERS_SHARE, heap.areasLimit()) / pool.threads /
    partitions;
  const isDiskBound = textBytes > DISK_BOUND_TEXT && Number.isFinite(textBytes);
  const mostBytes = isDiskBound ? MAX_CHUNK_BYTES : USUAL_CHUNK_BYTES;
  const chunkBytes = clamp(Math.floor(share / KIB) * KIB, MIN_CHUNK_BYTES, mostBytes);
  const purpose = "the partitions' buffers";
  return (path) => ({
    kernel: kernelSetup(heap, scope, shape),
    partitions,
    buffers: {
      chunks: scope.use(heap.area(partitions * chunkBytes, purpose)),
      states: scope.use(heap.allocate(partitions * 8, purpose)),
      block: scope.use(heap.area(BLOCK_BYTES, purpose)),
    },
    path,
  });
}

/** `kernels.scatter` writes to these partitions. */
export function openScatterer(
  { kernel, buffers, path }: ScatterSetup,
  resources: DisposableStack,
): { kernels: Kernels; writer: BucketWriter } {
  const flushBucket = (bucket: number): void => writer.flush(bucket);
  const kernels = loadKernels(kernel, { flushBucket }, { chunks: buffers.chunks.memory });
  const writer = resources.use(new BucketWriter(path, kernels, buffers));
  return { kernels, writer };
}
