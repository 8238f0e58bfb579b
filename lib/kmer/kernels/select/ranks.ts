// The ranks of some bytes, without sorting. Each function overwrites the vector that follows them.
import { VECTOR_BYTES } from "../settings.ts";

function lowestLane(bytes: v128): u32 {
  bytes = i8x16.min_u(bytes, i64x2.shuffle(bytes, bytes, 1, 0));
  bytes = i8x16.min_u(bytes, i64x2.shr_u(bytes, 32));
  bytes = i8x16.min_u(bytes, i64x2.shr_u(bytes, 16));
  return i8x16.extract_lane_u(i8x16.min_u(bytes, i64x2.shr_u(bytes, 8)), 0);
}

/** The highest in the second byte, over the lowest. */
function rangeOf(lowest: v128, highest: v128): u32 {
  return u8.MAX_VALUE - lowestLane(v128.not(highest)) << 8 | lowestLane(lowest);
}

export function rangeOfBytes(at: usize, count: u32): u32 {
  const end = at + count;
  let lowest = v128.load8_splat(at);
  let highest = lowest;
  v128.store(end, lowest);
  for (; at < end; at += VECTOR_BYTES) {
    lowest = i8x16.min_u(lowest, v128.load(at));
    highest = i8x16.max_u(highest, v128.load(at));
  }
  return rangeOf(lowest, highest);
}

/** The same, but a byte counts only if the one at its place among the `others` is 255. */
export function rangeWhereFull(at: usize, count: u32, others: usize): u32 {
  const full = i8x16.splat(-1);
  let lowest = full;
  let highest = i8x16.splat(0);
  v128.store(others + count, highest);
  for (const end = at + count; at < end; at += VECTOR_BYTES, others += VECTOR_BYTES) {
    const isFull = i8x16.eq(v128.load(others), full);
    lowest = i8x16.min_u(lowest, v128.or(v128.load(at), v128.not(isFull)));
    highest = i8x16.max_u(highest, v128.and(v128.load(at), isFull));
  }
  return rangeOf(lowest, highest);
}

/**
 * Splits the bytes at a limit below 255. Returns:
 *
 *   | 16: how many are at most the limit | 8: the highest of those | 8: the lowest of the others, or 255 |
 */
export function splitBytes(at: usize, count: u32, limit: u32): u32 {
  const end = at + count;
  const limits = i8x16.splat(i8(limit));
  let lowest = i8x16.splat(-1);
  let highest = i8x16.splat(0);
  let low: u32 = 0;
  v128.store(end, lowest);
  for (; at < end; at += VECTOR_BYTES) {
    const bytes = v128.load(at);
    const isLow = i8x16.le_u(bytes, limits);
    lowest = i8x16.min_u(lowest, v128.or(bytes, isLow));
    highest = i8x16.max_u(highest, v128.and(bytes, isLow));
    low += popcnt(i8x16.bitmask(isLow));
  }
  return low << 16 | rangeOf(lowest, highest);
}

function countBelow(at: usize, end: usize, limit: u32): u32 {
  const limits = i8x16.splat(i8(limit));
  let count: u32 = 0;
  for (; at < end; at += VECTOR_BYTES) {
    count += popcnt(i8x16.bitmask(i8x16.lt_u(v128.load(at), limits)));
  }
  return count;
}

/** Of the n bytes that are not 0, in rising order: element ⌊share·(n−1)⌋. It is 0 if there are none. */
export function quantileOfBytes(at: usize, count: u32, share: f64): u32 {
  const end = at + count;
  v128.store(end, i8x16.splat(-1));
  const zeros = countBelow(at, end, 1);
  if (zeros == count) return 0;
  const rank = zeros + u32(share * f64(count - zeros - 1));
  let value: u32 = 0;
  for (let bit: u32 = 128; bit; bit >>= 1) {
    value = select(value | bit, value, countBelow(at, end, value | bit) <= rank);
  }
  return value;
}
