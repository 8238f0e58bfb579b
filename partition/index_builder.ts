// Makes the parts of an index from one partition's counted k-mers, within a fixed share of memory.
// kernels/index/ has the steps: divide, link, write_part and perfect_hash.
import { CountsReader, type Placed, storeCounts } from "../lib/index/counts.ts";
import { indexError } from "../lib/index/head.ts";
import {
  hashSections,
  type IndexPart,
  type ListedPart,
  mostTigBytes,
  pointerBits,
  readTigs,
  viewsOf,
} from "../lib/index/part.ts";
import type { Counts } from "../lib/index/spectrum.ts";
import { type Kernels, type KernelSetup, kmerBytes, loadKernels } from "../lib/kmer/kernels.ts";
import { CELL_OVERFLOW, MAX_LEVELS, WORKSPACE_BYTES } from "../lib/kmer/layout.ts";
import { ThreshError } from "../lib/runtime/errors.ts";
import { appendChecked } from "../lib/runtime/files/checked.ts";
import { AppendFile, type Extent, ExtentReader } from "../lib/runtime/files/extents.ts";
import { removeIfPresent } from "../lib/runtime/files/scratch.ts";
import { layOut } from "../lib/runtime/memory/bank.ts";
import { type BitSet, bitsFrom, WORD_BITS, wordOf } from "../lib/runtime/memory/bits.ts";
import type { Steps } from "../lib/runtime/threads/jobs.ts";
import { clamp, KIB, MIB } from "../lib/runtime/units.ts";
import {
  type BucketFile,
  type BucketSizes,
  BucketWriter,
  bufferBytes,
  chainsOf,
  type Chunk,
  MAX_CHUNK_BYTES,
  readChains,
  writingTo,
} from "./bucket_file.ts";
import { MIN_CHUNK_BYTES } from "./scatterer.ts";

/** Which k-mers an index is to have, if not all. The sets go by the slots of the count. */
export interface Choice {
  /** It must fit a cell. */
  leastCount: number;
  among: BitSet;
  /** Those that are not in this set are marked. */
  unmarked: BitSet;
}

/** In k-mers. */
export interface BuilderSizes {
  /** What a part should have, and the most that it may. */
  usual: number;
  most: number;
  /** Of the largest partition, and of the largest part that it comes in. */
  partition: number;
  source: number;
}

export interface BuilderSetup {
  kernel: KernelSetup;
  partitions: number;
  sizes: BuilderSizes;
  choice: Choice | undefined;
  path: string;
}

export interface BuilderTask {
  partition: number;
  sources: Placed<ListedPart>[];
  /** About how many of their k-mers are chosen. */
  kmers: number;
}

/** `marked` lists slots within the part, as 32-bit words. */
export type BuiltPart = IndexPart & { marked: Extent };

const LINKS_PER_KMER = 2;
const MAX_BUCKETS = 4096;
const BUFFERS_BYTES = MIB;
const USUAL_CHUNK_BYTES = 32 * KIB;

function bucketsFor(kmers: number, { usual }: BuilderSizes): number {
  return clamp(Math.ceil(kmers / usual), 1, MAX_BUCKETS);
}

function bucketSizes(sizes: BuilderSizes): BucketSizes {
  const buckets = bucketsFor(sizes.partition, sizes);
  const each = KIB * Math.floor(BUFFERS_BYTES / buckets / KIB);
  return { buckets, segments: 1, chunkBytes: clamp(each, MIN_CHUNK_BYTES, USUAL_CHUNK_BYTES) };
}

