// The counter's second step: count one partition within a fixed share of memory.
import type { Kernels } from "../lib/kmer/kernels.ts";
import { removeIfPresent } from "../lib/runtime/files/scratch.ts";
import { sum } from "../lib/runtime/units.ts";
import { SPILL_BUCKETS } from "./area.ts";
import { type BucketFile, type BucketWriter, chainsOf } from "./bucket_file.ts";
import { PartitionReader, type PartitionSetup, type PartitionTask } from "./reader.ts";

// A first guess, from the bytes of a group; tables grow if it is wrong.
const BYTES_PER_KEY = 4;
const MAX_GUESSED_KEYS = 2 ** 17;
/** How full the table may be, on average, with one part of a split partition. */
const SPLIT_LOAD = 0.8;
/** Standard deviations that are allowed for in an estimate from a sample. */
const SAFE_DEVIATIONS = 6;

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
      writeBlock: (segment, bytes) => this.#spill!.writeBlock(segment, bytes),
      tableFull: () => this.#spillTable(),
    });
    this.kernels = kernels;
    this.wordsPerEntry = entryBytes / 8;
    this.counts = new Float64Array(buffer, places.entries, tableKeys * this.wordsPerEntry)
      .subarray(this.wordsPerEntry - 2);
    kernels.openTable(places.entries, places.slots, tableKeys, keepsRoutes);
  }

  /** Yields the size of each complete table: one, or several if the partition had to be split. */
  *count(task: PartitionTask): Generator<number> {
    const { kernels } = this;
    kernels.resetTable(0);
    this.reader.readGroups(task, false, ({ column, bytes, isFresh, feed }) => {
      if (isFresh) kernels.sealTable(Math.min(bytes / BYTES_PER_KEY, MAX_GUESSED_KEYS));
      kernels.useColumn(column);
      feed(kernels.countSuperKmers);
      kernels.expandMerged();
    });
    if (!this.#spill) return yield kernels.tableSize.value;

    this.#spillTable();
    const spilled = this.#spill.finish();
    this.#spill = undefined;
    const parts = this.#partsFor(spilled);
    for (let part = 0; part < parts; part++) yield this.#countPart(spilled, part, parts);
    this.reader[Symbol.dispose]();
    removeIfPresent(spilled.path);
  }

  #spillTable(): void {
    this.#spill ??= this.reader.openBuckets(`${this.setup.path}-spill`);
    this.kernels.spillTable(SPILL_BUCKETS);
  }

  /** A k-mer may have been spilled many times, so a sample tells how many there are. */
  #partsFor(spilled: BucketFile): number {
    const { tableKeys, entryBytes } = this.setup.sizes;
    const partsFor = (keys: number): number => Math.ceil(keys / tableKeys / SPLIT_LOAD);
    const most = partsFor(sum(spilled.totalBytes, (bytes) => bytes / entryBytes));
    const samples = Math.max(most, SPILL_BUCKETS);
    const seen = this.#countPart(spilled, 0, samples);
    return Math.min(most, partsFor(samples * (Math.sqrt(seen) + SAFE_DEVIATIONS / 2) ** 2));
  }

  /** Parts and buckets are ranges of one hash. */
  #countPart(spilled: BucketFile, part: number, parts: number): number {
    const { kernels } = this;
    kernels.resetTable(
      sum(spilled.totalBytes, (bytes) => bytes) / this.setup.sizes.entryBytes / parts,
    );
    const end = Math.ceil((part + 1) * SPILL_BUCKETS / parts);
    for (let bucket = Math.floor(part * SPILL_BUCKETS / parts); bucket < end; bucket++) {
      this.reader.readChunks(
        chainsOf([spilled], bucket),
        (from, to) => kernels.countSpilled(from, to, part, parts),
      );
    }
    if (this.#spill) throw new Error("Cannot count a part: it is far above its share of the keys");
    return kernels.tableSize.value;
  }

  [Symbol.dispose](): void {
    this.reader[Symbol.dispose]();
    this.#spill?.[Symbol.dispose]();
  }
}
