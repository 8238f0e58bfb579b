// Reads at two bits a base: the form in which every pass after the first sees them.
//
//   varint   bases << 6 | HAS_GRADES | HAS_STRIPS | HAS_DOUBTS | HAS_QUALITY | HAS_GAPS | HAS_MATE
//   varints  how many strips it has, and how many bytes follow those      if HAS_STRIPS
//   bytes    the strips, as layout.ts draws them                          if HAS_STRIPS
//   varint   sum of the Phred scores                                      if HAS_QUALITY
//   bytes    four bases each, the first in the lowest bits
//   bytes    a bit for each base: is the k-mer of this number doubtful?   if HAS_DOUBTS
//   byte     some GRADE_ bits, and then for each a bit for each base      if HAS_GRADES
//   varints  (length, bases skipped) for each run, then 0                 if HAS_GAPS
//
// A run is a stretch of at least k usable bases. A read with HAS_MATE is followed by its mate.
import { NO_BASE, STRIP_BYTES, STRIP_FALLS, STRIP_KMERS, STRIP_SLOT_SHIFT } from "../../layout.ts";
import { addRun } from "../superkmer/block.ts";
import { copyVectors, k } from "../settings.ts";

export const HAS_MATE: u32 = 1;
export const HAS_GAPS: u32 = 2;
export const HAS_QUALITY: u32 = 4;
export const HAS_DOUBTS: u32 = 8;
export const HAS_STRIPS: u32 = 16;
export const HAS_GRADES: u32 = 32;
export const FLAG_BITS: u32 = 6;
/** The bits of a word that are not those of its strip. */
export const AFTER_STRIP: u64 = 64 - 8 * STRIP_BYTES;

/** The next packed byte. */
export let cursor: usize = 0;
// The open read, and its current run.
export let flags: u32 = 0;
export let length: u32 = 0;
export let strips: usize = 0;
export let stripsEnd: usize = 0;
let quality: u64 = 0;
let bases: usize = 0;
let grades: usize = 0;
let runStart: u32 = 0;
let runEnd: u32 = 0;

export function packedBytes(bases: u32): u32 {
  return (bases + 3) >> 2;
}

export function bitBytes(bases: u32): u32 {
  return (bases + 7) >> 3;
}

/** A strip is the low bytes of this word. */
export function stripAt(address: usize): u64 {
  return load<u64>(address);
}

export function lowestSlotOf(strip: u64): u64 {
  return strip << AFTER_STRIP >> AFTER_STRIP + STRIP_SLOT_SHIFT;
}

/** Its k-mers, less one. */
export function followingIn(strip: u64): u32 {
  return u32(strip) % STRIP_KMERS;
}

/** All ones if its slots fall, and else 0. */
export function fallsMaskOf(strip: u64): i32 {
  return -i32(u32(strip) / STRIP_FALLS & 1);
}

/** `shape` has the bits below the slot. */
export function storeStrip(address: usize, slot: u64, shape: u32): void {
  const strip = slot << STRIP_SLOT_SHIFT | shape;
  store<u32>(address, u32(strip));
  store<u16>(address, u32(strip >> 32), 4);
}

export function writeVarint(to: usize, value: u64): usize {
  for (; value >= 128; value >>= 7) store<u8>(to++, u8(value) | 128);
  store<u8>(to, u8(value));
  return to + 1;
}

/** Returns its value, above a byte of its length. */
function varintAt(at: usize): u64 {
  let byte = u64(load<u8>(at));
  let value = byte & 127;
  let bytes: u32 = 1;
  for (; byte >= 128; bytes++) value |= ((byte = load<u8>(at + bytes)) & 127) << 7 * bytes;
  return value << 8 | bytes;
}

function readVarint(): u64 {
  const varint = varintAt(cursor);
  cursor += u8(varint);
  return varint >> 8;
}

/** Each read starts where the last one ends, so this works on locals: a global would wait for its store. */
function openRead(at: usize): void {
  const header = inline.always(varintAt(at));
  const own = flags = u32(header >> 8);
  const letters = length = u32(header >> 8 + FLAG_BITS);
  at += u8(header);
  if (own & HAS_STRIPS) {
    const count = inline.always(varintAt(at));
    at += u8(count);
    strips = at += u8(inline.always(varintAt(at)));
    stripsEnd = at += u32(count >> 8) * STRIP_BYTES;
  }
  const sum = own & HAS_QUALITY ? varintAt(at) : u64(0);
  quality = sum >> 8;
  bases = at += u8(sum);
  grades = at += packedBytes(letters) + (own & HAS_DOUBTS ? bitBytes(letters) : 0);
  cursor = at + select<u32>(1 + popcnt(u32(load<u8>(at))) * bitBytes(letters), 0, own & HAS_GRADES);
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

/** How many k-mers the current run has in the first `limit` bases of its read. */
function kmersWithin(limit: u32): u32 {
  return max<i32>(i32(min(runEnd, limit) - runStart - k + 1), 0);
}

/** Leaves the cursor at the next read. */
export function countKmers(address: usize, limit: u32): u32 {
  let kmers: u32 = 0;
  inline.always(openRead(address));
  if (!(flags & HAS_GAPS)) return max<i32>(min(length, limit) - k + 1, 0);
  while (nextRun()) kmers += kmersWithin(limit);
  return kmers;
}

/** Copies the read that was last counted, with so many strips added. Returns where the copy ends. */
export function copyWithStrips(to: usize, read: usize, strips: usize, count: u32): usize {
  store<u8>(to++, load<u8>(read) | u8(HAS_STRIPS));
  while (load<u8>(read++) >= 128) store<u8>(to++, load<u8>(read));
  to = writeVarint(writeVarint(to, count), cursor - read);
  copyVectors(to, strips, count * STRIP_BYTES);
  to += count * STRIP_BYTES;
  copyVectors(to, read, u32(cursor - read));
  return to + cursor - read;
}

/** Adds the k-mers in the first `limit` bases of a read to the block. */
export function addRead(address: usize, limit: u32): void {
  openRead(address);
  while (nextRun()) addRun(bases, runStart, kmersWithin(limit), 0);
}

export function qualitySum(read: usize): f64 {
  openRead(read);
  return f64(quality);
}

/** Where a read's bases are, counted from its start. */
export function basesOffset(read: usize): u32 {
  openRead(read);
  return u32(bases - read);
}

/** The same for its grades. 0 if it has none. */
export function gradesOffset(read: usize): u32 {
  openRead(read);
  return flags & HAS_GRADES ? u32(grades - read) : 0;
}

/** Where a read's bits for doubtful k-mers are, counted from its start. 0 if it has none. */
export function doubtsOffset(read: usize): u32 {
  openRead(read);
  return flags & HAS_DOUBTS ? u32(bases - read) + packedBytes(length) : 0;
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
