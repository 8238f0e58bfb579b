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
  type AreaAddresses,
  areaLayout,
  type AreaSizes,
  BYTES_PER_MERGER_ENTRY,
  groupBitsFor,
  MIN_MERGER_BITS,
  roomForChunk,
} from "./area.ts";
import { type Chain, readChains } from "./bucket_file.ts";

export interface PartitionSetup {
  /** Its workspace starts the thread's area. */
  kernel: KernelSetup;
  sizes: AreaSizes;
  /** A name in scratch that is this thread's own. */
  path: string;
}

/** One partition of one set of reads, or of two sets that are to be compared. */
export interface PartitionTask {
  partition: number;
  sets: Chain[][];
  bytes: number;
}

/** The super-k-mers of one set that lie in some bins. */
export interface Group {
  number: number;
  set: number;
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
  readonly addresses: AreaAddresses;
  readonly #reader = new ExtentReader();
  readonly #words: Uint32Array;

  constructor(readonly setup: PartitionSetup, callbacks?: KernelCallbacks) {
    const { kernel, sizes } = setup;
    const { merged, mergedUsed } = this.addresses = areaLayout(kernel.workspace, sizes);
    this.kernels = loadKernels(kernel, callbacks);
    this.buffer = kernel.memory.buffer;
    this.#words = new Uint32Array(this.buffer).fill(0, merged / 4, mergedUsed / 4);
    this.kernels.openMerger(merged, mergedUsed);
  }

  /** Groups have about `widening` times the usual size. Each comes with a merger that suits it, which must be left empty. */
  *readGroups(
    { sets, bytes }: Omit<PartitionTask, "partition">,
    widening: number,
  ): Generator<Group> {
    const { kernels, addresses, setup: { sizes, kernel } } = this;
    const bits = groupBitsFor(Math.min(bytes, sizes.pageBytes) / widening, sizes);
    const groups = 2 ** bits;
    let isOnlyRound = true;
    this.#startRound(groups * sets.length);
    for (const [set, chains] of sets.entries()) {
      const chunks = readChains(chains, this.#reader, kernel.memory, addresses.chunk);
      for (const { from, end, placeOffset } of chunks) {
        if ((kernels.nextPage.value >>> 0) + roomForChunk(groups) > addresses.leftovers) {
          isOnlyRound = false;
          yield* this.#endRound(groups, sets.length, false);
          this.#startRound(groups * sets.length);
        }
        const cursors = addresses.cursors + set * groups * 4;
        const hasPlaces = placeOffset !== undefined;
        kernels.groupChunk(from, end, cursors, bits, hasPlaces, placeOffset ?? 0);
      }
    }
    yield* this.#endRound(groups, sets.length, isOnlyRound);
  }

  #startRound(chains: number): void {
    const { cursors, pages } = this.addresses;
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

  *#endRound(groups: number, sets: number, isOnlyRound: boolean): Generator<Group> {
    const roundBytes = (this.kernels.nextPage.value >>> 0) - this.addresses.pages;
    for (let group = 0; group < groups; group++) {
      for (let set = 0; set < sets; set++) {
        const cursor = this.#words[this.addresses.cursors / 4 + set * groups + group];
        const last = this.kernels.closePage(cursor) >>> 0;
        const bytes = this.#bytesOf(last);
        const mergerBits = Math.ceil(Math.log2(bytes / BYTES_PER_MERGER_ENTRY));
        this.kernels.resetMerger(clamp(mergerBits, MIN_MERGER_BITS, this.setup.sizes.mergerBits));
        yield {
          number: group,
          set,
          share: bytes / roundBytes,
          isFresh: isOnlyRound && set === 0,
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
