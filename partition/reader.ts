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
import { BucketWriter, type Chain, readChains } from "./bucket_file.ts";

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
  /** Whether no k-mer of an earlier group can be in this one or a later one. */
  isFresh: boolean;
  /** Passes on where each page's content starts and ends. */
  feed(take: (from: number, end: number) => void): void;
}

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

  /** The kernels must call its `writeBlock`. */
  openBuckets(path: string): BucketWriter {
    const { places, setup: { kernel: { memory }, sizes } } = this;
    const [chunks, states] = [places.chunks, places.states].map((address) => ({ memory, address }));
    return new BucketWriter(path, this.kernels, { ...sizes, chunks, states });
  }

  readChunks(chains: Chain[], take: Parameters<typeof readChains>[4]): void {
    readChains(chains, this.#reader, this.setup.kernel.memory, this.places.chunk, take);
  }

  /** `use` gets a merger that suits the group, and must leave it empty. */
  readGroups(
    { columns, bytes }: Omit<PartitionTask, "partition">,
    keepsPlaces: boolean,
    use: (group: Group) => void,
  ): void {
    const { kernels, places, setup: { sizes } } = this;
    const bits = groupBitsFor(bytes, sizes);
    const groups = 2 ** bits;
    let isOnlyRound = true;
    this.#startRound(groups * columns.length);
    columns.forEach((chains, column) =>
      this.readChunks(chains, (from, end, placeOffset) => {
        if ((kernels.nextPage.value >>> 0) + roomForChunk(groups) > places.spare) {
          isOnlyRound = false;
          this.#endRound(groups, columns.length, false, use);
          this.#startRound(groups * columns.length);
        }
        const cursors = places.cursors + column * groups * 4;
        kernels.groupChunk(
          from,
          end,
          cursors,
          bits,
          placeOffset !== undefined,
          keepsPlaces,
          placeOffset ?? 0,
        );
      })
    );
    this.#endRound(groups, columns.length, isOnlyRound, use);
  }

  #startRound(chains: number): void {
    const { cursors, pages } = this.places;
    this.kernels.startPages(Math.ceil(pages / GROUP_PAGE_BYTES) * GROUP_PAGE_BYTES);
    for (let chain = 0; chain < chains; chain++) this.kernels.startGroup(cursors + chain * 4);
  }

  #endRound(
    groups: number,
    columns: number,
    isOnlyRound: boolean,
    use: (group: Group) => void,
  ): void {
    const words = this.#words;
    for (let group = 0; group < groups; group++) {
      for (let column = 0; column < columns; column++) {
        const cursor = words[this.places.cursors / 4 + column * groups + group];
        const last = this.kernels.closePage(cursor) >>> 0;
        const feed: Group["feed"] = (take) => {
          for (let page = last; page; page = words[page >>> 2]) {
            take(page + GROUP_PAGE_HEADER_BYTES, words[(page >>> 2) + 1]);
          }
        };
        let bytes = 0;
        feed((from, end) => bytes += end - from);
        const mergerBits = Math.ceil(Math.log2(bytes / BYTES_PER_MERGER_ENTRY));
        this.kernels.resetMerger(clamp(mergerBits, MIN_MERGER_BITS, this.setup.sizes.mergerBits));
        use({ number: group, column, bytes, isFresh: isOnlyRound && column === 0, feed });
      }
    }
  }

  /** Closes the file that is open. Reading may go on afterwards. */
  [Symbol.dispose](): void {
    this.#reader[Symbol.dispose]();
  }
}
