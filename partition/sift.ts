// Finds the fragments that hold certain k-mers, without a pass over the reads and without the index in
// memory: each partition's super-k-mers meet just that partition of the index, in the cache.
import type { IndexPart } from "../lib/index/part.ts";
import { SERIAL_BYTES, SIFT_CATCHES, SIFT_COUNTED } from "../lib/kmer/layout.ts";
import type { Counters, Span } from "../lib/runtime/memory/arrays.ts";
import type { Run } from "../lib/runtime/run.ts";
import { defineJob } from "../lib/runtime/threads/jobs.ts";
import { eachPartition, type Partitioned } from "./each_partition.ts";
import {
  type FragmentSet,
  PartitionReader,
  type PartitionSetup,
  type PartitionTask,
} from "./reader.ts";

export interface ByCounter {
  counters: Counters;
  /** A k-mer with a counter outside this span catches its fragment. */
  within: Span;
  /** Any other with a counter below this is counted. */
  below: number;
}

/** Either the k-mers whose cell has a 1 in `byCell` catch, or `counts` goes by the numbers of reads. */
export type Sieve = { byCell: Uint8Array } | ByCounter & { counts?: Counters };

/** Notes what each slot does. Returns whether any catches or is counted. */
function weighSlots(bySlot: Uint8Array, sieve: Sieve, cells: Uint8Array, first: number): boolean {
  let any = 0;
  if ("byCell" in sieve) {
    const weights = sieve.byCell.map((catches) => catches * SIFT_CATCHES);
    for (let slot = 0; slot < cells.length; slot++) any |= bySlot[slot] = weights[cells[slot]];
    return any !== 0;
  }
  const { within: { from, to }, below } = sieve;
  const own = sieve.counters.subarray(first, first + cells.length);
  for (let slot = 0; slot < own.length; slot++) {
    const isOutside = Number(own[slot] < from) | Number(own[slot] >= to);
    any |= bySlot[slot] = isOutside * SIFT_CATCHES | Number(own[slot] < below) * SIFT_COUNTED;
  }
  return any !== 0;
}

const siftJob = defineJob("sift", (setup: PartitionSetup & { sieve: Sieve }, resources) => {
  const { counts } = setup.sieve as { counts: Counters };
  const words = new Uint32Array(setup.kernel.memory.buffer);
  // Each item is two words: a count, above the number of a read.
  const highBits = 8 * SERIAL_BYTES - 32;
  const highMask = (1 << highBits) - 1;
  const readAt = (at: number): number => words[at] + (words[at + 1] & highMask) * 2 ** 32;
  function addCounts(list: number, count: number): number {
    const first = list >>> 2;
    // Atomic additions wait for one cache miss after another, so plain loads go ahead of them.
    let loaded = 0;
    for (let at = first; at < first + 2 * count; at += 2) loaded |= counts[readAt(at)];
    for (let at = first; at < first + 2 * count; at += 2) {
      Atomics.add(counts, readAt(at), words[at + 1] >>> highBits);
    }
    return loaded;
  }
  const reader = resources.use(new PartitionReader(setup, { addCounts }));
  const { kernels, buffer, places } = reader;
  const bySlot = new Uint8Array(buffer, places.bySlot, setup.sizes.indexKeys);
  return {
    run(task: PartitionTask): void {
      const { cells } = reader.loadIndex(task).abundances;
      if (!weighSlots(bySlot, setup.sieve, cells, task.firstSlot)) return;
      kernels.startSifting(places.bySlot, setup.among!.address);
      reader.readGroups(task, SERIAL_BYTES, ({ feed }) => {
        feed(kernels.siftSuperKmers);
        kernels.finishSifting();
      });
    },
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
