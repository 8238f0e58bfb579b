// Where a k-mer falls in the bitmap of the perfect hash (BBHash, Limasset et al. 2017, gamma = 2).
//
// A k-mer tries one bit in each level; the first that no other k-mer tried is its own, and its
// slot is that bit's rank. The first four levels of each bucket of minimizers lie side by side, so
// the k-mers along a read share cache lines, both here and in every array of counters.
//
//   | bucket 0                  | bucket 1 | ... | tail level 0 | tail level 1 | ...
//   | 20/32    | 8/32 | 3 | 1   |
//
// Sizes are in units of 32 bits. The directory lists where each bucket and tail level starts.
import { reduce, seededHash } from "../hashes.ts";

export const LOCAL_LEVELS: u32 = 4;
export const UNIT_BITS: u32 = 32;
/** One byte for each local level: its share of a bucket, and the shares before it, in 32nds. */
const LEVEL_SHARES: u32 = 0x01030814;
const LEVEL_STARTS: u32 = 0x1f1c1400;

/** Each level looks at a different product of the k-mer's hash. */
function levelMultiplier(level: u32): u32 {
  return level == 0 ? 1 : level == 1 ? 0x85ebca6b : level == 2 ? 0xc2b2ae35 : 0x27d4eb2f;
}

function byteFor(bytes: u32, level: u32): u32 {
  return (bytes >> (level * 8)) & 0xff;
}

export function localBit(firstUnit: u32, units: u32, level: u32, hash: u32): u32 {
  const start = firstUnit * UNIT_BITS + units * byteFor(LEVEL_STARTS, level);
  return start + reduce(hash * levelMultiplier(level), units * byteFor(LEVEL_SHARES, level));
}

/** `localBit` of four hashes in the first level. */
export function firstBits(firstUnit: u32, units: u32, hashes: v128): v128 {
  const range = i32x4.splat(units * byteFor(LEVEL_SHARES, 0));
  const low = i64x2.extmul_low_i32x4_u(hashes, range);
  const high = i64x2.extmul_high_i32x4_u(hashes, range);
  return i32x4.add(i32x4.splat(firstUnit * UNIT_BITS), i32x4.shuffle(low, high, 1, 3, 5, 7));
}

/** `bounds` is a tail level's directory entry, and above it the next. */
export function tailBit(bounds: u64, number: u32, low: u64, high: u64): u32 {
  const bits = (u32(bounds >> 32) - u32(bounds)) * UNIT_BITS;
  return u32(bounds) * UNIT_BITS + reduce(u32(seededHash(low, high, number)), bits);
}

/** Uses the bits of the route that choosing the partition left over. */
export function bucketOf(route: u32, partitions: u32, buckets: u32): u32 {
  return reduce(route * partitions, buckets);
}
