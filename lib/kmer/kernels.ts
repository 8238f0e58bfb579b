// Loads the WebAssembly kernels. Each function is described where it is written, in ./kernels.
import type { Heap } from "../runtime/memory/heap.ts";
import { NARROW_KERNELS, WIDE_KERNELS } from "./compiled.ts";
import { NARROW_MAX_K, WORKSPACE_BYTES } from "./layout.ts";

/** Which words are counted. */
export interface KmerShape {
  k: number;
  stranded: boolean;
}

/** What any thread needs to make its own instance. */
export interface KernelSetup extends KmerShape {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  workspace: number;
}

export interface KernelCallbacks {
  flushBucket?(bucket: number): void;
  tableFull?(): void;
}

type Address = number;
/** A figure that a kernel leaves behind. Addresses arrive signed: use `>>> 0`. */
type Figure<T = number> = { readonly value: T };

export interface Kernels {
  configure(workspace: Address, k: number, stranded: boolean): void;

  scan(
    fastq: boolean,
    from: Address,
    end: Address,
    isLast: boolean,
    text: Address,
    offset: number,
    stopAt: number,
    table: Address,
    stride: number,
    maxRecords: number,
  ): number;
  scannedTo: Figure;
  scannedLines: Figure;
  scannedRecords: Figure;
  textBytes: Figure;
  faultLine: Figure;
  faultByte: Figure;

  adopt(
    clean: Address,
    cleanBytes: number,
    from: Address,
    records: number,
    text: Address,
    offset: number,
    stopAt: number,
    table: Address,
    stride: number,
    maxRecords: number,
  ): number;
  adoptedTo: Figure;

  pack(
    to: Address,
    text: Address,
    table: Address,
    reads: number,
    phred: number,
    min: number,
    costs: Address,
  ): number;
  packedBases: Figure;
  packedKmers: Figure;
  packedDigest: Figure<bigint>;
  mostKmers: Figure;
  hasEmptyFragment: Figure;
  lowestQuality: Figure;
  highestQuality: Figure;

  gather(
    to: Address,
    text: Address,
    table: Address,
    reads: number,
    limits: Address,
    roles: number,
    asFasta: boolean,
  ): number;

  describeBatch(packed: Address, fragments: number, table: Address): void;
  qualitySum(read: Address): number;
  doubtsOffset(read: Address): number;
  basesBeforeKmer(read: Address, kmer: number): number;
  unpackRead(to: Address, read: Address): number;

  openBuckets(chunks: Address, chunkBytes: number, fills: Address): void;
  scatter(
    packed: Address,
    bytes: number,
    partitions: number,
    withIds: boolean,
    firstId: number,
  ): void;

  startPages(first: Address): void;
  startGroup(cursor: Address): void;
  groupRecords(
    from: Address,
    end: Address,
    cursors: Address,
    groupBits: number,
    idBytes: number,
    idBytesOut: number,
    firstId: number,
    fragments: Address,
  ): void;
  closePage(end: Address): Address;
  nextPage: Figure;

  openMerger(entries: Address, used: Address): void;
  resetMerger(bits: number): void;
  countSuperKmers(from: Address, end: Address): void;
  expandMerged(): void;

  startSifting(values: Address, target: Address, isSummary: boolean): void;
  siftRecords(from: Address, end: Address): void;
  finishSifting(): void;
  findEntries(slots: Address): void;

  openTable(entries: Address, slots: Address, keys: number, withRoutes: boolean): void;
  resetTable(expectedKeys: number): void;
  sealTable(expectedKeys: number): void;
  useColumn(column: number): void;
  spillTable(parts: number): void;
  countSpilled(from: Address, end: Address): void;
  dumpTable(to: Address, first: number, end: number): number;
  packEntry(to: Address, entry: number): number;
  tableSize: Figure;

  buildHash(directory: Address, buckets: number, partitions: number, work: Address): number;
  fillCells(
    bitmap: Address,
    cells: Address,
    overflow: Address,
    byEntry: Address,
    bySlot: Address,
  ): number;
  hashWords: Figure;

  openIndex(table: Address, partitions: number, words: Address): void;
  openSettled(
    table: Address,
    homes: number,
    counters: Address,
    lowest: number,
    highest: number,
  ): void;
  rankWords(to: Address, bitmap: Address, count: number, slot: number): number;
  lookUpBatch(
    packed: Address,
    fragments: number,
    table: Address,
    slots: Address,
    ordinals: Address,
    partitionLimit: number,
  ): number;
  hashBatch(packed: Address, fragments: number, table: Address, hashes: Address): void;
}

export function isWide(k: number): boolean {
  return k > NARROW_MAX_K;
}

const modules = new Map<string, WebAssembly.Module>();

export function kernelModule(k: number): WebAssembly.Module {
  const source = isWide(k) ? WIDE_KERNELS : NARROW_KERNELS;
  if (!modules.has(source)) {
    modules.set(source, new WebAssembly.Module(Uint8Array.fromBase64(source)));
  }
  return modules.get(source)!;
}

/** Sets aside a workspace for one instance, until `scope` ends. */
export function kernelSetup(heap: Heap, scope: DisposableStack, shape: KmerShape): KernelSetup {
  const workspace = scope.use(heap.allocate(WORKSPACE_BYTES, "a thread's workspace")).address;
  const { k, stranded } = shape;
  return { k, stranded, module: kernelModule(k), memory: heap.memory, workspace };
}

export function loadKernels(setup: KernelSetup, callbacks: KernelCallbacks = {}): Kernels {
  const unexpected = (): never => {
    throw new Error("Cannot answer a kernel: this instance has no such callback");
  };
  const { flushBucket = unexpected, tableFull = unexpected } = callbacks;
  const { exports } = new WebAssembly.Instance(setup.module, {
    env: { memory: setup.memory },
    host: { flushBucket, tableFull },
  });
  const kernels = exports as unknown as Kernels;
  kernels.configure(setup.workspace, setup.k, setup.stranded);
  return kernels;
}
