// The first step in building an index: a partition's k-mers go to a bucket for each of its parts.
//
// Each is a record of 64-bit words: low | high (wide kernels only) | note. It is on the strand of keys.ts, and
// its note is:
//
//   | 56: its count | MARKED | 6: its offset |
import { TIG_HEAD_BYTES } from "../../layout.ts";
import { partOf, reduce } from "../hashes.ts";
import { FORWARD, highOf, k, MMER_HASHES, wholeOf, workspace } from "../settings.ts";
import {
  addRun,
  finishBlocks,
  highAt,
  lowAt,
  pieceAt,
  pieceCount,
  startBlocks,
} from "../superkmer/block.ts";
import { claim, stateWithRoom } from "../superkmer/buckets.ts";
import { findMinima, routeAt } from "../superkmer/minimizers.ts";
import { packedBytes } from "../text/packed.ts";
import { keepsMinimizer, offset, orient, TIED } from "./keys.ts";

export const NOTE: u32 = WIDE ? 16 : 8;
export const RECORD_BYTES: u32 = NOTE + 8;
export const MARKED: u64 = 64;
export const COUNT_SHIFT: u64 = 8;

let values: usize = 0;
let partitions: u32 = 0;
let ranges: u32 = 0;

/** The bits of a route that choosing its partition left over choose one of the partition's ranges. */
export function rangeOf(route: u32, partitions: u32, ranges: u32): u32 {
  return reduce(route * partitions, ranges);
}

function addRecord(bucket: u32, low: u64, high: u64, note: u64): void {
  const to = claim(bucket, stateWithRoom(bucket), RECORD_BYTES, 0);
  store<u64>(to, low);
  if (WIDE) store<u64>(to, high, 8);
  store<u64>(to, note, NOTE);
}

/**
 * Takes the k-mers that share their minimizer with this one, in their order on the index's strand. Returns where
 * they end, or else `end`.
 */
function divideSuperKmer(position: u32, end: u32, value: usize): u32 {
  const block = workspace + FORWARD;
  const range = rangeOf(routeAt(position), partitions, ranges);
  const own = orient(position);
  let next = position + 1;
  while (next < end && offset != TIED && keepsMinimizer(next)) next++;
  const back = select(0, next - position - 1, own == position);
  const step = select<i32>(8, -8, own == position);
  const first = own - back;
  value += back * 8;
  for (let start = first; start < first + next - position; start++, value += step) {
    const count = load<f64>(value);
    const note = wholeOf(abs(count)) << COUNT_SHIFT | u64(count < 0) * MARKED |
      offset + own - start;
    if (load<u64>(value)) addRecord(range, lowAt(block, start), highAt(block, start), note);
  }
  return next;
}

function divideBlock(): void {
  findMinima(MMER_HASHES);
  for (let index: u32 = 0; index < pieceCount; index++) {
    const piece = pieceAt(index);
    const first = u32(piece.position);
    for (let position = first, end = first + piece.kmers; position < end;) {
      position = divideSuperKmer(position, end, values + (piece.tag + position - first) * 8);
    }
  }
}

/**
 * Takes a list of tigs with so many k-mers. `valuesAt` has a double for each: its count, made negative to mark
 * it, or 0 to leave it out.
 */
export function divideTigs(
  tig: usize,
  bytes: u32,
  kmers: u32,
  valuesAt: usize,
  partitionCount: u32,
  rangeCount: u32,
): void {
  values = valuesAt;
  partitions = partitionCount;
  ranges = rangeCount;
  startBlocks(divideBlock);
  for (let first: u32 = 0, listEnd = tig + bytes; first < kmers && tig < listEnd;) {
    const end = min(kmers, first + load<u8>(tig) + 1);
    let slot = first;
    while (slot < end && !load<u64>(valuesAt + slot * 8)) slot++;
    addRun(tig + TIG_HEAD_BYTES, slot - first, end - slot, slot);
    tig += TIG_HEAD_BYTES + packedBytes(end - first + k - 1);
    first = end;
  }
  finishBlocks();
}

/** Sends the records of a range that is too large for one part on to so many. */
export function splitRange(from: usize, end: usize, parts: u32): void {
  for (; from < end; from += RECORD_BYTES) {
    const low = load<u64>(from);
    const high = highOf(from);
    addRecord(partOf(low, high, parts), low, high, load<u64>(from, NOTE));
  }
}
