// The memory in which one thread counts a partition.
import { mostTigBytes } from "../lib/index/part.ts";
import { isWide, kmerBytes } from "../lib/kmer/kernels.ts";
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

/** The buckets are those that strips are posted to. */
export interface AreaSizes extends BucketSizes {
  k: number;
  groupBytes: number;
  /** For sorting super-k-mers into groups. A larger partition takes several rounds. */
  pageBytes: number;
  /** The merger has up to 2 to this power entries. */
  mergerBits: number;
  /** Any more k-mers are left over for another table. */
  tableKmers: number;
  /** The most in one stored part. */
  partKmers: number;
}

export interface Demand extends Pick<BucketSizes, "buckets" | "segments"> {
  /** Of the largest partition. */
  bytes: number;
}

/** The counter's buffers for leftovers, and the same again for a job's own use. */
export const SPARE_BYTES: number = 160 * KIB;
export const MIN_MERGER_BITS = 8;
/** A first guess; a merger that is too small only merges less. */
export const BYTES_PER_MERGER_ENTRY = 8;

const MAX_MERGER_BITS = 17;
/** Two sets of reads can be counted side by side. */
const MAX_SETS = 2;
/** More than pages lose to their headers and unused ends, and than places add. */
const PAGE_SLACK = 2;
const USUAL_PAGE_SLACK = 1.7;
// The most of an area that each of these may take. The rest is for the table.
const PAGES_SHARE = 2 / 5;
const MERGER_SHARE = 1 / 5;
const BUCKETS_SHARE = 1 / 5;
const PART_SHARE = 1 / 20;
/** The k-mers that a group is allowed: so many, or this share of the most that its partition can have. */
const GROUP_KMERS = 2 ** 19;
const GROUP_SHARE = 1 / 16;
const USUAL_STRIP_CHUNK_BYTES = 32 * KIB;
const MAX_STORED_KMERS = 2 ** 18;
/** A cell and a large count. */
const COUNT_BYTES = 1 + 8;
/** What numbering needs for each entry of the merger. */
const NUMBERING_BYTES = { waiting: 8 * WAITING_PER_MERGED, strips: 8 * KMERS_PER_MERGED, order: 6 };
const MIN_TABLE_KMERS = 2 * BLOCK_KMERS;
/** No super-k-mer holds more k-mers than this for each of its bytes. */
const MAX_KMERS_PER_BYTE = 3.5;
const LINK_BYTES_PER_KMER = 8;
const MAX_AREA_BYTES = 3.5 * GIB;

/** An entry of the table has a k-mer, and a double for each set. */
export function entryBytes(k: number): number {
  return kmerBytes(k) + MAX_SETS * 8;
}

function mergedBytes(k: number): number {
  return isWide(k) ? 32 : 16;
}

export function groupBitsFor(bytes: number, { pageBytes, groupBytes }: AreaSizes): number {
  return clamp(Math.round(Math.log2(Math.min(bytes, pageBytes) / groupBytes)), 0, BIN_BITS);
}

/** What one more chunk may take: its bytes, and a new page for every group. */
export function roomForChunk(groups: number): number {
  return MAX_CHUNK_BYTES * PAGE_SLACK + (groups + 1) * GROUP_PAGE_BYTES;
}

export function areaLayout(address: number, sizes: AreaSizes) {
  const { k, tableKmers, buckets, partKmers } = sizes;
  const merged = 2 ** sizes.mergerBits;
  const groups = 2 ** groupBitsFor(Infinity, sizes);
  return layOut(address, {
    workspace: WORKSPACE_BYTES,
    chunk: MAX_CHUNK_BYTES,
    cursors: MAX_SETS * groups * 4,
    merged: merged * mergedBytes(k),
    mergedUsed: merged * 2,
    pages: (MAX_SETS * groups + 1) * GROUP_PAGE_BYTES + sizes.pageBytes + roomForChunk(groups),
    leftovers: SPARE_BYTES,
    spare: SPARE_BYTES,
    ...bufferBytes(sizes),
    firstPlaces: buckets * 8,
    waiting: merged * NUMBERING_BYTES.waiting,
    strips: merged * NUMBERING_BYTES.strips,
    order: merged * NUMBERING_BYTES.order,
    cells: partKmers,
    large: (partKmers + 1) * 8,
    tigs: mostTigBytes(partKmers, k),
    entries: tableKmers * entryBytes(k),
    links: tableKmers * LINK_BYTES_PER_KMER,
  });
}

export type AreaAddresses = ReturnType<typeof areaLayout>;

/** As large as the work can use, but within `share` if that is possible. */
export function areaSizes(tuning: Tuning, k: number, demand: Demand, share: number): AreaSizes {
  const { bytes, buckets, segments } = demand;
  const room = Math.min(share, MAX_AREA_BYTES);
  const wantedPageBytes = Math.ceil(bytes * USUAL_PAGE_SLACK);
  const perMerged = mergedBytes(k) + sum(Object.values(NUMBERING_BYTES), Number);
  const merged = Math.min(room * MERGER_SHARE / perMerged, 2 * bytes / BYTES_PER_MERGER_ENTRY);
  const chunkBytes = KIB * Math.floor(room * BUCKETS_SHARE / buckets / KIB);
  const partKmers = Math.min(
    room * PART_SHARE / (COUNT_BYTES + mostTigBytes(1, k)),
    tuning.maxTableKmers,
  );
  const sizes = {
    k,
    groupBytes: tuning.groupBytes,
    pageBytes: Math.min(Math.ceil(room * PAGES_SHARE), wantedPageBytes, tuning.maxGroupedBytes),
    mergerBits: clamp(Math.floor(Math.log2(merged)), MIN_MERGER_BITS, MAX_MERGER_BITS),
    tableKmers: 1,
    segments,
    buckets,
    chunkBytes: clamp(chunkBytes, MIN_CHUNK_BYTES, USUAL_STRIP_CHUNK_BYTES),
    partKmers: clamp(Math.floor(partKmers), MIN_TABLE_KMERS, MAX_STORED_KMERS),
  };
  const affordable = (room - areaLayout(0, sizes).end) / (entryBytes(k) + LINK_BYTES_PER_KMER);
  const mostKmers = bytes * MAX_KMERS_PER_BYTE + BLOCK_KMERS;
  // If a partition fits the pages, the table holds only one group at a time.
  const isByGroup = sizes.pageBytes === wantedPageBytes;
  const forGroup = isByGroup ? Math.max(GROUP_KMERS, mostKmers * GROUP_SHARE) : Infinity;
  const useful = Math.min(mostKmers, forGroup, tuning.maxTableKmers);
  return {
    ...sizes,
    tableKmers: Math.max(MIN_TABLE_KMERS, Math.floor(Math.min(affordable, useful))),
  };
}
