// Stores the packed reads again, each with the strips that a saved index gives it.
import type { ExactIndex } from "../lib/index/file.ts";
import { indexError } from "../lib/index/head.ts";
import { loadedBytes, type LoadedIndex, loadIndex } from "../lib/index/load.ts";
import { Lookups } from "../lib/index/lookups.ts";
import { type KernelSetup, setupIn } from "../lib/kmer/kernels.ts";
import { STRIP_BYTES, STRIP_COUNT_BYTES, WORKSPACE_BYTES } from "../lib/kmer/layout.ts";
import { AppendFile, type Extent, ExtentReader } from "../lib/runtime/files/extents.ts";
import { layOut } from "../lib/runtime/memory/bank.ts";
import type { Engine } from "../lib/runtime/run.ts";
import { inOrder, inTasks } from "../lib/runtime/threads/in_order.ts";
import { defineJob } from "../lib/runtime/threads/jobs.ts";
import { clamp, largest } from "../lib/runtime/units.ts";
import { type PackedExtent, readPacked } from "./scattering.ts";

/** The most that any batch has. */
type Sizes = Pick<PackedExtent, "bytes" | "fragments" | "kmers">;

interface LookUpSetup {
  kernel: KernelSetup;
  sizes: Sizes;
  index: LoadedIndex;
  indexPath: string;
  path: string;
}

const BATCHES_PER_TASK = 4;

function sizesOf(batches: PackedExtent[]): Sizes {
  return {
    bytes: largest(batches, (batch) => batch.bytes),
    fragments: largest(batches, (batch) => batch.fragments),
    kmers: largest(batches, (batch) => batch.kmers),
  };
}

function lookUpLayout(address: number, { bytes, fragments, kmers }: Sizes) {
  return layOut(address, {
    workspace: WORKSPACE_BYTES,
    packed: bytes,
    // A batch's output runs on into the room of the strips that it has taken.
    output: bytes + 2 * fragments * STRIP_COUNT_BYTES,
    strips: kmers * STRIP_BYTES,
  });
}

/** The least memory that `lookUpReads` takes. */
export function lookUpBytes(batches: PackedExtent[], saved: ExactIndex): number {
  return loadedBytes(saved) + lookUpLayout(0, sizesOf(batches)).end;
}

const lookUpJob = defineJob("look up", (setup: LookUpSetup, resources) => {
  const { memory: { buffer }, workspace } = setup.kernel;
  const { packed, output, strips } = lookUpLayout(workspace, setup.sizes);
  const { kernels } = new Lookups(setup.kernel, setup.index);
  const reader = resources.use(new ExtentReader());
  const file = resources.use(new AppendFile(setup.path));
  return {
    run: (batches: PackedExtent[]): Extent[] =>
      batches.map((batch) => {
        readPacked(reader, batch, new Uint8Array(buffer, packed, batch.bytes));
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
  const sizes = sizesOf(batches);
  const bytes = lookUpLayout(0, sizes).end;
  const tasks = inTasks(run, batches, BATCHES_PER_TASK);
  const free = Math.min(room - loadedBytes(saved), run.heap.available);
  const report = run.begin("index", batches.length);
  const job = run.pool.open(lookUpJob, () => {
    const kernel = setupIn(scope.use(run.heap.allocate(bytes, "the slots of some reads")), saved);
    return { kernel, sizes, index, indexPath: saved.path, path: run.scratch.newPath("numbered") };
  }, clamp(Math.floor(free / bytes), 1, tasks.length));
  const extents: Extent[] = [];
  for await (const written of inOrder(run, tasks, job.run)) report(extents.push(...written));
  await job.finish();
  return batches.map((batch, at) => ({ ...batch, ...extents[at] }));
}
