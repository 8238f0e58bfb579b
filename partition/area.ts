// The memory in which one thread works on a partition.
import { partBuilderBytes } from "../lib/index/part.ts";
import { isWide } from "../lib/kmer/kernels.ts";
import { BIN_BITS, BLOCK_KMERS, GROUP_PAGE_BYTES, WORKSPACE_BYTES } from "../lib/kmer/layout.ts";
import { BLOCK_BYTES } from "../lib/runtime/files/extents.ts";
import { layOut } from "../lib/runtime/memory/bank.ts";
import type { Tuning } from "../lib/runtime/run.ts";
import { clamp, GIB, KIB } from "../lib/runtime/units.ts";
import { MAX_CHUNK_BYTES } from "./bucket_file.ts";

export interface AreaSizes {
  groupBytes: number;
  /** For sorting super-k-mers into groups. A larger partition takes several rounds. */
  pageBytes: number;
  /** The merger has up to 2 to this power entries. */
  mergerBits: number;
  mergedBytes: number;
  /** A partition with more distinct k-mers than this is split. 0 for work without a table. */
  tableKeys: number;
  entryBytes: number;
  indexBytes: number;
  indexKeys: number;
}

/** What the largest partition of some work has. */
export type Demand = Pick<AreaSizes, "indexBytes" | "indexKeys"> & {
  bytes: number;
  counts: boolean;
};

export const SPILL_BUCKETS = 64;
export const SPILL_CHUNK_BYTES: number = 16 * KIB;
/** For a job's own use. */
export const SPARE_BYTES: number = 160 * KIB;
export const MIN_MERGER_BITS = 8;
/** A first guess; a merger that is too small only merges less. */
export const BYTES_PER_MERGER_ENTRY = 8;

const MAX_MERGER_BITS = 17;
const MAX_COLUMNS = 2;
/** More than pages lose to their headers and unused ends, and than whole serials add. */
const PAGE_SLACK = 2;
const USUAL_PAGE_SLACK = 1.3;
/** The most of an area that the groups may take beside a table, and the merger too. */
const GROUPS_SHARE = 1 / 5;
const MIN_TABLE_KEYS = 2 * BLOCK_KMERS;
/** No super-k-mer holds more k-mers than this for each of its bytes. */
const MAX_KMERS_PER_BYTE = 3.5;
/** Beside its entry: two slots, and what building the hash takes. */
const BYTES_PER_KEY = 8 + 5.1;
const MAX_AREA_BYTES = 3.5 * GIB;

export function groupBitsFor(bytes: number, { pageBytes, groupBytes }: AreaSizes): number {
  return clamp(Math.round(Math.log2(Math.min(bytes, pageBytes) / groupBytes)), 0, BIN_BITS);
}

/** What one more chunk may take: its bytes, and a new page for every group. */
export function roomForChunk(groups: number): number {
  return MAX_CHUNK_BYTES * PAGE_SLACK + (groups + 1) * GROUP_PAGE_BYTES;
}

export function areaLayout(address: number, sizes: AreaSizes) {
  const { mergerBits, tableKeys } = sizes;
  const groups = 2 ** groupBitsFor(Infinity, sizes);
  return layOut(address, {
    workspace: WORKSPACE_BYTES,
    chunk: MAX_CHUNK_BYTES,
    cursors: MAX_COLUMNS * groups * 4,
    merged: 2 ** mergerBits * sizes.mergedBytes,
    mergedUsed: 2 ** mergerBits * 2,
    pages: (MAX_COLUMNS * groups + 1) * GROUP_PAGE_BYTES + sizes.pageBytes + roomForChunk(groups),
    index: sizes.indexBytes,
    bySlot: sizes.indexKeys,
    spare: SPARE_BYTES,
    spillStates: SPILL_BUCKETS * 8,
    entries: tableKeys * sizes.entryBytes,
    slots: tableKeys * 8,
    byEntry: tableKeys,
    builder: partBuilderBytes(tableKeys),
    spillChunks: tableKeys && SPILL_BUCKETS * SPILL_CHUNK_BYTES,
    spillBlock: tableKeys && BLOCK_BYTES,
  });
}

export type AreaPlaces = ReturnType<typeof areaLayout>;

/** As large as the work can use, but within `share` if that is possible. */
export function areaSizes(tuning: Tuning, k: number, demand: Demand, share: number): AreaSizes {
  const { bytes, counts, indexBytes, indexKeys } = demand;
  const room = Math.min(share, MAX_AREA_BYTES);
  const forGroups = Math.max(1, room - indexBytes - indexKeys) * GROUPS_SHARE * (counts ? 1 : 2);
  const mergedBytes = isWide(k) ? 32 : 16;
  const merged = Math.min(forGroups / mergedBytes, 2 * bytes / BYTES_PER_MERGER_ENTRY);
  const sizes = {
    groupBytes: tuning.groupBytes,
    pageBytes: Math.ceil(Math.min(forGroups, bytes * USUAL_PAGE_SLACK, tuning.maxGroupedBytes)),
    mergerBits: clamp(Math.floor(Math.log2(merged)), MIN_MERGER_BITS, MAX_MERGER_BITS),
    mergedBytes,
    tableKeys: Number(counts),
    entryBytes: isWide(k) ? 32 : 24,
    indexBytes,
    indexKeys,
  };
  if (!counts) return sizes;
  const affordable = (room - areaLayout(0, sizes).end) / (sizes.entryBytes + BYTES_PER_KEY);
  const useful = Math.min(bytes * MAX_KMERS_PER_BYTE + BLOCK_KMERS, tuning.maxTableKeys);
  return {
    ...sizes,
    tableKeys: Math.max(MIN_TABLE_KEYS, Math.floor(Math.min(affordable, useful))),
  };
}
