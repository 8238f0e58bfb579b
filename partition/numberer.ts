// Counts one partition, gives each k-mer a slot, and posts the slots back to the reads.
import { type CountsPart, storeCounts } from "../lib/index/counts.ts";
import { type FlatSpectrum, SpectrumBuilder } from "../lib/index/spectrum.ts";
import { type Kernels, keyBytes } from "../lib/kmer/kernels.ts";
import { ThreshError } from "../lib/runtime/errors.ts";
import { appendChecked } from "../lib/runtime/files/checked.ts";
import { AppendFile } from "../lib/runtime/files/extents.ts";
import type { Steps } from "../lib/runtime/threads/jobs.ts";
import { SPARE_BYTES } from "./area.ts";
import { type BucketFile, type BucketWriter, MAX_CHUNK_BYTES, writingTo } from "./bucket_file.ts";
import { Leftovers, type Pile } from "./leftovers.ts";
import { PartitionReader, type PartitionSetup, type PartitionTask } from "./reader.ts";

/** The buckets that strips are posted to. kernels/count/post.ts explains them. */
export interface Post {
  placeBits: number;
  firstPlaces: number[];
}

export interface NumberingSetup extends Post {
  /** The k-mers themselves are stored too, from this abundance on. */
  listsFrom: number | undefined;
  /** Whether the strips go to another job. */
  isChecked: boolean;
}

export interface NumberedPartition {
  spectrum: FlatSpectrum;
  parts: CountsPart[];
}

const MAX_PARTITION_KEYS = 2 ** 32 - 1;

export class PartitionNumberer implements Disposable {
  readonly #reader: PartitionReader;
  readonly #kernels: Kernels;
  readonly #strips: BucketWriter;
  readonly #file: AppendFile;
  #leftovers: Leftovers | undefined;
  // The partition so far.
  #partition = 0;
  #spectrum = new SpectrumBuilder();
  #parts: CountsPart[] = [];
  /** The slots before those of the table. */
  #slots = 0;
  #tableKeys = 0;
  // The part that is being filled.
  #cells = 0;
  #large = 0;
  #listed = 0;

  constructor(readonly setup: PartitionSetup & NumberingSetup) {
    const { kernels, buffer, places } = this.#reader = new PartitionReader(setup, {
      ...writingTo(() => this.#strips),
      flushLeftovers: (pile, chunk, end) =>
        this.#leftovers!.add(pile, new Uint8Array(buffer, chunk >>> 0, end - chunk)),
    });
    this.#kernels = kernels;
    this.#file = new AppendFile(setup.path);
    this.#strips = this.#reader.openBuckets(`${setup.path}-strips`, setup.isChecked);
    new BigUint64Array(buffer, places.firstPlaces).set(setup.firstPlaces.map(BigInt));
    kernels.openPost(places.firstPlaces, setup.placeBits);
    kernels.openTable(places.entries, places.slots, setup.sizes.tableKeys, false);
    kernels.openNumbering(places.waiting, places.strips, places.links, 2 ** setup.sizes.mergerBits);
    kernels.openLeftovers(places.spare, SPARE_BYTES);
  }

  *steps(task: PartitionTask): Steps<NumberedPartition> {
    this.#kernels.startPartition(this.#partition = task.partition);
    this.#slots = 0;
    for (let piles: Pile[] = [task], turn = 0; piles.length; turn++) {
      using _earlier = this.#leftovers;
      const leftovers = this.#leftovers = new Leftovers(
        `${this.setup.path}-left${turn % 2}`,
        this.setup.sizes,
      );
      const next: Pile[] = [];
      for (const pile of piles) {
        yield* this.#number(pile, turn);
        leftovers.endPile(next);
      }
      // A file that is open must not be removed, and made again under its name.
      this.#reader[Symbol.dispose]();
      piles = next;
    }
    this.#storePart();
    const spectrum = this.#spectrum.flat();
    this.#spectrum = new SpectrumBuilder();
    return { spectrum, parts: this.#parts.splice(0) };
  }

  *#number(pile: Pile, turn: number): Steps {
    const kernels = this.#kernels;
    const list = (from: number, end: number): void =>
      kernels.listSuperKmers(from, end, this.#slots);
    for (const group of this.#reader.readGroups(pile, true)) {
      if (group.isFresh) this.#closeTable();
      kernels.divideLeftovers(this.#leftovers!.startGroup(group, pile), turn, MAX_CHUNK_BYTES);
      yield* group.feed(list);
      this.#tableKeys = kernels.finishNumbering(this.#slots);
      kernels.finishLeftovers();
      yield;
    }
    this.#closeTable();
  }

  /** No k-mer of the table will come again. */
  #closeTable(): void {
    const { sizes: { partKeys }, kernel: { k }, listsFrom } = this.setup;
    const { cells, large, keys } = this.#reader.places;
    for (let first = 0, end; first < this.#tableKeys; first = end) {
      end = Math.min(this.#tableKeys, first + partKeys - this.#cells);
      if (listsFrom) {
        const to = keys + this.#listed * keyBytes(k);
        this.#listed += this.#kernels.copyKeys(to, first, end, listsFrom);
      }
      this.#large += this.#kernels.takeCounts(
        cells + this.#cells,
        large + this.#large * 8,
        first,
        end,
      );
      if ((this.#cells += end - first) === partKeys) this.#storePart();
    }
    if ((this.#slots += this.#tableKeys) > MAX_PARTITION_KEYS) {
      throw new ThreshError(
        "memory",
        "Cannot number 2^32 k-mers in one partition, a limit that no --memory lifts",
      );
    }
    this.#tableKeys = 0;
    this.#kernels.emptyTable();
  }

  #storePart(): void {
    if (!this.#cells) return;
    const { buffer, places } = this.#reader;
    const cells = new Uint8Array(buffer, places.cells, this.#cells);
    const large = new Float64Array(buffer, places.large, this.#large);
    const kmers = new Uint8Array(buffer, places.keys, this.#listed * keyBytes(this.setup.kernel.k));
    this.#parts.push({
      ...storeCounts(this.#file, this.#partition, { cells, large }, this.#spectrum),
      kmers: this.setup.listsFrom ? appendChecked(this.#file, kmers) : undefined,
    });
    this.#cells = this.#large = this.#listed = 0;
  }

  finish(): BucketFile {
    return this.#strips.finish();
  }

  [Symbol.dispose](): void {
    for (const open of [this.#reader, this.#strips, this.#file, this.#leftovers]) {
      open?.[Symbol.dispose]();
    }
  }
}