/** Dividing, linking and hashing take turns in the same room. */
export function builderLayout(address: number, sizes: BuilderSizes, k: number) {
  const { source } = sizes;
  const most = Math.min(sizes.most, sizes.partition);
  const shared = layOut(address, {
    workspace: WORKSPACE_BYTES,
    chunk: MAX_CHUNK_BYTES,
    ...bufferBytes(bucketSizes(sizes)),
  });
  const dividing = layOut(shared.end, {
    values: 8 * source,
    tigs: mostTigBytes(source, k),
  });
  const linking = layOut(shared.end, {
    entries: (kmerBytes(k) + 16) * most + 16 * MAX_LEVELS,
    links: 4 * LINKS_PER_KMER * most,
    order: 4 * most,
    keys: (kmerBytes(k) + 8) * most,
    cells: most,
    large: 8 * most,
    marked: 4 * most,
    tigs: mostTigBytes(most, k),
  });
  const hashing = layOut(linking.entries, { pointers: 4 * most, hash: most + 16 * MAX_LEVELS });
  return { ...shared, dividing, linking, hashing, end: Math.max(dividing.end, linking.end) };
}

export class IndexBuilder implements Disposable {
  readonly #kernels: Kernels;
  readonly #buffer: ArrayBufferLike;
  readonly #addresses: ReturnType<typeof builderLayout>;
  readonly #counts = new CountsReader();
  readonly #reader = new ExtentReader();
  readonly #file: AppendFile;
  #writer: BucketWriter | undefined;
  #sourcePath = "";

  constructor(readonly setup: BuilderSetup) {
    const { kernel, sizes, path } = setup;
    this.#kernels = loadKernels(kernel, writingTo(() => this.#writer!));
    this.#buffer = kernel.memory.buffer;
    this.#addresses = builderLayout(kernel.workspace, sizes, kernel.k);
    this.#file = new AppendFile(path);
  }

  *steps({ partition, sources, kmers }: BuilderTask): Steps<BuiltPart[]> {
    const { sizes } = this.setup;
    const ranges = bucketsFor(kmers, sizes);
    const parts: BuiltPart[] = [];
    const writer = this.#openBuckets("ranges", ranges);
    for (const source of sources) yield this.#divide(source, ranges);
    const byRange = writer.finish();
    for (let range = 0; range < ranges; range++) {
      const isHeavy = this.#kmersIn(byRange, range) > sizes.most;
      if (!isHeavy) {
        parts.push(this.#build(byRange, range, partition, range));
        yield;
        continue;
      }
      const byPart = yield* this.#split(byRange, range);
      for (const bucket of byPart.totalBytes.keys()) {
        parts.push(this.#build(byPart, bucket, partition, range));
        yield;
      }
    }
    return parts;
  }

  /** It overwrites the last file of this name, which is quicker than making a new one. */
  #openBuckets(name: string, buckets: number): BucketWriter {
    const { kernel: { memory }, sizes, path } = this.setup;
    return this.#writer = new BucketWriter(`${path}-${name}`, this.#kernels, {
      ...bucketSizes(sizes),
      buckets,
      chunks: { memory, address: this.#addresses.chunks },
      states: { memory, address: this.#addresses.states },
    });
  }

  #chunksOf(file: BucketFile, bucket: number): Generator<Chunk> {
    const { memory } = this.setup.kernel;
    return readChains(chainsOf([file], bucket), this.#reader, memory, this.#addresses.chunk);
  }

  #kmersIn({ totalBytes }: BucketFile, bucket: number): number {
    return totalBytes[bucket] / (kmerBytes(this.setup.kernel.k) + 8);
  }

