// Counts one partition within a fixed share of memory. Each k-mer gets a slot, which can be posted back to
// the reads that have it.
import { type Kernels, kmerBytes } from "../lib/kmer/kernels.ts";
import { ThreshError } from "../lib/runtime/errors.ts";
import type { Steps } from "../lib/runtime/threads/jobs.ts";
import { clamp } from "../lib/runtime/units.ts";
import { entryBytes, SPARE_BYTES } from "./area.ts";
import { type BucketFile, BucketWriter, MAX_CHUNK_BYTES, writingTo } from "./bucket_file.ts";
import { Leftovers, type Pile } from "./leftovers.ts";
import { PartitionReader, type PartitionSetup, type PartitionTask } from "./reader.ts";

/** The buckets that strips are posted to. kernels/count/post.ts explains them. */
export interface Post {
  placeBits: number;
  firstPlaces: number[];
  /** Whether the strips go to another job. */
  isChecked?: boolean;
}

/** A table none of whose k-mers will come again. */
export interface Table {
  kmers: number;
  /** Its k-mers are only in the second set of reads, and get no slots. */
  isForeign: boolean;
}

const MAX_PARTITION_KMERS = 2 ** 32 - 1;
/**
 * Deep reads have more bytes of super-k-mers than this for each distinct k-mer, and so small tables. Their groups
 * may be larger, which brings their common k-mers closer together for the passes. The last partition tells.
 */
const USUAL_BYTES_PER_KMER = 8;
const MOST_WIDENING = 4;

export class PartitionCounter implements Disposable {
  readonly reader: PartitionReader;
  readonly kernels: Kernels;
  /** Each entry's count, `stride` apart, and after it the count in a second set of reads. */
  readonly counts: Float64Array;
  readonly stride: number;
  readonly #strips: BucketWriter | undefined;
  #leftovers: Leftovers | undefined;
  /** The partition's slots before those of the table. */
  #slots = 0;
  #widening = 1;

  constructor(readonly setup: PartitionSetup, post: Post | undefined, flushTigs: () => void) {
    const { kernel: { memory, k }, sizes, path } = setup;
    const { kernels, buffer, addresses } = this.reader = new PartitionReader(setup, {
      ...writingTo(() => this.#strips!),
      flushTigs,
      flushLeftovers: (pile, chunk, end) =>
        this.#leftovers!.add(pile, new Uint8Array(buffer, chunk >>> 0, end - chunk)),
    });
    this.kernels = kernels;
    this.stride = entryBytes(k) / 8;
    this.counts = new Float64Array(buffer, addresses.entries, sizes.tableKmers * this.stride)
      .subarray(kmerBytes(k) / 8);
    kernels.openTable(addresses.entries, addresses.links, sizes.tableKmers);
    kernels.openNumbering(
      addresses.waiting,
      addresses.strips,
      addresses.order,
      2 ** sizes.mergerBits,
    );
    kernels.openLeftovers(addresses.leftovers, SPARE_BYTES);
    if (!post) return;

    this.#strips = new BucketWriter(`${path}-strips`, kernels, {
      ...sizes,
      chunks: { memory, address: addresses.chunks },
      states: { memory, address: addresses.states },
      isChecked: post.isChecked,
    });
    new BigUint64Array(buffer, addresses.firstPlaces).set(post.firstPlaces.map(BigInt));
    kernels.openPost(addresses.firstPlaces, post.placeBits);
  }

  /** Hands on each table, in the order of their slots. What a full one leaves over is counted in the next turn. */
  *count(task: PartitionTask, take: (table: Table) => void): Steps {
    const { path, sizes } = this.setup;
    this.kernels.startPartition(task.partition);
    this.#slots = 0;
    for (let piles: Pile[] = [task], turn = 0; piles.length; turn++) {
      using _earlier = this.#leftovers;
      const leftovers = this.#leftovers = new Leftovers(`${path}-left${turn % 2}`, sizes);
      const next: Pile[] = [];
      for (const pile of piles) {
        yield* this.#countPile(pile, turn, take);
        leftovers.endPile(next);
      }
      // A file that is open must not be removed, and made again under its name.
      this.reader[Symbol.dispose]();
      piles = next;
    }
    if (this.#strips && this.#slots) {
      this.#widening = clamp(task.bytes / this.#slots / USUAL_BYTES_PER_KMER, 1, MOST_WIDENING);
    }
  }

  *#countPile(pile: Pile, turn: number, take: (table: Table) => void): Steps {
    const { kernels } = this;
    // A second set adds no k-mer to a table of the first. Those that only it has end up in piles of their own.
    const isForeign = !pile.sets[0].some((chain) => chain.bytes);
    let kmers = 0;
    const closeTable = (): void => {
      take({ kmers, isForeign });
      if (!isForeign) this.#addSlots(kmers);
      kernels.emptyTable();
    };
    for (const group of this.reader.readGroups(pile, this.#widening)) {
      if (group.isFresh && kmers) closeTable();
      const { set } = group;
      kernels.startSet(set, set > 0 && !isForeign, set === 0 && this.#strips !== undefined);
      kernels.divideLeftovers(this.#leftovers!.startGroup(group, pile), turn, MAX_CHUNK_BYTES);
      yield* group.feed((from, end) => kernels.listSuperKmers(from, end, this.#slots));
      kmers = kernels.finishNumbering(this.#slots);
      kernels.finishLeftovers();
      yield;
    }
    closeTable();
  }

  #addSlots(kmers: number): void {
    if ((this.#slots += kmers) <= MAX_PARTITION_KMERS) return;
    throw new ThreshError(
      "memory",
      "Cannot number 2^32 k-mers in one partition, a limit that more memory does not lift",
    );
  }

  /** The strips that it has posted, if it was to. */
  finish(): BucketFile | undefined {
    return this.#strips?.finish();
  }

  [Symbol.dispose](): void {
    for (const open of [this.reader, this.#strips, this.#leftovers]) open?.[Symbol.dispose]();
  }
}
