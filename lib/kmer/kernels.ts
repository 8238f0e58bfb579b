// Loads the WebAssembly kernels. Each function is described where it is written, in ./kernels.
import type { Area } from "../runtime/memory/bank.ts";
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
  addCounts?(list: number, count: number): void;
  enterShard?(shard: number, firstCut: number, firstQuery: number, mirror: number): number;
}

/** The memories that kernels/far.ts reaches. The default is the instance's own. */
export interface FarMemories {
  shard?: WebAssembly.Memory;
  set?: WebAssembly.Memory;
  chunks?: WebAssembly.Memory;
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

  describeBatch(packed: Address, fragments: number, limits: Address, table: Address): void;
  qualitySum(read: Address): number;
  doubtsOffset(read: Address): number;
  basesBeforeKmer(read: Address, kmer: number): number;
  unpackRead(to: Address, read: Address): number;

  openBuckets(chunks: Address, chunkBytes: number, states: Address): void;
  scatter(
    packed: Address,
    bytes: number,
    partitions: number,
    serial: number,
    limits: Address,
  ): void;

  startPages(first: Address): void;
  startGroup(cursor: Address): void;
  groupChunk(
    from: Address,
    end: Address,
    cursors: Address,
    groupBits: number,
    offset: number,
    serialBytes: number,
    set: Address,
  ): void;
  closePage(end: Address): Address;
  nextPage: Figure;

  openMerger(entries: Address, used: Address): void;
  resetMerger(bits: number): void;
  countSuperKmers(from: Address, end: Address): void;
  expandMerged(): void;

  startSifting(catching: Address, set: Address): void;
  siftSuperKmers(from: Address, end: Address): void;
  finishSifting(): void;
  findEntries(slots: Address): void;

  openTable(entries: Address, slots: Address, keys: number, withRoutes: boolean): void;
  resetTable(expectedKeys: number): void;
  sealTable(expectedKeys: number): void;
  useColumn(column: number): void;
  spillTable(buckets: number): void;
  countSpilled(from: Address, end: Address, part: number, parts: number): void;
  dumpTable(to: Address, first: number, end: number): number;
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

  openIndex(
    partitions: number,
    first: number,
    end: number,
    each: number,
    slotBytes: number,
  ): Address;
  openShard(partitions: number, first: number, table: Address, words: Address): void;
  probeShard(firstCut: Address, firstQuery: number, mirror: number): number;
  lookUpReads(packed: Address, table: Address, from: number, to: number, slots: Address): void;
  lookUpEntries(list: Address, count: number, slots: Address): void;
  hashBatch(packed: Address, fragments: number, table: Address, hashes: Address): void;
}

export function isWide(k: number): boolean {
  return k > NARROW_MAX_K;
}

const modules = new Map<string, WebAssembly.Module>();

function kernelModule(k: number): WebAssembly.Module {
  const source = isWide(k) ? WIDE_KERNELS : NARROW_KERNELS;
  if (!modules.has(source)) {
    modules.set(source, new WebAssembly.Module(Uint8Array.fromBase64(source)));
  }
  return modules.get(source)!;
}

/** For an instance whose workspace starts this area. */
export function setupIn({ memory, address }: Area, { k, stranded }: KmerShape): KernelSetup {
  return { k, stranded, module: kernelModule(k), memory, workspace: address };
}

/** For an instance that sees the batches. Its workspace lasts until `scope` ends. */
export function kernelSetup(heap: Heap, scope: DisposableStack, shape: KmerShape): KernelSetup {
  return setupIn(scope.use(heap.allocate(WORKSPACE_BYTES, "a thread's workspace")), shape);
}

export function loadKernels(
  { module, memory, workspace, k, stranded }: KernelSetup,
  callbacks: KernelCallbacks = {},
  { shard = memory, set = memory, chunks = memory }: FarMemories = {},
): Kernels {
  const unexpected = (): never => {
    throw new Error("Cannot answer a kernel: this instance has no such callback");
  };
  const { exports } = new WebAssembly.Instance(module, {
    env: { memory, shard, set, chunks },
    host: {
      flushBucket: unexpected,
      tableFull: unexpected,
      enterShard: unexpected,
      addCounts: unexpected,
      ...callbacks,
    },
  });
  const kernels = exports as unknown as Kernels;
  kernels.configure(workspace, k, stranded);
  return kernels;
}
