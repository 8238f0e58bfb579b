// Finds the fragments that hold certain k-mers, without a pass over the reads and without the index in
// memory: each partition's super-k-mers meet just that partition of the index, in the cache.
import type { IndexPart } from "../lib/index/part.ts";
import { SERIAL_BYTES } from "../lib/kmer/layout.ts";
import type { Counters } from "../lib/runtime/memory/arrays.ts";
import type { Run } from "../lib/runtime/run.ts";
import { defineJob } from "../lib/runtime/threads/jobs.ts";
import { eachPartition, type Partitioned } from "./each_partition.ts";
import {
  type FragmentSet,
  PartitionReader,
  type PartitionSetup,
  type PartitionTask,
} from "./reader.ts";

/** Which k-mers catch their fragments. */
export type Sieve =
  /** Those whose cell has a 1 here. */
  | { byCell: Uint8Array }
  /** Those whose counter is at least this. */
  | { counters: Counters; atLeast: number };

/** Notes which slots catch. Returns whether any does. */
function findCatching(
  catching: Uint8Array,
  sieve: Sieve,
  cells: Uint8Array,
  firstSlot: number,
): boolean {
  let any = 0;
  if ("byCell" in sieve) {
    const { byCell } = sieve;
    for (let slot = 0; slot < cells.length; slot++) any |= catching[slot] = byCell[cells[slot]];
  } else {
    const { atLeast } = sieve;
    const own = sieve.counters.subarray(firstSlot, firstSlot + cells.length);
    for (let slot = 0; slot < own.length; slot++) {
      any |= catching[slot] = Number(own[slot] >= atLeast);
    }
  }
  return any !== 0;
}

const siftJob = defineJob("sift", (setup: PartitionSetup & { sieve: Sieve }, resources) => {
  const reader = resources.use(new PartitionReader(setup));
  const { kernels, buffer, places } = reader;
  const catching = new Uint8Array(buffer, places.bySlot, setup.sizes.indexKeys);
  return {
    run(task: PartitionTask): void {
      const { cells } = reader.loadIndex(task).abundances;
      if (!findCatching(catching, setup.sieve, cells, task.firstSlot)) return;
      kernels.startSifting(places.bySlot, setup.among!.address);
      reader.readGroups(task, SERIAL_BYTES, ({ feed }) => {
        feed(kernels.siftSuperKmers);
        kernels.finishSifting();
      });
    },
    finish(): void {},
  };
});

/** A fragment that is caught leaves the set. `parts` must hold the k-mers of all that are in it. */
export async function siftPartitions(
  run: Run,
  { shape, partitions, files }: Partitioned,
  parts: IndexPart[],
  among: FragmentSet,
  sieve: Sieve,
): Promise<void> {
  const work = { phase: "sift", counts: false, shape, partitions, files, parts, among };
  await Array.fromAsync(eachPartition(run, siftJob, work, { sieve }));
}