  #divide(source: Placed<ListedPart>, ranges: number): void {
    const { partitions, choice } = this.setup;
    this.#sourcePath = source.path;
    const { dividing } = this.#addresses;
    const values = new Float64Array(this.#buffer, dividing.values, source.kmers);
    listCounts(this.#counts.read(source), choice?.leastCount ?? 0, values);
    if (choice) choose(values, source.firstSlot, choice);
    const { tigBytes, kmers } = source;
    readTigs(this.#reader, source, new Uint8Array(this.#buffer, dividing.tigs, tigBytes));
    this.#kernels.divideTigs(dividing.tigs, tigBytes, kmers, dividing.values, partitions, ranges);
  }

  /** For a range with a heavy minimizer. */
  *#split(byRange: BucketFile, range: number): Steps<BucketFile> {
    const { sizes } = this.setup;
    const parts = bucketsFor(this.#kmersIn(byRange, range), sizes);
    const writer = this.#openBuckets("parts", parts);
    for (const { from, end } of this.#chunksOf(byRange, range)) {
      yield this.#kernels.splitRange(from, end, parts);
    }
    return writer.finish();
  }

  #build(file: BucketFile, bucket: number, partition: number, range: number): BuiltPart {
    const [kernels, buffer] = [this.#kernels, this.#buffer];
    const { linking, hashing } = this.#addresses;
    const kmers = this.#kmersIn(file, bucket);
    if (kmers > this.setup.sizes.most) {
      throw new ThreshError(
        "memory",
        "Cannot index so many k-mers with one minimizer, a limit that more memory does not lift",
      );
    }
    kernels.startPart(linking.entries, linking.links, (linking.order - linking.links) / 4 - 1);
    for (const { from, end } of this.#chunksOf(file, bucket)) kernels.addRecords(from, end);
    kernels.startTigs(linking.tigs);
    kernels.writePart(linking.order, linking.keys, linking.cells, linking.large, linking.marked);
    const tigBytes = kernels.tigBytes.value;
    const hashWords = kernels.buildHash(
      hashing.hash,
      hashing.pointers,
      pointerBits(tigBytes),
      linking.order,
    );
    if (!hashWords) throw indexError(this.#sourcePath, "it has a k-mer twice");

    const cells = new Uint8Array(buffer, linking.cells, kmers);
    const large = new Float64Array(buffer, linking.large, kernels.largeCounts.value);
    const counts = storeCounts(this.#file, partition, { cells, large });
    const part = { ...counts, range, tigBytes, keys: kernels.keyCount(), hashWords };
    const tigs = new Uint8Array(buffer, linking.tigs, tigBytes);
    const hash = viewsOf(buffer, hashing, hashSections(part));
    return {
      ...part,
      tigsChecksum: appendChecked(this.#file, tigs).checksum,
      hashChecksum: appendChecked(this.#file, ...hash).checksum,
      marked: this.#file.append(
        new Uint8Array(buffer, linking.marked, 4 * kernels.markedKmers.value),
      ),
    };
  }

  [Symbol.dispose](): void {
    for (const open of [this.#counts, this.#reader, this.#file, this.#writer]) {
      open?.[Symbol.dispose]();
    }
    for (const name of ["ranges", "parts"]) removeIfPresent(`${this.setup.path}-${name}`);
  }
}

/** As `divideTigs` takes them: 0 for a k-mer that is left out. */
function listCounts({ cells, large }: Counts, least: number, values: Float64Array): void {
  for (let at = 0, seen = 0; at < cells.length; at++) {
    const cell = cells[at];
    values[at] = cell < CELL_OVERFLOW ? cell & -Number(cell >= least) : large[seen++];
  }
}

/** Leaves out the k-mers that are not chosen, and makes the marked ones negative. */
function choose(values: Float64Array, firstSlot: number, { among, unmarked }: Choice): void {
  const bit = firstSlot % WORD_BITS;
  for (let start = 0, word = wordOf(firstSlot); start < values.length; start += WORD_BITS, word++) {
    const chosen = bitsFrom(among[word], among[word + 1], bit);
    const plain = chosen & bitsFrom(unmarked[word], unmarked[word + 1], bit);
    let others = ~plain & -1 >>> Math.max(0, start + WORD_BITS - values.length);
    for (; others; others &= others - 1) {
      const own = 31 - Math.clz32(others & -others);
      // Not with a minus sign, which would make 0 a value of its own.
      values[start + own] = chosen >> own & 1 ? 0 - values[start + own] : 0;
    }
  }
}
