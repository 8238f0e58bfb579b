// Loads what a lookup needs of an index: its tigs and its hash. The counts are loaded apart.
import {
  PART_ROW_WORDS,
  PARTITION_ROW_WORDS,
  RANGE_ROW_WORDS,
  RANKED_WORD_BYTES,
  TIG_HEAD_BYTES,
} from "../kmer/layout.ts";
import { ExtentReader } from "../runtime/files/extents.ts";
import { type Area, bytesIn, layOut } from "../runtime/memory/bank.ts";
import { countBits } from "../runtime/memory/bits.ts";
import { preferHugePages } from "../runtime/memory/pages.ts";
import type { Engine } from "../runtime/run.ts";
import { defineJob } from "../runtime/threads/jobs.ts";
import { sum } from "../runtime/units.ts";
import { eachPart, type Placed, placed } from "./counts.ts";
import { indexError, readSections } from "./head.ts";
import {
  hashSections,
  type IndexPart,
  pointerBits,
  readTigs,
  type StoredIndex,
  viewsOf,
} from "./part.ts";

/** Plain data, which can be sent to a thread. */
export interface LoadedIndex {
  /** Where the tables of kernels/index/parts.ts start, in the first bank. */
  tables: number;
  partitions: number;
  /** Those that have its parts. */
  banks: WebAssembly.Memory[];
}

/** A part, and where it is to go. */
type Housed = IndexPart & { bank: number; address: number };

const PURPOSE = "the index";

/** The hash takes twice its room once it has its ranks. */
function partLayout(address: number, part: IndexPart) {
  const { hash, pointers } = hashSections(part);
  return layOut(address, { hash: 2 * hash, pointers, tigs: part.tigBytes });
}

function tablesLayout(address: number, { partitions, parts }: StoredIndex) {
  return layOut(address, {
    partitions: partitions * PARTITION_ROW_WORDS * 4,
    ranges: parts.length * RANGE_ROW_WORDS * 4,
    parts: parts.length * PART_ROW_WORDS * 4,
  });
}

export function loadedBytes(index: StoredIndex): number {
  return tablesLayout(0, index).end + sum(index.parts, (part) => partLayout(0, part).end);
}

/** The words of bits at this address move apart, to make room for their ranks. Returns how many bits are set. */
function addRanks(buffer: ArrayBufferLike, address: number, words: number): number {
  const ranked = new Uint32Array(buffer, address, words * RANKED_WORD_BYTES / 4);
  for (let word = words - 1; word > 0; word--) ranked[2 * word] = ranked[word];
  let rank = 0;
  for (let word = 0; word < words; word++) {
    ranked[2 * word + 1] = rank;
    rank += countBits(ranked[2 * word]);
  }
  return rank;
}

/** Whether the tigs fill their section, and give each slot to one k-mer. kernels/tigs.ts draws them. */
function areSound(tigs: Uint8Array, kmers: number, k: number): boolean {
  let [at, slot] = [0, 0];
  while (at < tigs.length && (tigs[at + 2] | tigs[at + 3] << 8 | tigs[at + 4] << 16) === slot) {
    slot += tigs[at] + 1;
    at += TIG_HEAD_BYTES + (tigs[at] + k + 3 >> 2);
  }
  return at === tigs.length && slot === kmers;
}

function readPart(reader: ExtentReader, buffer: ArrayBufferLike, part: Housed, k: number): void {
  const addresses = partLayout(part.address, part);
  const tigs = new Uint8Array(buffer, addresses.tigs, part.tigBytes);
  const offset = readTigs(reader, part, tigs);
  if (!areSound(tigs, part.kmers, k)) throw indexError(part.path, "its k-mers are damaged");
  const sections = viewsOf(buffer, addresses, hashSections(part));
  readSections(reader, { path: part.path, offset }, sections, part.hashChecksum);
  if (addRanks(buffer, addresses.hash, part.hashWords) !== part.keys) {
    throw indexError(part.path, "its hash is damaged");
  }
}

const loadJob = defineJob(
  "load index",
  ({ banks, k }: Pick<LoadedIndex, "banks"> & { k: number }, resources) => {
    const reader = resources.use(new ExtentReader());
    return {
      run(parts: Housed[]): void {
        for (const part of parts) readPart(reader, banks[part.bank].buffer, part, k);
      },
    };
  },
);

/** In pieces of whole partitions, since a kernel finds a partition's parts in one bank. */
function house(
  { heap, tuning }: Pick<Engine, "heap" | "tuning">,
  scope: DisposableStack,
  { parts }: StoredIndex,
): { banks: WebAssembly.Memory[]; housed: Housed[] } {
  const banks: WebAssembly.Memory[] = [];
  const housed: Housed[] = [];
  let bytes = 0;
  parts.forEach((part, at) => {
    bytes += partLayout(0, part).end;
    const next = parts[at + 1];
    if (next && (next.partition === part.partition || bytes < tuning.indexPieceBytes)) return;
    const area: Area = scope.use(heap.area(bytes, PURPOSE));
    preferHugePages(bytesIn(area));
    if (!banks.includes(area.memory)) banks.push(area.memory);
    let { address } = area;
    for (const own of parts.slice(housed.length, at + 1)) {
      housed.push({ ...own, bank: banks.indexOf(area.memory), address });
      address = partLayout(address, own).end;
    }
    bytes = 0;
  });
  return { banks, housed };
}

function rowOf(part: Placed<Housed>): number[] {
  const { firstSlot, kmers, keys, hashWords, tigBytes } = part;
  const { hash, pointers, tigs } = partLayout(part.address, part);
  const hashEnd = hash + hashWords * RANKED_WORD_BYTES;
  const slotWords = [firstSlot % 2 ** 32, Math.floor(firstSlot / 2 ** 32)];
  return [
    ...slotWords,
    kmers,
    keys,
    hash,
    hashEnd,
    pointers,
    pointerBits(tigBytes),
    tigs,
    tigBytes,
  ];
}

/** The rows are as kernels/index/parts.ts has them. */
function fillTables(
  words: Uint32Array,
  tables: number,
  index: StoredIndex,
  parts: Placed<Housed>[],
): void {
  const addresses = tablesLayout(tables, index);
  let rangeRow = addresses.ranges;
  let partRow = addresses.parts;
  for (const [partition, own] of Map.groupBy(parts, (part) => part.partition)) {
    const ranges = Map.groupBy(own, (part) => part.range);
    const partitionRow = addresses.partitions + partition * PARTITION_ROW_WORDS * 4;
    words.set([rangeRow, ranges.size, own[0].bank], partitionRow / 4);
    for (const ofRange of ranges.values()) {
      words.set([partRow, ofRange.length], rangeRow / 4);
      rangeRow += RANGE_ROW_WORDS * 4;
      for (const part of ofRange) {
        words.set(rowOf(part), partRow / 4);
        partRow += PART_ROW_WORDS * 4;
      }
    }
  }
}

/** All threads read. It lasts until `scope` ends. */
export async function loadIndex(
  run: Engine,
  scope: DisposableStack,
  index: StoredIndex,
  phase = "index",
): Promise<LoadedIndex> {
  const { heap, tuning } = run;
  const { address: tables } = scope.use(heap.allocate(tablesLayout(0, index).end, PURPOSE));
  const { banks, housed } = house(run, scope, index);
  fillTables(new Uint32Array(heap.memory.buffer), tables, index, placed(tuning, housed));
  await Array.fromAsync(eachPart(run, phase, housed, loadJob, () => ({ banks, k: index.k })));
  return { tables, partitions: index.partitions, banks };
}
