// Text to packed reads, whose layout is drawn in packed.ts.
import { GRADE_NO_BASE } from "../../layout.ts";
import { findDoubts } from "./doubts.ts";
import { writeGrades } from "./grades.ts";
import { mix, MULTIPLIER_A } from "../hashes.ts";
import {
  bitBytes,
  FLAG_BITS,
  HAS_DOUBTS,
  HAS_GAPS,
  HAS_GRADES,
  HAS_MATE,
  HAS_QUALITY,
  packedBytes,
  writeVarint,
} from "./packed.ts";
import { held, k, VECTOR_BYTES } from "../settings.ts";
import {
  basesByLowNibble,
  basesOf,
  firstBytes,
  isFastq,
  LOWER_CASE_BIT,
  qualitiesOf,
  recordAt,
  type TextRecord,
  usableBytes,
} from "./text.ts";
import { copyReversed, copyTurned } from "./turn.ts";

// Figures of the last batch.
export let packedBases: u32 = 0;
export let packedKmers: u32 = 0;
export let mostKmers: u32 = 0;
export let hasEmptyFragment: bool = false;
/** A sum over the reads, so that neither their order, nor their pairing, nor turning changes it. */
export let packedDigest: u64 = 0;
/** The same sum over the mates that were turned. */
export let turnedDigest: u64 = 0;

let readDigest: u64 = 0;

function digested(digest: u64, word: u32): u64 {
  return rotl<u64>((digest ^ u64(word)) * MULTIPLIER_A, 29);
}

/** Returns whether any base is unusable. Bits 1 and 2 of a letter are its code: A 0, C 1, T and U 2, G 3. */
function packBases(to: usize, bases: usize, qualities: usize, length: u32, minQuality: u32): bool {
  const byLowNibble = held(basesByLowNibble());
  const lowerCase = held(i8x16.splat(LOWER_CASE_BIT));
  const nibble = held(i8x16.splat(15));
  const codeBits = held(i8x16.splat(6));
  // Multiplying by the one joins two codes in the upper byte of their lane, and by the other two such pairs.
  const toPairs = held(i16x8.splat(1 << 8 | 1 << 2));
  const toFours = held(i16x8(1, 16, 1, 16, 1, 16, 1, 16));
  const lowBytes = held(i8x16(0, 4, 8, 12, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0));
  const lowest = i8x16.splat(i8(minQuality));
  let inside = i8x16.splat(-1);
  let gaps = i8x16.splat(0);
  let digest = u64(length);
  for (let at: u32 = 0; at < length; at += VECTOR_BYTES) {
    if (length - at < VECTOR_BYTES) inside = firstBytes(length - at);
    const letters = v128.or(v128.load(bases + at), lowerCase);
    let usable = v128.and(
      inside,
      i8x16.eq(letters, v128.swizzle(byLowNibble, v128.and(letters, nibble))),
    );
    if (minQuality) usable = v128.and(usable, i8x16.ge_u(v128.load(qualities + at), lowest));
    gaps = v128.or(gaps, v128.xor(usable, inside));
    const codes = i16x8.shr_u(v128.and(v128.and(letters, usable), codeBits), 1);
    const pairs = i16x8.shr_u(i16x8.mul(codes, toPairs), 8);
    const word = i32x4.extract_lane(v128.swizzle(i32x4.dot_i16x8_s(pairs, toFours), lowBytes), 0);
    store<u32>(to + at / 4, word);
    digest = digested(digest, word);
  }
  readDigest = digest;
  return v128.any_true(gaps);
}

/** Lists the stretches between gaps that are long enough to hold a k-mer. */
function writeRuns(to: usize, bases: usize, qualities: usize, length: u32, minQuality: u32): usize {
  let start: u32 = 0;
  let listedTo: u32 = 0;
  for (let at: u32 = 0; at <= length; at += VECTOR_BYTES) {
    const usable = usableBytes(bases + at, qualities + at, minQuality);
    let gaps = i8x16.bitmask(v128.not(v128.and(usable, firstBytes(length - at))));
    for (; gaps; gaps &= gaps - 1) {
      const gap = at + ctz(gaps);
      if (gap - start >= k) {
        to = writeVarint(writeVarint(to, gap - start), start - listedTo);
        readDigest = digested(digested(readDigest, start), gap);
        packedKmers += gap - start - k + 1;
        listedTo = gap;
      }
      start = gap + 1;
    }
  }
  readDigest = digested(readDigest, length);
  return writeVarint(to, 0);
}

