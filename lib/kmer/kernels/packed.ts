// Reads at two bits a base: the form in which every pass after the first sees them.
//
//   varint   bases << 4 | HAS_DOUBTS | HAS_QUALITY | HAS_GAPS | HAS_MATE
//   varint   sum of the Phred scores                                      if HAS_QUALITY
//   bytes    a bit for each base: is the k-mer of this number doubtful?   if HAS_DOUBTS
//   bytes    four bases each, the first in the lowest bits
//   varints  (length, bases skipped) for each run, then 0                 if HAS_GAPS
//
// A run is a stretch of at least k usable bases. A read with HAS_MATE is followed by its mate.
import { NO_BASE } from "../layout.ts";
import { addRun, finishBlocks, startBlocks } from "./block.ts";
import { k } from "./settings.ts";

export const HAS_MATE: u32 = 1;
export const HAS_GAPS: u32 = 2;
export const HAS_QUALITY: u32 = 4;
export const HAS_DOUBTS: u32 = 8;
export const FLAG_BITS: u32 = 4;

/** The next packed byte. */
export let cursor: usize = 0;
// The open read, and its current run.
let flags: u32 = 0;
let length: u32 = 0;
let quality: u64 = 0;
let bases: usize = 0;
let runStart: u32 = 0;
let runEnd: u32 = 0;

export function packedBytes(bases: u32): u32 {
  return (bases + 3) >> 2;
}

export function doubtBytes(bases: u32): u32 {
  return (bases + 7) >> 3;
}

function readVarint(): u64 {
  let value: u64 = 0;
  let shift: u64 = 0;
  while (true) {
    const byte = u64(load<u8>(cursor++));
    value |= (byte & 127) << shift;
    if (byte < 128) return value;
    shift += 7;
  }
}

function openRead(address: usize): void {
  cursor = address;
  const header = readVarint();
  flags = u32(header);
  length = u32(header >> FLAG_BITS);
  quality = flags & HAS_QUALITY ? readVarint() : 0;
  if (flags & HAS_DOUBTS) cursor += doubtBytes(length);
  bases = cursor;
  cursor += packedBytes(length);
  runEnd = 0;
}

/** Once this returns false, the cursor is at the next read. */
function nextRun(): bool {
  if (flags & HAS_GAPS) {
    const runLength = u32(readVarint());
    if (!runLength) return false;
    runStart = runEnd + u32(readVarint());
    runEnd = runStart + runLength;
    return true;
  }
  if (runEnd || length < k) return false;
  runStart = 0;
  runEnd = length;
  return true;
}

/** Whether the read that was last added is followed by its mate. */
export function hasMate(): bool {
  return (flags & HAS_MATE) != 0;
}

/** Adds the k-mers in the first `limit` bases of a read to the block; returns how many. */
export function addRead(address: usize, limit: u32, tag: u32): u32 {
  openRead(address);
  let kmers: u32 = 0;
  while (nextRun()) {
    const end = min(runEnd, limit);
    if (end < runStart + k) continue;
    addRun(bases, runStart, end - runStart - k + 1, tag);
    kmers += end - runStart - k + 1;
  }
  return kmers;
}

// The entries of `starts` that have been written, but whose `found` has not.
let nextStart: usize = 0;
let startsEnd: usize = 0;
let startToFound: u32 = 0;

/** Says that `slots` have been written for the k-mers before the batch's k-mer `number`. */
export function markFound(number: u32, slots: u32): void {
  for (; nextStart < startsEnd && load<u32>(nextStart) <= number; nextStart += 4) {
    store<u32>(nextStart + startToFound, slots);
  }
}

/**
 * Feeds a batch to `consume`, block by block. `table` is five arrays of 2 * fragments + 1 words,
 * where fragment f has entries 2f and 2f + 1 whether or not it is a pair:
 *
 *   limits    in:  how many bases of the read to use; 0 skips it
 *   lengths   out: how many it has within that limit
 *   starts    out: the number of its first k-mer in the batch
 *   offsets   out: where it is in `packed`
 *   found     out: where its slots start; `consume` calls `markFound` to fill it
 */
export function walkBatch(packed: usize, fragments: u32, table: usize, consume: () => void): void {
  const arrayBytes = (2 * fragments + 1) * 4;
  const lengths = table + arrayBytes;
  const starts = lengths + arrayBytes;
  const offsets = starts + arrayBytes;
  let kmers: u32 = 0;
  nextStart = starts;
  startToFound = 2 * arrayBytes;
  cursor = packed;
  startBlocks(consume);
  for (let read: u32 = 0; read <= 2 * fragments; read++) {
    store<u32>(starts + read * 4, kmers);
    startsEnd = starts + read * 4 + 4;
    store<u32>(offsets + read * 4, cursor - packed);
    store<u32>(lengths + read * 4, 0);
    if (read & 1 ? !hasMate() : read == 2 * fragments) continue;
    const limit = load<u32>(table + read * 4);
    kmers += addRead(cursor, limit, 0);
    store<u32>(lengths + read * 4, min(length, limit));
  }
  finishBlocks();
}

export function describeBatch(packed: usize, fragments: u32, table: usize): void {
  walkBatch(packed, fragments, table, (): void => {});
  markFound(u32.MAX_VALUE, 0);
}

export function qualitySum(read: usize): f64 {
  openRead(read);
  return f64(quality);
}

/** Where a read's bits for doubtful k-mers are, counted from its start. 0 if it has none. */
export function doubtsOffset(read: usize): u32 {
  openRead(read);
  return flags & HAS_DOUBTS ? u32(bases - read) - doubtBytes(length) : 0;
}

/** The longest start of a read that does not hold the whole of its k-mer `number`. */
export function basesBeforeKmer(read: usize, number: u32): u32 {
  openRead(read);
  while (nextRun()) {
    const kmers = runEnd - runStart - k + 1;
    if (number < kmers) return runStart + number + k - 1;
    number -= kmers;
  }
  return length;
}

/** Writes a byte for each base; returns how many. */
export function unpackRead(to: usize, read: usize): u32 {
  openRead(read);
  memory.fill(to, u8(NO_BASE), length);
  while (nextRun()) {
    for (let at = runStart; at < runEnd; at++) {
      store<u8>(to + at, (u32(load<u8>(bases + (at >> 2))) >> ((at & 3) * 2)) & 3);
    }
  }
  return length;
}
