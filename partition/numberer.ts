// Counts one partition, gives each k-mer a slot, and posts the slots back to the reads.
import { type CountsPart, storeCounts } from "../lib/index/counts.ts";
import { type FlatSpectrum, SpectrumBuilder } from "../lib/index/spectrum.ts";
import { type Kernels, keyBytes } from "../lib/kmer/kernels.ts";
import { CHUNK_HEADER_BYTES } from "../lib/kmer/layout.ts";
import { ThreshError } from "../lib/runtime/errors.ts";
import { appendChecked } from "../lib/runtime/files/checked.ts";
import { AppendFile } from "../lib/runtime/files/extents.ts";
import { removeIfPresent } from "../lib/runtime/files/scratch.ts";
import { type BucketFile, type BucketWriter, type Chain, MAX_CHUNK_BYTES } from "./bucket_file.ts";
import { PartitionReader, type PartitionSetup, type PartitionTask } from "./reader.ts";

/** The buckets that strips are posted to. kernels/post.ts explains them. */
export interface Post {
  placeBits: number;
  firstPlaces: number[];
}

export interface NumberingSetup extends Post {
  /** The k-mers themselves are stored too, from this abundance on. */
  listsFrom: number | undefined;
}

export interface NumberedPartition {
  spectrum: FlatSpectrum;
  parts: CountsPart[];
}

/** Super-k-mers that share no k-mer with any others. */
type Pile = Omit<PartitionTask, "partition">;

const MAX_PARTITION_KEYS = 2 ** 32 - 1;

/** What a full table could not take: a pile for each group. */
class Leftovers implements Disposable {
  readonly #file: AppendFile;
  readonly #piles = new Map<number, Pile>();

  constructor(path: string) {
    this.#file = new AppendFile(path);
  }

  add(group: number, chunk: Uint8Array): void {
    const { columns: [[last]] = [[]], bytes = 0 } = this.#piles.get(group) ?? {};
    const header = new DataView(chunk.buffer, chunk.byteOffset);
    header.setFloat64(0, last?.offset ?? 0, true);
    header.setUint32(8, last?.bytes ?? 0, true);
    const chain: Chain = { ...this.#file.append(chunk), placeOffset: 0 };
    this.#piles.set(group, { columns: [[chain]], bytes: bytes + chunk.length });
  }

  /** The next piles come from these, and share no k-mer with these. */
  endPile(into: Pile[]): void {
    into.push(...this.#piles.values());
    this.#piles.clear();
  }

  [Symbol.dispose](): void {
    this.#file[Symbol.dispose]();
    if (this.#file.size) removeIfPresent(this.#file.path);
  }
}

export class PartitionNumberer implements Disposable {
  readonly #reader: PartitionReader;
  readonly #kernels: Kernels;
  readonly #strips: BucketWriter;
  readonly #file: AppendFile;
  #leftovers: Leftovers | undefined;
  #group = 0;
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
      writeBlock: (segment, bytes) => this.#strips.writeBlock(segment, bytes),
      flushLeftovers: (end) =>
        this.#leftovers!.add(
          this.#group,
          new Uint8Array(buffer, places.spare, (end >>> 0) - places.spare),
        ),
    });
    this.#kernels = kernels;
    this.#file = new AppendFile(setup.path);
    this.#strips = this.#reader.openBuckets(`${setup.path}-strips`);
    new BigUint64Array(buffer, places.firstPlaces).set(setup.firstPlaces.map(BigInt));
    kernels.openPost(places.firstPlaces, setup.placeBits);
    kernels.openTable(places.entries, places.slots, setup.sizes.tableKeys, false);
    kernels.openNumbering(places.waiting, places.strips, places.links, 2 ** setup.sizes.mergerBits);
    kernels.openLeftovers(places.spare + CHUNK_HEADER_BYTES, places.spare + MAX_CHUNK_BYTES);
  }

  run(task: PartitionTask): NumberedPartition {
    this.#kernels.startPartition(this.#partition = task.partition);
    this.#slots = 0;
    for (let piles: Pile[] = [task], turn = 0; piles.length; turn++) {
      using _earlier = this.#leftovers;
      const leftovers = this.#leftovers = new Leftovers(`${this.setup.path}-left${turn % 2}`);
      const next: Pile[] = [];
      for (const pile of piles) {
        this.#number(pile);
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

  #number(pile: Pile): void {
    const kernels = this.#kernels;
    const list = (from: number, end: number): void =>
      kernels.listSuperKmers(from, end, this.#slots);
    this.#reader.readGroups(pile, true, ({ number, isFresh, feed }) => {
      if (isFresh) this.#closeTable();
      this.#group = number;
      feed(list);
      this.#tableKeys = kernels.finishNumbering(this.#slots);
    });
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
