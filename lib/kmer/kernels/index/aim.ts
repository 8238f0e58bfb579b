// Lists the words of a shard that k-mers must look at next. A k-mer that has no slot yet is a pending
// query, of 64 bits:
//
//   | 11: its number | 15: its region's offset | 6: bits above its own in the word | 32: the word's address |
import { RANKED_WORD_BYTES } from "../../layout.ts";
import { kmerAt, kmerHigh } from "../superkmer/block.ts";
import { firstBits, localBit, tailBit } from "./hash_levels.ts";
import { held, KMER_HASHES, PENDING, REGIONS, VECTOR_BYTES, workspace } from "../settings.ts";
import { boundsOf, bucketsOf, tailLevelsOf, wordOf, words } from "./shard.ts";

export const PENDING_BYTES: u32 = 8;
// Places in its upper half.
const BIT_MASK: u32 = 63;
const REGION_SHIFT: u32 = 6;
const NUMBER_SHIFT: u32 = 21;

/** K-mers that follow each other and share a bucket: a super-k-mer, as a rule. */
@unmanaged
export class Region {
  /** At first, the address of the bucket's directory entry. */
  firstUnit: u32;
  endUnit: u32;
  part: usize;
  /** Once it is aimed, this is less the number of its first query. */
  position: i16;
  kmers: u16;
}

export const REGION_BYTES: u32 = offsetof<Region>();

export function numberOf(pending: u64): u32 {
  return u32(pending >> 32 + NUMBER_SHIFT);
}

/** Four queries in the first level. `upper` has their upper halves, with all of `bitMask` set. */
function aimFour(to: usize, bits: v128, upper: v128, first: v128, size: v128, bitMask: v128): void {
  const addresses = i32x4.add(first, i32x4.mul(i32x4.shr_u(bits, 6), size));
  upper = v128.andnot(upper, v128.and(bits, bitMask));
  v128.store(to, i32x4.shuffle(addresses, upper, 2, 6, 3, 7), VECTOR_BYTES);
  v128.store(to, i32x4.shuffle(addresses, upper, 0, 4, 1, 5));
}

/** Makes each k-mer of the regions a pending query. Returns the list's end. */
export function aimAtFirstLevel(regionsEnd: usize): usize {
  const base = workspace;
  const first = i32x4.splat(words);
  const size = held(i32x4.splat(RANKED_WORD_BYTES));
  const bitMask = held(i32x4.splat(BIT_MASK));
  const lanes = v128.or(i32x4.shl(i32x4(0, 1, 2, 3), NUMBER_SHIFT), bitMask);
  const nextFour = held(i32x4.splat(4 << NUMBER_SHIFT));
  let number: u32 = 0;
  for (let at = base + REGIONS; at < regionsEnd; at += REGION_BYTES) {
    const region = changetype<Region>(at);
    const firstUnit = region.firstUnit;
    const units = region.endUnit - firstUnit;
    const own = number << NUMBER_SHIFT | u32(at - base - REGIONS) << REGION_SHIFT;
    let upper = i32x4.add(lanes, i32x4.splat(own));
    let hashes = base + KMER_HASHES + u32(region.position) * 4;
    let to = base + PENDING + number * PENDING_BYTES;
    region.position -= i16(number);
    number += region.kmers;
    // Twelve at a time take most super-k-mers in one turn, so this branch is seldom guessed wrong.
    do {
      const third = firstBits(firstUnit, units, v128.load(hashes, 2 * VECTOR_BYTES));
      const second = firstBits(firstUnit, units, v128.load(hashes, VECTOR_BYTES));
      aimFour(to, firstBits(firstUnit, units, v128.load(hashes)), upper, first, size, bitMask);
      upper = i32x4.add(upper, nextFour);
      aimFour(to + 4 * PENDING_BYTES, second, upper, first, size, bitMask);
      upper = i32x4.add(upper, nextFour);
      aimFour(to + 8 * PENDING_BYTES, third, upper, first, size, bitMask);
      upper = i32x4.add(upper, nextFour);
      hashes += 3 * VECTOR_BYTES;
      to += 12 * PENDING_BYTES;
    } while (to < base + PENDING + number * PENDING_BYTES);
  }
  return base + PENDING + number * PENDING_BYTES;
}

function regionOf(base: usize, upper: u32): Region {
  return changetype<Region>(base + REGIONS + (upper % (1 << NUMBER_SHIFT) >> REGION_SHIFT));
}

function positionOf(region: Region, upper: u32): u32 {
  return i32(region.position) + (upper >> NUMBER_SHIFT);
}

function aimOne(to: usize, firstWord: usize, upper: u32, bit: u32): void {
  store<u64>(to, u64((upper | BIT_MASK) ^ (bit & BIT_MASK)) << 32 | u64(wordOf(firstWord, bit)));
}

export function aimAtLocalLevel(level: u32, end: usize): void {
  const base = workspace;
  const firstWord = words;
  for (let at = base + PENDING; at < end; at += PENDING_BYTES) {
    const upper = load<u32>(at, 4);
    const region = regionOf(base, upper);
    const hash = load<u32>(base + positionOf(region, upper) * 4, KMER_HASHES);
    const bit = localBit(region.firstUnit, region.endUnit - region.firstUnit, level, hash);
    aimOne(at, firstWord, upper, bit);
  }
}

/** Returns the list's new end: a k-mer that was never counted can fall through every level. */
export function aimAtTailLevel(level: u32, end: usize): usize {
  let to = workspace + PENDING;
  for (let at = to; at < end; at += PENDING_BYTES) {
    const upper = load<u32>(at, 4);
    const region = regionOf(workspace, upper);
    const part = region.part;
    if (level == tailLevelsOf(part)) continue;
    const low = kmerAt(positionOf(region, upper));
    const bit = tailBit(boundsOf(part, bucketsOf(part) + level), level, low, kmerHigh);
    aimOne(to, words, upper, bit);
    to += PENDING_BYTES;
  }
  return to;
}
