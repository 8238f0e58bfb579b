// The memory in which one thread works on a partition.
import { partBuilderBytes } from "../lib/index/part.ts";
import { isWide } from "../lib/kmer/kernels.ts";
import {
  BIN_BITS,
  BLOCK_KMERS,
  GROUP_PAGE_BYTES,
  KMERS_PER_MERGED,
  WAITING_PER_MERGED,
  WORKSPACE_BYTES,
} from "../lib/kmer/layout.ts";
import { layOut } from "../lib/runtime/memory/bank.ts";
import type { Tuning } from "../lib/runtime/run.ts";
import { clamp, GIB, KIB, sum } from "../lib/runtime/units.ts";
import { type BucketSizes, bufferBytes, MAX_CHUNK_BYTES } from "./bucket_file.ts";
import { MIN_CHUNK_BYTES } from "./scatterer.ts";

/** The buckets are those that the table is spilled to, or that strips are posted to. */
export interface AreaSizes extends BucketSizes {
  groupBytes: number;
  /** For sorting super-k-mers into groups. A larger partition takes several rounds. */
  pageBytes: number;
  /** The merger has up to 2 to this power entries. */
  mergerBits: number;
  mergedBytes: number;
  /** A partition with more distinct k-mers than this is split. */
  tableKeys: number;
  entryBytes: number;
  /** The most slots in one part of a run's index. 0 for work that numbers no k-mers. */
  partKeys: number;
}

export interface Demand {
  /** Of the largest partition. */
  bytes: number;
  /** For work that numbers k-mers. */
  stripBuckets?: number;
  segments?: number;
}

export const SPILL_BUCKETS = 64;
const SPILL_CHUNK_BYTES = 16 * KIB;
/** For a job's own use. */
export const SPARE_BYTES: number = 160 * KIB;
export const MIN_MERGER_BITS = 8;
/** A first guess; a merger that is too small only merges less. */
export const BYTES_PER_MERGER_ENTRY = 8;

const MAX_MERGER_BITS = 17;
const MAX_COLUMNS = 2;
/** More than pages lose to their headers and unused ends, and than whole places add. */
const PAGE_SLACK = 2;
const USUAL_PAGE_SLACK = 1.3;
/** The most of an area that the groups may take beside a table, and the merger too. */
const GROUPS_SHARE = 1 / 5;
/** Numbering needs a table for only one group, if the partition fits the pages. */
const NUMBERING_PAGES_SHARE = 2 / 5;
/** The keys that a group is allowed: so many, or this share of the most that its partition can have. */
const GROUP_KEYS = 2 ** 19;
const GROUP_SHARE = 1 / 16;
const USUAL_STRIP_CHUNK_BYTES = 32 * KIB;
const MAX_PART_KEYS = 2 ** 18;
/** A cell, a large count, and the longest k-mer. */
const BYTES_PER_PART_KEY = 1 + 8 + 16;
/** What numbering needs for each entry of the merger. */
const NUMBERING_BYTES = { waiting: 8 * WAITING_PER_MERGED, strips: 8 * KMERS_PER_MERGED, links: 6 };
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
  const { mergerBits, tableKeys, buckets, partKeys } = sizes;
  const numbered = partKeys && 2 ** mergerBits;
  const groups = 2 ** groupBitsFor(Infinity, sizes);
  return layOut(address, {
    workspace: WORKSPACE_BYTES,
    chunk: MAX_CHUNK_BYTES,
    cursors: MAX_COLUMNS * groups * 4,
    merged: 2 ** mergerBits * sizes.mergedBytes,
    mergedUsed: 2 ** mergerBits * 2,
    pages: (MAX_COLUMNS * groups + 1) * GROUP_PAGE_BYTES + sizes.pageBytes + roomForChunk(groups),
    spare: SPARE_BYTES,
    ...bufferBytes(sizes),
    firstPlaces: buckets * 8,
    waiting: numbered * NUMBERING_BYTES.waiting,
    strips: numbered * NUMBERING_BYTES.strips,
    links: numbered * NUMBERING_BYTES.links,
    cells: partKeys,
    large: (partKeys + 1) * 8,
    keys: partKeys * 16,
    entries: tableKeys * sizes.entryBytes,
    slots: tableKeys * 8,
    builder: partKeys ? 0 : partBuilderBytes(tableKeys),
  });
}

export type AreaPlaces = ReturnType<typeof areaLayout>;

/** As large as the work can use, but within `share` if that is possible. */
export function areaSizes(tuning: Tuning, k: number, demand: Demand, share: number): AreaSizes {
  const { bytes, stripBuckets, segments = 1 } = demand;
  const room = Math.min(share, MAX_AREA_BYTES);
  const forGroups = room * GROUPS_SHARE;
  const forPages = stripBuckets ? room * NUMBERING_PAGES_SHARE : forGroups;
  const mergedBytes = isWide(k) ? 32 : 16;
  const perMerged = mergedBytes + (stripBuckets ? sum(Object.values(NUMBERING_BYTES), Number) : 0);
  const merged = Math.min(forGroups / perMerged, 2 * bytes / BYTES_PER_MERGER_ENTRY);
  const sizes = {
    groupBytes: tuning.groupBytes,
    pageBytes: Math.ceil(Math.min(forPages, bytes * USUAL_PAGE_SLACK, tuning.maxGroupedBytes)),
    mergerBits: clamp(Math.floor(Math.log2(merged)), MIN_MERGER_BITS, MAX_MERGER_BITS),
    mergedBytes,
    tableKeys: 1,
    entryBytes: isWide(k) ? 32 : 24,
    segments,
    buckets: stripBuckets ?? SPILL_BUCKETS,
    chunkBytes: stripBuckets
      ? clamp(
        KIB * Math.floor(forGroups / stripBuckets / KIB),
        MIN_CHUNK_BYTES,
        USUAL_STRIP_CHUNK_BYTES,
      )
      : SPILL_CHUNK_BYTES,
    partKeys: stripBuckets
      ? clamp(
        Math.floor(Math.min(forGroups / 4 / BYTES_PER_PART_KEY, tuning.maxTableKeys)),
        MIN_TABLE_KEYS,
        MAX_PART_KEYS,
      )
      : 0,
  };
  const affordable = (room - areaLayout(0, sizes).end) / (sizes.entryBytes + BYTES_PER_KEY);
  const mostKeys = bytes * MAX_KMERS_PER_BYTE + BLOCK_KMERS;
  const isByGroup = stripBuckets && sizes.pageBytes >= bytes * USUAL_PAGE_SLACK;
  const forGroup = isByGroup ? Math.max(GROUP_KEYS, mostKeys * GROUP_SHARE) : Infinity;
  const useful = Math.min(mostKeys, forGroup, tuning.maxTableKeys);
  return {
    ...sizes,
    tableKeys: Math.max(MIN_TABLE_KEYS, Math.floor(Math.min(affordable, useful))),
  };
}
