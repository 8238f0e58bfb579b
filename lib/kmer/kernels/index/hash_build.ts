// Builds the perfect hash and the counter cells of the k-mers in the table.
import { CELL_OVERFLOW, MAX_TAIL_LEVELS } from "../../layout.ts";
import { bucketOf, localBit, tailBit, UNIT_BITS } from "./hash_levels.ts";
import { COUNT, ENTRY_BYTES, entryAt, EXTRA, highOf, slots, tableSize } from "../count/table.ts";

/** Two bits for each key that reaches a local level: 3.22 bits a key, as 1024ths of a unit. */
const UNITS_PER_1024_KEYS: u64 = 103;
const TAIL_BITS_PER_KEY: u32 = 2;

/** What an entry's `extra` word holds. */
@unmanaged
export class Placement {
  route: u32;
  hash: u32;
}

/** 64-bit words in the bitmap last built. */
export let hashWords: u32 = 0;
/** Two words for each unit: bits that were tried, and bits that were tried twice. */
let tries: usize = 0;
let pendingCount: u32 = 0;

function placementAt(entry: usize): Placement {
  return changetype<Placement>(entry + EXTRA);
}

/** The table's slots are free by now. Their first half holds the bit that each key last tried. */
function bitAddress(bits: usize, index: u32): usize {
  return bits + index * 4;
}

/** The second half lists the keys that have no bit of their own yet. */
function pendingList(): usize {
  return slots + tableSize * 4;
}

function tryBit(units: usize, bit: u32): void {
  const unit = units + (bit / UNIT_BITS) * 8;
  const both = load<u64>(unit);
  const mask = u64(u32(1) << bit);
  store<u64>(unit, both | mask | (both & mask) << 32);
}

// The loops below copy globals to locals, since a global is loaded again after every store.

/** At first all keys are pending, and there is no list. */
function keepCollided(isFirst: bool): void {
  const bits = slots;
  const units = tries;
  const list = pendingList();
  let kept: u32 = 0;
  for (let number: u32 = 0, count = pendingCount; number < count; number++) {
    const index = isFirst ? number : load<u32>(list + number * 4);
    const bit = load<u32>(bitAddress(bits, index));
    store<u32>(list + kept * 4, index);
    kept += (load<u32>(units + (bit / UNIT_BITS) * 8, 4) >> bit) & 1;
  }
  pendingCount = kept;
}

/** Fills the directory's bucket entries; returns the units that they take. */
function planBuckets(directory: usize, buckets: u32, partitions: u32): u32 {
  memory.fill(directory, 0, (buckets + 1) * 4);
  for (let at = entryAt(0), end = entryAt(tableSize); at < end; at += ENTRY_BYTES) {
    const keys = directory + bucketOf(placementAt(at).route, partitions, buckets) * 4;
    store<u32>(keys, load<u32>(keys) + 1);
  }
  let units: u32 = 0;
  for (let at = directory; at <= directory + buckets * 4; at += 4) {
    const keys = load<u32>(at);
    store<u32>(at, units);
    if (keys) units += max<u32>(1, u32((u64(keys) * UNITS_PER_1024_KEYS + 512) >> 10));
  }
  return units;
}

function tryLocalLevel(directory: usize, buckets: u32, partitions: u32, level: u32): void {
  const first = entryAt(0);
  const bits = slots;
  const units = tries;
  const list = pendingList();
  for (let number: u32 = 0, count = pendingCount; number < count; number++) {
    const index = level ? load<u32>(list + number * 4) : number;
    const placement = placementAt(first + index * ENTRY_BYTES);
    const bucket = directory + bucketOf(placement.route, partitions, buckets) * 4;
    const firstUnit = load<u32>(bucket);
    const bit = localBit(firstUnit, load<u32>(bucket, 4) - firstUnit, level, placement.hash);
    store<u32>(bitAddress(bits, index), bit);
    tryBit(units, bit);
  }
  inline.always(keepCollided(!level));
}

function tryTailLevel(level: usize, levelNumber: u32): void {
  for (let number: u32 = 0; number < pendingCount; number++) {
    const index = load<u32>(pendingList() + number * 4);
    const entry = entryAt(index);
    const bit = tailBit(load<u64>(level), levelNumber, load<u64>(entry), highOf(entry));
    store<u32>(bitAddress(slots, index), bit);
    tryBit(tries, bit);
  }
  keepCollided(false);
}

/**
 * Writes the directory, and leaves the bitmap at the start of `work`, which needs two bytes for
 * each key. Returns the number of tail levels.
 */
export function buildHash(directory: usize, buckets: u32, partitions: u32, work: usize): u32 {
  tries = work;
  let units = planBuckets(directory, buckets, partitions);
  memory.fill(tries, 0, (units + 1) * 8);
  pendingCount = tableSize;
  // Written out, so that each level is compiled with its own constants.
  inline.always(tryLocalLevel(directory, buckets, partitions, 0));
  inline.always(tryLocalLevel(directory, buckets, partitions, 1));
  inline.always(tryLocalLevel(directory, buckets, partitions, 2));
  inline.always(tryLocalLevel(directory, buckets, partitions, 3));
  let tailLevels: u32 = 0;
  for (; pendingCount; tailLevels++) {
    if (tailLevels == MAX_TAIL_LEVELS) unreachable();
    const level = directory + (buckets + tailLevels) * 4;
    const added = (pendingCount * TAIL_BITS_PER_KEY) / UNIT_BITS + 1;
    memory.fill(tries + units * 8, 0, (added + 1) * 8);
    units += added;
    store<u32>(level, units, 4);
    tryTailLevel(level, tailLevels);
  }
  hashWords = (units + 1) / 2;
  for (let unit: u32 = 0; unit < hashWords * 2; unit++) {
    store<u32>(work + unit * 4, load<u32>(tries + unit * 8) & ~load<u32>(tries + unit * 8, 4));
  }
  return tailLevels;
}

/**
 * Writes each key's count to the cell of its slot. Counts too large for a cell go to `overflow`,
 * in slot order, which may be the table's slots. Returns how many those are.
 */
export function fillCells(bitmap: usize, cells: usize, overflow: usize): u32 {
  const ranks = bitmap + hashWords * 8;
  for (let word: u32 = 0, rank: u32 = 0; word < hashWords; word++) {
    store<u32>(ranks + word * 4, rank);
    rank += u32(popcnt(load<u64>(bitmap + word * 8)));
  }
  let overflows: u32 = 0;
  const first = entryAt(0);
  const bits = slots;
  for (let index: u32 = 0, keys = tableSize; index < keys; index++) {
    const bit = load<u32>(bitAddress(bits, index));
    const below = load<u64>(bitmap + (bit >> 6) * 8) & ((u64(1) << u64(bit)) - 1);
    const slot = load<u32>(ranks + (bit >> 6) * 4) + u32(popcnt(below));
    const count = min<u64>(u64(i64(load<f64>(first + index * ENTRY_BYTES, COUNT))), CELL_OVERFLOW);
    store<u8>(cells + slot, u8(count));
    if (count < u64(CELL_OVERFLOW)) continue;
    // Placements are no longer needed: the one numbered by the slot remembers its key.
    placementAt(entryAt(slot)).route = index;
    overflows++;
  }
  for (let slot: u32 = 0, to = overflow; to < overflow + overflows * 8; slot++) {
    if (load<u8>(cells + slot) != CELL_OVERFLOW) continue;
    store<f64>(to, load<f64>(entryAt(placementAt(entryAt(slot)).route), COUNT));
    to += 8;
  }
  return overflows;
}
