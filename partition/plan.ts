// How many partitions there are, and how much memory each thread may use for them.
import { isWide } from "../lib/kmer/kernels.ts";
import { BLOCK_KMERS } from "../lib/kmer/layout.ts";
import type { Run } from "../lib/runtime/run.ts";
import { clamp, GIB, KIB, MIB } from "../lib/runtime/units.ts";

const MAX_PARTITIONS = 4096;
/** For input of unknown size, and for stages on a cluster, which must all agree. */
export const DEFAULT_PARTITIONS = 1024;
/** More partitions would make the writes to scratch too small. */
const TEXT_PER_PARTITION = MIB;

const MIN_CHUNK_BYTES = KIB;
export const MAX_CHUNK_BYTES = 64 * KIB;
/** Larger write buffers cost more in cache misses and memory than they save in system calls. */
const USUAL_CHUNK_BYTES = 16 * KIB;
/** From this size on, scratch no longer fits the page cache, and long reads from disk matter. */
const DISK_BOUND_TEXT = 64 * GIB;

/** The most of a thread's memory that the groups may take, and the merger too. */
const RECORDS_SHARE = 1 / 5;
export const SPILL_BUFFER_BYTES = MIB;
export const MAX_SPLIT_PARTS = 4096;
const MIN_TABLE_KEYS = 2 * BLOCK_KMERS;
/** No record holds more k-mers than this for each of its bytes. */
export const MAX_KMERS_PER_BYTE = 3.5;

/** A power of two. It follows the input alone, so the index is the same at any `--memory`. */
export function partitionsFor(run: Run, textBytes: number): number {
  if (run.tuning.partitions) return run.tuning.partitions;
  if (!Number.isFinite(textBytes)) return DEFAULT_PARTITIONS;
  return clamp(2 ** Math.ceil(Math.log2(textBytes / TEXT_PER_PARTITION)), 1, MAX_PARTITIONS);
}

export function chunkBytesFor(run: Run, partitions: number, textBytes: number): number {
  const share = Math.floor(run.heap.available / 2 / run.pool.threads / partitions / KIB) * KIB;
  const isDiskBound = textBytes > DISK_BOUND_TEXT && Number.isFinite(textBytes);
  return clamp(share, MIN_CHUNK_BYTES, isDiskBound ? MAX_CHUNK_BYTES : USUAL_CHUNK_BYTES);
}

export interface RecordsPlan {
  groupBytes: number;
  /** For sorting a partition's records into groups. A larger partition takes several rounds. */
  pageBytes: number;
  /** The merger has up to 2 to this power entries. */
  mergerBits: number;
  mergedBytes: number;
}

export interface TablePlan extends RecordsPlan {
  /** A partition with more distinct k-mers than this is split. */
  keys: number;
  entryBytes: number;
}

/** An entry, two slots, and what building the hash takes. */
function bytesPerKey(entryBytes: number): number {
  return entryBytes + 8 + 6;
}

function threadShare({ heap, pool }: Run): number {
  // With plenty of memory, most stays untouched: the index may need it outside the heap.
  const total = Math.min(heap.available * 0.8, Math.max(256 * MIB, heap.free / 8));
  return Math.max(1, total / pool.threads - SPILL_BUFFER_BYTES);
}

export function recordsPlanFor(run: Run, k: number, largestPartitionBytes: number): RecordsPlan {
  const share = threadShare(run) * RECORDS_SHARE;
  const mergedBytes = isWide(k) ? 32 : 16;
  return {
    groupBytes: run.tuning.groupBytes,
    pageBytes: Math.ceil(Math.min(share, largestPartitionBytes, run.tuning.maxGroupedBytes)),
    mergerBits: clamp(Math.floor(Math.log2(share / mergedBytes)), 12, 17),
    mergedBytes,
  };
}

export function tablePlanFor(run: Run, k: number, largestPartitionBytes: number): TablePlan {
  const records = recordsPlanFor(run, k, largestPartitionBytes);
  const entryBytes = isWide(k) ? 32 : 24;
  const mergerBytes = 2 ** records.mergerBits * (records.mergedBytes + 2);
  const affordable = (threadShare(run) - records.pageBytes - mergerBytes) / bytesPerKey(entryBytes);
  const needed = largestPartitionBytes * MAX_KMERS_PER_BYTE + BLOCK_KMERS;
  const keys = Math.max(
    MIN_TABLE_KEYS,
    Math.floor(Math.min(affordable, needed, run.tuning.maxTableKeys)),
  );
  return { ...records, keys, entryBytes };
}
