// Counts partitions for a selection: to each slot's count, and to strips that are posted to the reads.
import type { CountsPart, StoredCounts } from "../lib/index/counts.ts";
import { SpectrumBuilder } from "../lib/index/spectrum.ts";
import type { Run } from "../lib/runtime/run.ts";
import { defineJob } from "../lib/runtime/threads/jobs.ts";
import { clamp } from "../lib/runtime/units.ts";
import { type BucketFile, consumer, segmentsFor } from "./bucket_file.ts";
import { BYTES_PER_PART } from "./count.ts";
import { eachPartition } from "./each_partition.ts";
import { type NumberingSetup, PartitionNumberer, type Post } from "./numberer.ts";
import type { PartitionSetup } from "./reader.ts";
import type { Scattered } from "./scattering.ts";

export interface Numbered extends StoredCounts {
  strips: BucketFile[];
}

export interface NumberingWork {
  /** In rising order. The default is all partitions. */
  only?: number[];
  /** Each part gets a list of its k-mers that are at least this abundant. */
  listsFrom?: number;
  /** Whether the partitions are needed afterwards. */
  keepsPartitions?: boolean;
  /** Hears the spectrum so far, after each partition, and the bytes of that partition. */
  onCounted?(spectrum: SpectrumBuilder, bytes: number): void;
}

const USUAL_MOST_BUCKETS = 4096;
/** A batch has fewer places than this too, so a bucket's fit into 31 bits. */
const MAX_PLACE_BITS = 30;

/** It follows the batches alone, so that the jobs of a cluster agree. */
export function postFor({ tuning }: Run, { batches, totals: { kmers } }: Scattered): Post {
  const needed = Math.ceil(Math.log2(kmers / USUAL_MOST_BUCKETS));
  const placeBits = clamp(needed, tuning.leastPlaceBits, MAX_PLACE_BITS);
  const firstPlaces: number[] = new Array(Math.floor(kmers / 2 ** placeBits) + 1).fill(kmers);
  for (const { firstPlace } of batches.flat()) {
    const bucket = Math.floor(firstPlace / 2 ** placeBits);
    firstPlaces[bucket] = Math.min(firstPlaces[bucket], firstPlace);
  }
  // A bucket in which no batch starts is empty.
  for (let bucket = firstPlaces.length - 2; bucket >= 0; bucket--) {
    firstPlaces[bucket] = Math.min(firstPlaces[bucket], firstPlaces[bucket + 1]);
  }
  return { placeBits, firstPlaces };
}

const numberJob = defineJob(
  "number",
  (setup: PartitionSetup & NumberingSetup, resources) =>
    resources.use(new PartitionNumberer(setup)),
);

export async function numberPartitions(
  run: Run,
  packed: Scattered,
  { only, listsFrom, keepsPartitions, onCounted }: NumberingWork,
): Promise<Numbered> {
  const post = postFor(run, packed);
  // The strips of only some partitions are copied to another file, whole.
  const segments = only ? 1 : segmentsFor(run, packed.totals.kmers);
  const work = { ...packed, only, segments, stripBuckets: post.firstPlaces.length };
  const consume = consumer(run, packed.files, [...Array(packed.partitions).keys()]);
  const state = { ...post, listsFrom, isChecked: only !== undefined };
  const spectrum = new SpectrumBuilder();
  const parts: CountsPart[] = [];
  const strips = await eachPartition(run, numberJob, work, state, (own, task) => {
    spectrum.addFlat(own.spectrum);
    for (const part of own.parts) parts.push(part);
    run.heap.budget.reserve("the list of counts", parts.length * BYTES_PER_PART);
    if (!keepsPartitions) consume(task.partition);
    onCounted?.(spectrum, task.bytes);
  });
  parts.sort((a, b) => a.partition - b.partition);
  return { spectrum: spectrum.finish(), parts, strips };
}