function sumInHalves(scores: v128): v128 {
  const fours = i32x4.extadd_pairwise_i16x8_u(i16x8.extadd_pairwise_i8x16_u(scores));
  return i64x2.add(i64x2.extend_low_i32x4_u(fours), i64x2.extend_high_i32x4_u(fours));
}

function sumQualities(qualities: usize, length: u32): u64 {
  const end = qualities + (length & -VECTOR_BYTES);
  let sums = sumInHalves(v128.and(v128.load(end), firstBytes(length % VECTOR_BYTES)));
  for (let at = qualities; at < end; at += VECTOR_BYTES) {
    sums = i64x2.add(sums, sumInHalves(v128.load(at)));
  }
  return i64x2.extract_lane(sums, 0) + i64x2.extract_lane(sums, 1);
}

function packRead(
  to: usize,
  record: TextRecord,
  bases: usize,
  qualities: usize,
  phred: u32,
  minQuality: u32,
  costs: usize,
  grades: u32,
): usize {
  const header = to;
  const length = record.bases;
  const hasQuality = phred != 0 && isFastq(record);
  const flags = (record.hasMate ? HAS_MATE : 0) | (hasQuality ? HAS_QUALITY : 0);
  to = writeVarint(to, u64(length) << FLAG_BITS | flags);
  if (hasQuality) {
    // Solexa scores go down to -5.
    const sum = i64(sumQualities(qualities, length)) - i64(length) * i64(phred);
    to = writeVarint(to, max<i64>(sum, 0));
  }
  const lowestUsable = hasQuality && minQuality ? phred + minQuality : 0;
  const hasGaps = packBases(to, bases, qualities, length, lowestUsable);
  to += packedBytes(length);
  if (hasQuality && costs && findDoubts(to, bases, qualities, length, phred, costs)) {
    store<u8>(header, load<u8>(header) | u8(HAS_DOUBTS));
    to += bitBytes(length);
  }
  const possible = (hasGaps ? GRADE_NO_BASE : 0) | (hasQuality ? ~GRADE_NO_BASE : 0);
  if (grades & possible) {
    const start = to;
    to = writeGrades(start, bases, qualities, length, phred, lowestUsable, grades & possible);
    if (to > start) store<u8>(header, load<u8>(header) | u8(HAS_GRADES));
  }
  if (hasGaps) {
    store<u8>(header, load<u8>(header) | u8(HAS_GAPS));
    to = writeRuns(to, bases, qualities, length, lowestUsable);
  } else if (length >= k) {
    packedKmers += length - k + 1;
  }
  return to;
}

/**
 * Returns the bytes written. `phred` is the offset of single reads and first mates, and with 0 their qualities
 * are ignored. With `costs` 0, no k-mer is doubtful. `grades` are those to note. Unless `turned` is 0, second
 * mates are packed as their reverse complement, and it has room for the text of one.
 */
export function pack(
  packed: usize,
  table: usize,
  reads: u32,
  phred: u32,
  secondPhred: u32,
  minQuality: u32,
  costs: usize,
  grades: u32,
  turned: usize,
): u32 {
  packedBases = packedKmers = mostKmers = 0;
  hasEmptyFragment = false;
  packedDigest = turnedDigest = 0;
  let to = packed;
  let kmersBeforeFragment: u32 = 0;
  let isSecond = false;
  for (let row: u32 = 0; row < reads; row++) {
    const record = recordAt(table, row);
    const offset = isSecond ? secondPhred : phred;
    const start = to;
    const kmersBeforeRead = packedKmers;
    to = packRead(
      start,
      record,
      basesOf(record),
      qualitiesOf(record),
      offset,
      minQuality,
      costs,
      grades,
    );
    packedBases += record.bases;
    packedDigest += mix(readDigest);
    if (isSecond && turned) {
      // It was packed as it came only for the digests.
      turnedDigest += mix(readDigest);
      packedKmers = kmersBeforeRead;
      const qualities = turned + record.bases;
      copyTurned(turned, basesOf(record), record.bases);
      if (isFastq(record)) copyReversed(qualities, qualitiesOf(record), record.bases);
      to = packRead(start, record, turned, qualities, offset, minQuality, costs, grades);
    }
    mostKmers = max(mostKmers, packedKmers - kmersBeforeFragment);
    isSecond = record.hasMate != 0;
    if (isSecond) continue;
    if (packedKmers == kmersBeforeFragment) hasEmptyFragment = true;
    kmersBeforeFragment = packedKmers;
  }
  return u32(to - packed);
}
