// Stores the packed reads again, each with the strips that were posted to it.
import type { CountsPart } from "../lib/index/counts.ts";
import { type KernelSetup, loadKernels, setupIn } from "../lib/kmer/kernels.ts";
import {
  POSTED_BYTES,
  STRIP_BYTES,
  STRIP_COUNT_BYTES,
  WORKSPACE_BYTES,
} from "../lib/kmer/layout.ts";
import { inputError } from "../lib/runtime/errors.ts";
import { readChecked } from "../lib/runtime/files/checked.ts";
import { AppendFile, type Extent, ExtentReader } from "../lib/runtime/files/extents.ts";
import { layOut } from "../lib/runtime/memory/bank.ts";
import type { Engine, Tuning } from "../lib/runtime/run.ts";
import { inOrder } from "../lib/runtime/threads/in_order.ts";
import { defineJob } from "../lib/runtime/threads/jobs.ts";
import { clamp, largest, sum } from "../lib/runtime/units.ts";
import {
  type BucketFile,
  type Chain,
  chainsOf,
  type Chunk,
  consumer,
  MAX_CHUNK_BYTES,
  readChains,
} from "./bucket_file.ts";
import type { Post } from "./counter.ts";
import { areasRoom } from "./each_partition.ts";
import { type BatchSize, largestBatch, type PackedExtent, type Scattered } from "./scattering.ts";

/** The most that any bucket or batch has. */
interface Sizes extends BatchSize {
  places: number;
  strips: number;
}

interface DeliverySetup {
  kernel: KernelSetup;
  sizes: Sizes;
  /** By partition. */
  firstSlots: BigUint64Array;
  path: string;
}

interface Bucket {
  number: number;
  /** In the order of their places. */
  batches: PackedExtent[];
  chains: Chain[];
  /** No fewer than it has. */
  strips: number;
}

const USUAL_MOST_BUCKETS = 4096;
/** A batch has fewer places than this too, so a bucket's fit into 31 bits. */
const MAX_PLACE_BITS = 30;

/** It follows the batches alone, so that the jobs of a cluster agree. */
export function postFor(tuning: Tuning, { batches, totals: { kmers } }: Scattered): Post {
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

function deliveryLayout(address: number, sizes: Sizes, partitions: number) {
  return layOut(address, {
    workspace: WORKSPACE_BYTES,
    firstSlots: partitions * 8,
    chunk: MAX_CHUNK_BYTES,
    starts: Math.ceil(sizes.places / 4),
    packed: sizes.bytes,
    // A batch's output runs on into the room of the strips that it has taken.
    output: sizes.bytes + 2 * sizes.fragments * STRIP_COUNT_BYTES,
    sorted: sizes.strips * STRIP_BYTES,
  });
}

function placesOf({ batches }: Bucket): number {
  return sum(batches, (batch) => batch.kmers);
}

const deliverJob = defineJob("deliver", (setup: DeliverySetup, resources) => {
  const { kernel: { memory, workspace }, sizes, firstSlots } = setup;
  const addresses = deliveryLayout(workspace, sizes, firstSlots.length);
  const kernels = loadKernels(setup.kernel);
  const reader = resources.use(new ExtentReader());
  const file = resources.use(new AppendFile(setup.path));
  new BigUint64Array(memory.buffer, addresses.firstSlots).set(firstSlots);
  return {
    run(bucket: Bucket): Extent[] {
      const { batches, chains } = bucket;
      kernels.openDelivery(
        addresses.starts,
        addresses.sorted,
        addresses.firstSlots,
        placesOf(bucket),
      );
      const chunks = (): Iterable<Chunk> => readChains(chains, reader, memory, addresses.chunk);
      for (const { from, end } of chunks()) kernels.markStrips(from, end);
      kernels.rankStrips();
      for (const { from, end } of chunks()) {
        if (kernels.sortStrips(from, end)) continue;
        throw inputError({ file: chains[0].path }, "it or a file beside it is damaged");
      }
      return batches.map((batch) => {
        const { bytes, firstPlace } = batch;
        readChecked(reader, batch, new Uint8Array(memory.buffer, addresses.packed, bytes));
        const place = firstPlace - batches[0].firstPlace;
        const written = kernels.addStrips(addresses.output, addresses.packed, bytes, place) >>> 0;
        return file.append(new Uint8Array(memory.buffer, addresses.output, written));
      });
    },
  };
});

function firstSlotsOf(run: Engine, partitions: number, parts: CountsPart[]): BigUint64Array {
  const kmers = new Array(partitions).fill(0);
  for (const part of parts) kmers[part.partition] += part.kmers;
  let next = run.tuning.firstNumber;
  return BigUint64Array.from(kmers, (own) => BigInt((next += own) - own));
}

function bucketsOf(run: Engine, packed: Scattered, strips: BucketFile[]): Bucket[] {
  const { placeBits } = postFor(run.tuning, packed);
  const batches = packed.batches.flat().sort((a, b) => a.firstPlace - b.firstPlace);
  const byBucket = Map.groupBy(batches, (batch) => Math.floor(batch.firstPlace / 2 ** placeBits));
  return [...byBucket].map(([bucket, batches]) => ({
    number: bucket,
    batches,
    // Made only as the task is sent.
    get chains(): Chain[] {
      return chainsOf(strips, bucket);
    },
    strips: Math.ceil(sum(strips, (file) => file.totalBytes[bucket]) / POSTED_BYTES),
  }));
}

/** Returns the new batches, in input order. The strips leave scratch. */
export async function deliver(
  run: Engine,
  packed: Scattered,
  { parts, strips }: { parts: CountsPart[]; strips: BucketFile[] },
): Promise<PackedExtent[]> {
  using scope = new DisposableStack();
  const { shape, partitions } = packed;
  const buckets = bucketsOf(run, packed, strips);
  const report = run.begin("index", buckets.length);
  const sizes = {
    places: largest(buckets, placesOf),
    strips: largest(buckets, (bucket) => bucket.strips),
    ...largestBatch(packed.batches.flat()),
  };
  const bytes = deliveryLayout(0, sizes, partitions).end;
  const firstSlots = firstSlotsOf(run, partitions, parts);
  const job = run.pool.open(deliverJob, () => {
    const kernel = setupIn(scope.use(run.heap.area(bytes, "the slots of some reads")), shape);
    return { kernel, sizes, firstSlots, path: run.scratch.newPath("numbered") };
  }, clamp(Math.floor(areasRoom(run) / bytes), 1, buckets.length));
  const extents = new Map<PackedExtent, Extent>();
  const consume = consumer(run, strips, buckets.map(({ number }) => number));
  let done = 0;
  for await (const written of inOrder(run, buckets, job.run)) {
    buckets[done].batches.forEach((batch, at) => extents.set(batch, written[at]));
    consume(buckets[done].number);
    report(++done);
  }
  await job.finish();
  return packed.batches.flat().map((batch) => ({ ...batch, ...extents.get(batch) }));
}
