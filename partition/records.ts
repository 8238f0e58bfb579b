// A partition's records, as a thread reads them back: in groups that share no k-mer.
import type { Kernels } from "../lib/kmer/kernels.ts";
import {
  FRAGMENT_ID_BYTES,
  GROUP_PAGE_BYTES,
  GROUP_PAGE_HEADER_BYTES,
  LANE_BITS,
} from "../lib/kmer/layout.ts";
import { ExtentReader } from "../lib/runtime/files/extents.ts";
import { layOut } from "../lib/runtime/memory/heap.ts";
import { clamp, sum } from "../lib/runtime/units.ts";
import { type BucketFile, type Chain, chainsOf, readChains } from "./bucket_file.ts";
import { MAX_CHUNK_BYTES, type RecordsPlan } from "./plan.ts";

/** One partition of one set of reads, or of two sets that are to be compared. */
export interface PartitionTask {
  partition: number;
  columns: Chain[][];
  bytes: number;
  idBytes: number;
}

/** The address of a bit for each fragment. */
export type FragmentSet = number;

/** The records of one column that lie in some lanes. */
export interface Group {
  column: number;
  bytes: number;
  /** Whether no k-mer of an earlier group can be in this one or a later one. */
  isFresh: boolean;
  /** Passes on where each page's records start and end. */
  feed(take: (from: number, end: number) => void): void;
}

const MAX_GROUPS = 2 ** LANE_BITS;
const MAX_COLUMNS = 2;
/** More than pages lose to their headers and unused ends. */
const PAGE_SLACK = 1.05;
/** A first guess; a merger that is too small only merges less. */
const BYTES_PER_MERGER_ENTRY = 4;
const MIN_MERGER_BITS = 8;

export function fragmentSetBytes(fragments: number): number {
  return 4 * Math.ceil(fragments / 32);
}

export function partitionTasks(columns: BucketFile[][], partitions: number[]): PartitionTask[] {
  const idBytes = columns[0][0].hasIds ? FRAGMENT_ID_BYTES : 0;
  return partitions.map((partition) => ({
    partition,
    get columns(): Chain[][] {
      return columns.map((files) => chainsOf(files, partition));
    },
    bytes: sum(columns.flat(), (file) => file.totalBytes[partition]),
    idBytes,
  }));
}

function groupBitsFor(bytes: number, plan: RecordsPlan): number {
  return clamp(
    Math.round(Math.log2(Math.min(bytes, plan.pageBytes) / plan.groupBytes)),
    0,
    LANE_BITS,
  );
}

/** What one more chunk may take: its bytes, and a new page for every group. */
function roomForChunk(groups: number): number {
  return Math.ceil(MAX_CHUNK_BYTES * PAGE_SLACK) + (groups + 1) * GROUP_PAGE_BYTES;
}

export function recordsLayout(address: number, plan: RecordsPlan) {
  const groups = 2 ** groupBitsFor(Infinity, plan);
  const firstPages = (MAX_COLUMNS * groups + 1) * GROUP_PAGE_BYTES;
  return layOut(address, {
    chunk: MAX_CHUNK_BYTES,
    cursors: MAX_COLUMNS * MAX_GROUPS * 4,
    merged: 2 ** plan.mergerBits * plan.mergedBytes,
    mergedUsed: 2 ** plan.mergerBits * 2,
    pages: firstPages + Math.ceil(plan.pageBytes * PAGE_SLACK) + roomForChunk(groups),
  });
}

/** Also owns the merger, through which every use of the records goes. */
export class RecordReader implements Disposable {
  readonly #reader = new ExtentReader();
  readonly #places: ReturnType<typeof recordsLayout>;
  readonly #words: Uint32Array;

  /** `idBytes` says whether the groups' records keep their ids. */
  constructor(
    readonly kernels: Kernels,
    readonly memory: WebAssembly.Memory,
    address: number,
    readonly plan: RecordsPlan,
    readonly idBytes = 0,
  ) {
    const { merged, mergedUsed } = this.#places = recordsLayout(address, plan);
    this.#words = new Uint32Array(memory.buffer);
    new Uint8Array(memory.buffer).fill(0, merged, mergedUsed);
    kernels.openMerger(merged, mergedUsed);
  }

  readChunks(chains: Chain[], take: (from: number, end: number, firstId: number) => void): void {
    readChains(chains, this.#reader, this.memory, this.#places.chunk, take);
  }

  /** `use` gets a merger that suits the group, and must leave it empty. */
  readGroups(
    task: PartitionTask,
    among: FragmentSet | undefined,
    use: (group: Group) => void,
  ): void {
    const { kernels } = this;
    const { cursors, end: pagesEnd } = this.#places;
    const bits = groupBitsFor(task.bytes, this.plan);
    const groups = 2 ** bits;
    const { columns } = task;
    let isOnlyRound = true;
    this.#startRound(groups * columns.length);
    columns.forEach((chains, column) =>
      this.readChunks(chains, (from, end, firstId) => {
        if ((kernels.nextPage.value >>> 0) + roomForChunk(groups) > pagesEnd) {
          isOnlyRound = false;
          this.#endRound(groups, columns.length, false, use);
          this.#startRound(groups * columns.length);
        }
        const own = cursors + column * groups * 4;
        kernels.groupRecords(from, end, own, bits, task.idBytes, this.idBytes, firstId, among ?? 0);
      })
    );
    this.#endRound(groups, columns.length, isOnlyRound, use);
  }

  #startRound(chains: number): void {
    const { cursors, pages } = this.#places;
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
        const cursor = words[this.#places.cursors / 4 + column * groups + group];
        const last = this.kernels.closePage(cursor) >>> 0;
        const feed: Group["feed"] = (take) => {
          for (let page = last; page; page = words[page >>> 2]) {
            take(page + GROUP_PAGE_HEADER_BYTES, words[(page >>> 2) + 1]);
          }
        };
        let bytes = 0;
        feed((from, end) => bytes += end - from);
        const mergerBits = Math.ceil(Math.log2(bytes / BYTES_PER_MERGER_ENTRY));
        this.kernels.resetMerger(clamp(mergerBits, MIN_MERGER_BITS, this.plan.mergerBits));
        use({
          column,
          bytes,
          isFresh: isOnlyRound && column === 0,
          feed,
        });
      }
    }
  }

  /** Closes the file that is open. Reading may go on afterwards. */
  [Symbol.dispose](): void {
    this.#reader[Symbol.dispose]();
  }
}
