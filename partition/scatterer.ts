// How many partitions there are, and one thread's buffers for writing to them.
import {
  type Kernels,
  type KernelSetup,
  kernelSetup,
  type KmerShape,
  loadKernels,
} from "../lib/kmer/kernels.ts";
import type { Engine } from "../lib/runtime/run.ts";
import { clamp, GIB, KIB, MIB } from "../lib/runtime/units.ts";
import {
  type BucketBuffers,
  BucketWriter,
  bufferBytes,
  MAX_CHUNK_BYTES,
  writingTo,
} from "./bucket_file.ts";

const MAX_PARTITIONS = 4096;
/** For input of unknown size, and for stages on a cluster, which must all agree. */
export const DEFAULT_PARTITIONS = 1024;
/** With more partitions, the ends of their buffers would not stay in the cache. Larger ones are slower to count. */
const TEXT_PER_PARTITION = 4 * MIB;
/** A small input gets smaller ones, up to so many, for all threads to share. */
const FEW_PARTITIONS = 256;
const LEAST_TEXT_PER_PARTITION = MIB;

export const MIN_CHUNK_BYTES: number = KIB;
/** Larger write buffers cost more in cache misses and memory than they save in system calls. */
const USUAL_CHUNK_BYTES = 16 * KIB;
/** From this size on, scratch no longer fits the page cache, and long reads from disk matter. */
const DISK_BOUND_TEXT = 64 * GIB;
/** The rest of the memory is for the batches. */
const BUFFERS_SHARE = 1 / 2;

/** A power of two. It follows the input alone, so the index is the same at any `--memory`. */
export function partitionsFor(run: Engine, textBytes: number): number {
  if (run.tuning.partitions) return run.tuning.partitions;
  if (!Number.isFinite(textBytes)) return DEFAULT_PARTITIONS;
  const few = Math.min(FEW_PARTITIONS, textBytes / LEAST_TEXT_PER_PARTITION);
  const wanted = Math.max(few, textBytes / TEXT_PER_PARTITION);
  return clamp(2 ** Math.ceil(Math.log2(wanted)), 1, MAX_PARTITIONS);
}

export interface ScatterSetup {
  kernel: KernelSetup;
  partitions: number;
  buffers: BucketBuffers;
  path: string;
}

/** Returns a function that sets one thread up. */
export function scatterSetups(
  { heap, pool }: Pick<Engine, "heap" | "pool">,
  scope: DisposableStack,
  { shape, partitions, isChecked }: { shape: KmerShape; partitions: number; isChecked?: boolean },
  textBytes: number,
  segments: number,
): (path: string) => ScatterSetup {
  const share = Math.min(heap.unbroken * BUFFERS_SHARE, heap.areasLimit()) / pool.threads /
    partitions;
  const isDiskBound = textBytes > DISK_BOUND_TEXT && Number.isFinite(textBytes);
  const mostBytes = isDiskBound ? MAX_CHUNK_BYTES : USUAL_CHUNK_BYTES;
  const chunkBytes = clamp(Math.floor(share / KIB) * KIB, MIN_CHUNK_BYTES, mostBytes);
  const purpose = "the partitions' buffers";
  const sizes = { buckets: partitions, chunkBytes, segments };
  const { chunks, states } = bufferBytes(sizes);
  return (path) => ({
    kernel: kernelSetup(heap, scope, shape),
    partitions,
    buffers: {
      ...sizes,
      isChecked,
      chunks: scope.use(heap.area(chunks, purpose)),
      states: scope.use(heap.allocate(states, purpose)),
    },
    path,
  });
}

/** `kernels.scatter` writes to these partitions. */
export function openScatterer(
  { kernel, buffers, path }: ScatterSetup,
  resources: DisposableStack,
): { kernels: Kernels; writer: BucketWriter } {
  const kernels = loadKernels(kernel, writingTo(() => writer), { chunks: buffers.chunks.memory });
  const writer: BucketWriter = resources.use(new BucketWriter(path, kernels, buffers));
  return { kernels, writer };
}
