// Stores the packed reads again, each with the strips that a saved index gives it.
import type { ExactIndex } from "../lib/index/file.ts";
import { indexError } from "../lib/index/head.ts";
import { loadedBytes, type LoadedIndex, loadIndex } from "../lib/index/load.ts";
import { Lookups } from "../lib/index/lookups.ts";
import { abundanceAtShare, kmersFrom } from "../lib/index/spectrum.ts";
import { type KernelSetup, setupIn } from "../lib/kmer/kernels.ts";
import {
  BLOCK_KMERS,
  CACHE_ENTRY_BYTES,
  MAX_CACHED_K,
  STRIP_BYTES,
  STRIP_COUNT_BYTES,
  WORKSPACE_BYTES,
} from "../lib/kmer/layout.ts";
import { readChecked } from "../lib/runtime/files/checked.ts";
import { AppendFile, type Extent, ExtentReader } from "../lib/runtime/files/extents.ts";
import { bytesIn, layOut } from "../lib/runtime/memory/bank.ts";
import { preferHugePages } from "../lib/runtime/memory/pages.ts";
import type { Engine } from "../lib/runtime/run.ts";
import { inOrder, inTasks } from "../lib/runtime/threads/in_order.ts";
import { defineJob } from "../lib/runtime/threads/jobs.ts";
import { clamp } from "../lib/runtime/units.ts";
import { type BatchSize, largestBatch, type PackedExtent } from "./scattering.ts";

interface LookUpSetup {
  kernel: KernelSetup;
  /** The most that any batch has. */
  sizes: BatchSize;
  cacheSize: number;
  index: LoadedIndex;
  indexPath: string;
  path: string;
}

const BATCHES_PER_TASK = 4;
const MAX_CACHE_SIZE = 2 ** 21;
/** About two thirds of the entries are then free, so that few super-k-mers share one. */
const KMERS_PER_CACHED = 2;
/** Caching a k-mer pays if each thread meets it about this often. */
const LEAST_MEETINGS = 8;
/** Of the memory that a thread has to spare. */
const CACHE_SHARE = 0.5;

/** The entries of each thread's cache. It gets none unless half of what the reads ask for is common, and would fit. */
function cacheSizeFor({ k, spectrum }: ExactIndex, threads: number, bytes: number): number {
  const most = Math.min(bytes / CACHE_ENTRY_BYTES - BLOCK_KMERS, MAX_CACHE_SIZE);
  const sizeFor = (least: number): number => kmersFrom(spectrum, least) / KMERS_PER_CACHED;
  const median = abundanceAtShare(spectrum, 0.5);
  const least = LEAST_MEETINGS * threads;
  const pays = k <= MAX_CACHED_K && median >= least && sizeFor(median) <= most;
  return pays ? Math.floor(Math.min(sizeFor(least), most)) : 0;
}

function lookUpLayout(address: number, { bytes, fragments, kmers }: BatchSize, cacheSize = 0) {
  return layOut(address, {
    workspace: WORKSPACE_BYTES,
    packed: bytes,
    // A batch's output runs on into the room of the strips that it has taken.
    output: bytes + 2 * fragments * STRIP_COUNT_BYTES,
    strips: kmers * STRIP_BYTES,
    cache: cacheSize && (cacheSize + BLOCK_KMERS) * CACHE_ENTRY_BYTES,
  });
}

/** The least memory that `lookUpReads` takes. */
export function lookUpBytes(batches: PackedExtent[], saved: ExactIndex): number {
  return loadedBytes(saved) + lookUpLayout(0, largestBatch(batches)).end;
}

const lookUpJob = defineJob("look up", (setup: LookUpSetup, resources) => {
  const { memory: { buffer }, workspace } = setup.kernel;
  const { packed, output, strips, cache } = lookUpLayout(workspace, setup.sizes, setup.cacheSize);
  const { kernels } = new Lookups(setup.kernel, setup.index);
  if (setup.cacheSize) kernels.openCache(cache, setup.cacheSize);
  const reader = resources.use(new ExtentReader());
  const file = resources.use(new AppendFile(setup.path));
  return {
    run: (batches: PackedExtent[]): Extent[] =>
      batches.map((batch) => {
        readChecked(reader, batch, new Uint8Array(buffer, packed, batch.bytes));
        const written = kernels.lookUpBatch(output, packed, batch.bytes, strips) >>> 0;
        if (written < batch.bytes) {
          throw indexError(setup.indexPath, "it lacks k-mers of the reads that it says it has");
        }
        return file.append(new Uint8Array(buffer, output, written));
      }),
  };
});

/** Returns the new batches. It takes no more than `room`, which must hold `lookUpBytes`. */
export async function lookUpReads(
  run: Engine,
  batches: PackedExtent[],
  saved: ExactIndex,
  room: number,
): Promise<PackedExtent[]> {
  using scope = new DisposableStack();
  const index = await loadIndex(run, scope, saved);
  const sizes = largestBatch(batches);
  const tasks = inTasks(run, batches, BATCHES_PER_TASK);
  const free = Math.min(room - loadedBytes(saved), run.heap.available);
  const leastBytes = lookUpLayout(0, sizes).end;
  const threads = clamp(Math.floor(free / leastBytes), 1, Math.min(run.pool.threads, tasks.length));
  const share = Math.min(free, run.heap.unbroken) / threads;
  const cacheSize = cacheSizeFor(saved, threads, (share - leastBytes) * CACHE_SHARE);
  const bytes = lookUpLayout(0, sizes, cacheSize).end;
  const report = run.begin("index", batches.length);
  const job = run.pool.open(lookUpJob, () => {
    const area = scope.use(run.heap.allocate(bytes, "the slots of some reads"));
    if (cacheSize) preferHugePages(bytesIn(area));
    const [kernel, path] = [setupIn(area, saved), run.scratch.newPath("numbered")];
    return { kernel, sizes, cacheSize, index, indexPath: saved.path, path };
  }, threads);
  const extents: Extent[] = [];
  for await (const written of inOrder(run, tasks, job.run)) report(extents.push(...written));
  await job.finish();
  return batches.map((batch, at) => ({ ...batch, ...extents[at] }));
}
