// One thread's view of a partition: its super-k-mers, in groups that share no k-mer, and are small
// enough to stay in the cache.
import {
  type KernelCallbacks,
  type Kernels,
  type KernelSetup,
  loadKernels,
} from "../lib/kmer/kernels.ts";
import { GROUP_PAGE_BYTES, GROUP_PAGE_HEADER_BYTES } from "../lib/kmer/layout.ts";
import { ExtentReader } from "../lib/runtime/files/extents.ts";
import type { Steps } from "../lib/runtime/threads/jobs.ts";
import { clamp } from "../lib/runtime/units.ts";
import {
  areaLayout,
  type AreaPlaces,
  type AreaSizes,
  BYTES_PER_MERGER_ENTRY,
  groupBitsFor,
  MIN_MERGER_BITS,
  roomForChunk,
} from "./area.ts";
import { BucketWriter, type Chain, type Chunk, readChains } from "./bucket_file.ts";

export interface PartitionSetup {
  /** Its workspace starts the thread's area. */
  kernel: KernelSetup;
  sizes: AreaSizes;
  partitions: number;
  /** A name in scratch that is this thread's own. */
  path: string;
}

/** One partition of one set of reads, or of two sets that are to be compared. */
export interface PartitionTask {
  partition: number;
  columns: Chain[][];
  bytes: number;
}

/** The super-k-mers of one column that lie in some bins. */
export interface Group {
  number: number;
  column: number;
  bytes: number;
  /** Its share of the bytes that were sorted into groups with it. */
  share: number;
  /** Whether no k-mer of an earlier group can be in this one or a later one. */
  isFresh: boolean;
  /** Passes on where each page's content starts and ends. It pauses now and then in a large group. */
  feed(take: (from: number, end: number) => void): Steps;
}

const PAGES_PER_STEP = 64;

export class PartitionReader implements Disposable {
  readonly kernels: Kernels;
  readonly buffer: ArrayBufferLike;
  readonly places: AreaPlaces;
  readonly #reader = new ExtentReader();
  readonly #words: Uint32Array;

  constructor(readonly setup: PartitionSetup, callbacks?: KernelCallbacks) {
    const { kernel, sizes } = setup;
    const { merged, mergedUsed } = this.places = areaLayout(kernel.workspace, sizes);
    this.kernels = loadKernels(kernel, callbacks);
    this.buffer = kernel.memory.buffer;
    this.#words = new Uint32Array(this.buffer).fill(0, merged / 4, mergedUsed / 4);
    this.kernels.openMerger(merged, mergedUsed);
  }

  /** The kernels must be `writingTo` it. */
  openBuckets(path: string, isChecked?: boolean): BucketWriter {
    const { places, setup: { kernel: { memory }, sizes } } = this;
    const [chunks, states] = [places.chunks, places.states].map((address) => ({ memory, address }));
    return new BucketWriter(path, this.kernels, { ...sizes, chunks, states, isChecked });
  }

  readChunks(chains: Chain[]): Generator<Chunk> {
    return readChains(chains, this.#reader, this.setup.kernel.memory, this.places.chunk);
  }

  /** Each group comes with a merger that suits it, which must be left empty. */
  *readGroups(
    { columns, bytes }: Omit<PartitionTask, "partition">,
    keepsPlaces: boolean,
  ): Generator<Group> {
    const { kernels, places, setup: { sizes } } = this;
    const bits = groupBitsFor(bytes, sizes);
    const groups = 2 ** bits;
    let isOnlyRound = true;
    this.#startRound(groups * columns.length);
    for (const [column, chains] of columns.entries()) {
      for (const { from, end, placeOffset } of this.readChunks(chains)) {
        if ((kernels.nextPage.value >>> 0) + roomForChunk(groups) > places.spare) {
          isOnlyRound = false;
          yield* this.#endRound(groups, columns.length, false);
          this.#startRound(groups * columns.length);
        }
        const cursors = places.cursors + column * groups * 4;
        const hasPlaces = placeOffset !== undefined;
        kernels.groupChunk(from, end, cursors, bits, hasPlaces, keepsPlaces, placeOffset ?? 0);
      }
    }
    yield* this.#endRound(groups, columns.length, isOnlyRound);
  }

  #startRound(chains: number): void {
    const { cursors, pages } = this.places;
    this.kernels.startPages(Math.ceil(pages / GROUP_PAGE_BYTES) * GROUP_PAGE_BYTES);
    for (let chain = 0; chain < chains; chain++) this.kernels.startGroup(cursors + chain * 4);
  }

  #bytesOf(lastPage: number): number {
    const words = this.#words;
    let bytes = 0;
    for (let page = lastPage; page; page = words[page >>> 2]) {
      bytes += words[(page >>> 2) + 1] - page - GROUP_PAGE_HEADER_BYTES;
    }
    return bytes;
  }

  *#feed(lastPage: number, take: Parameters<Group["feed"]>[0]): Steps {
    const words = this.#words;
    for (let page = lastPage, count = 1; page; page = words[page >>> 2], count++) {
      take(page + GROUP_PAGE_HEADER_BYTES, words[(page >>> 2) + 1]);
      if (count % PAGES_PER_STEP === 0) yield;
    }
  }

  *#endRound(groups: number, columns: number, isOnlyRound: boolean): Generator<Group> {
    const roundBytes = (this.kernels.nextPage.value >>> 0) - this.places.pages;
    for (let group = 0; group < groups; group++) {
      for (let column = 0; column < columns; column++) {
        const cursor = this.#words[this.places.cursors / 4 + column * groups + group];
        const last = this.kernels.closePage(cursor) >>> 0;
        const bytes = this.#bytesOf(last);
        const mergerBits = Math.ceil(Math.log2(bytes / BYTES_PER_MERGER_ENTRY));
        this.kernels.resetMerger(clamp(mergerBits, MIN_MERGER_BITS, this.setup.sizes.mergerBits));
        yield {
          number: group,
          column,
          bytes,
          share: bytes / roundBytes,
          isFresh: isOnlyRound && column === 0,
          feed: (take) => this.#feed(last, take),
        };
      }
    }
  }

  /** Closes the file that is open. Reading may go on afterwards. */
  [Symbol.dispose](): void {
    this.#reader[Symbol.dispose]();
  }
}
