// The counter's second step: count one partition within a fixed share of memory.
import type { Kernels } from "../lib/kmer/kernels.ts";
import { removeIfPresent } from "../lib/runtime/files/scratch.ts";
import type { Steps } from "../lib/runtime/threads/jobs.ts";
import { sum } from "../lib/runtime/units.ts";
import { SPILL_BUCKETS } from "./area.ts";
import {
  type BucketFile,
  type BucketWriter,
  type Chain,
  chainsOf,
  writingTo,
} from "./bucket_file.ts";
import { PartitionReader, type PartitionSetup, type PartitionTask } from "./reader.ts";

// A first guess, from the bytes of a group; tables grow if it is wrong.
const BYTES_PER_KEY = 4;
const MAX_GUESSED_KEYS = 2 ** 17;
/** How full the table may be, on average, with one part of a split partition. */
const SPLIT_LOAD = 0.8;
/** Standard deviations that are allowed for in an estimate from a sample. */
const SAFE_DEVIATIONS = 6;

/** Up to this many parts are counted from one bucket, which is read for each. */
const PARTS_PER_BUCKET = 4;

/** Some of the `parts` into which a partition is split. */
interface PartRange {
  first: number;
  end: number;
  parts: number;
}

/** Takes a complete table, by its size. */
type Take = (keys: number) => void;

export class PartitionCounter implements Disposable {
  readonly reader: PartitionReader;
  readonly kernels: Kernels;
  /** The table's entries. An entry's count is followed by its count in the second column. */
  readonly counts: Float64Array;
  readonly wordsPerEntry: number;
  #spill: BucketWriter | undefined;

  /** Routes are needed to build an index, and take the place of the second column. */
  constructor(readonly setup: PartitionSetup, keepsRoutes: boolean) {
    const { tableKeys, entryBytes } = setup.sizes;
    const { kernels, buffer, places } = this.reader = new PartitionReader(setup, {
      ...writingTo(() => this.#spill!),
      tableFull: () => this.#spillTable(),
    });
    this.kernels = kernels;
    this.wordsPerEntry = entryBytes / 8;
    this.counts = new Float64Array(buffer, places.entries, tableKeys * this.wordsPerEntry)
      .subarray(this.wordsPerEntry - 2);
    kernels.openTable(places.entries, places.slots, tableKeys, keepsRoutes);
  }

  /** Hands on each complete table: one, or several if the partition had to be split. */
  *count(task: PartitionTask, take: Take): Steps {
    const { kernels } = this;
    kernels.resetTable(0);
    for (const { column, bytes, isFresh, feed } of this.reader.readGroups(task, false)) {
      if (isFresh) kernels.sealTable(Math.min(bytes / BYTES_PER_KEY, MAX_GUESSED_KEYS));
      kernels.useColumn(column);
      yield* feed(kernels.countSuperKmers);
      kernels.expandMerged();
      yield;
    }
    if (!this.#spill) return take(kernels.tableSize.value);

    this.#spillTable();
    const spilled = this.#endSpill();
    const parts = yield* this.#partsFor(spilled);
    yield* this.#countParts(spilled, { first: 0, end: parts, parts }, parts / SPILL_BUCKETS, take);
  }

  #endSpill(): BucketFile {
    const spilled = this.#spill!.finish();
    this.#spill = undefined;
    return spilled;
  }

  #spillTable(): void {
    this.#spill ??= this.reader.openBuckets(`${this.setup.path}-spill`);
    this.kernels.spillTable(SPILL_BUCKETS);
  }

  /** A k-mer may have been spilled many times, so a sample tells how many there are. */
  *#partsFor(spilled: BucketFile): Steps<number> {
    const { tableKeys, entryBytes } = this.setup.sizes;
    const partsFor = (keys: number): number => Math.ceil(keys / tableKeys / SPLIT_LOAD);
    const most = partsFor(sum(spilled.totalBytes, (bytes) => bytes / entryBytes));
    const samples = Math.max(most, SPILL_BUCKETS);
    const seen = yield* this.#countPart(chainsOf([spilled], 0), 0, samples);
    const parts = Math.min(most, partsFor(samples * (Math.sqrt(seen) + SAFE_DEVIATIONS / 2) ** 2));
    // A bucket that is divided again must hold whole parts.
    return parts > PARTS_PER_BUCKET * SPILL_BUCKETS
      ? Math.ceil(parts / SPILL_BUCKETS) * SPILL_BUCKETS
      : parts;
  }

  /** Parts and buckets are ranges of one hash. The file has the parts from `first` up to `end`, `each` to a bucket. */
  *#countParts(
    spilled: BucketFile,
    { first, end, parts }: PartRange,
    each: number,
    take: Take,
  ): Steps {
    if (each > PARTS_PER_BUCKET) {
      for (let part = first, bucket = 0; part < end; part += each, bucket++) {
        const own = { first: part, end: Math.min(end, part + each), parts };
        yield* this.#divide(spilled, bucket, own, take);
      }
    } else {
      for (let part = first; part < end; part++) {
        const from = Math.floor((part - first) / each);
        const buckets = Math.ceil((part + 1 - first) / each) - from;
        const chains = Array.from({ length: buckets }, (_, at) => chainsOf([spilled], from + at));
        take(yield* this.#countPart(chains.flat(), part, parts));
      }
    }
    this.reader[Symbol.dispose]();
    removeIfPresent(spilled.path);
  }

  *#divide(spilled: BucketFile, bucket: number, range: PartRange, take: Take): Steps {
    const each = Math.ceil((range.end - range.first) / SPILL_BUCKETS);
    this.#spill = this.reader.openBuckets(`${spilled.path}-again`);
    for (const { from, end } of this.reader.readChunks(chainsOf([spilled], bucket))) {
      yield this.kernels.spillAgain(from, end, range.parts, range.first, each);
    }
    yield* this.#countParts(this.#endSpill(), range, each, take);
  }

  *#countPart(chains: Chain[], part: number, parts: number): Steps<number> {
    const { kernels } = this;
    kernels.resetTable(this.setup.sizes.tableKeys);
    for (const { from, end } of this.reader.readChunks(chains)) {
      yield kernels.countSpilled(from, end, part, parts);
    }
    if (this.#spill) throw new Error("Cannot count a part: it is far above its share of the keys");
    return kernels.tableSize.value;
  }

  [Symbol.dispose](): void {
    this.reader[Symbol.dispose]();
    this.#spill?.[Symbol.dispose]();
  }
}
