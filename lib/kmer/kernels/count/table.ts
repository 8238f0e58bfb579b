// The k-mer table of one partition: a dense array of entries, and open addressing over their
// addresses. An entry is 8-byte words:
//
//   low | high (wide kernels only) | count (f64) | extra
//
// When an index is built, `extra` is the k-mer's route and hash. When two read sets are compared,
// it is the count in the second.
import { BLOCK_KMERS } from "../../layout.ts";
import { kmerAt, kmerHigh, pieceAt, pieceCount, reverseBlock } from "../superkmer/block.ts";
import { claim, stateWithRoom } from "../superkmer/buckets.ts";
import { partOf, quickHash, reduce } from "../hashes.ts";
import { tableFull } from "../host.ts";
import { kmerHashAt, routeAt, routePieces } from "../superkmer/minimizers.ts";
import { copyVectors } from "../settings.ts";

const HIGH: u32 = 8;
export const COUNT: u32 = WIDE ? 16 : 8;
export const EXTRA: u32 = COUNT + 8;
export const ENTRY_BYTES: u32 = EXTRA + 8;
const SLOTS_PER_KEY: u32 = 2;
const KEY_BYTES: u32 = COUNT;
/** `addListed` is quickest in a table that could hold this many times its keys. */
const SPARSENESS: u32 = 2;

export let entries: usize = 0;
/** Has room for two words a key; the hash builder borrows it. */
export let slots: usize = 0;
export let tableSize: u32 = 0;
/** Entries before this one are complete, and have no slots. */
let firstOpen: u32 = 0;
let capacity: u32 = 0;
let slotCount: u32 = 0;
let keepsRoutes: bool = false;
let column: u32 = COUNT;

export function openTable(entriesAt: usize, slotsAt: usize, keys: u32, withRoutes: bool): void {
  entries = entriesAt;
  slots = slotsAt;
  capacity = keys;
  keepsRoutes = withRoutes;
}

export function useColumn(number: u32): void {
  column = number ? EXTRA : COUNT;
}

export function entryAt(index: u32): usize {
  return entries + index * ENTRY_BYTES;
}

export function highOf(entry: usize): u64 {
  return WIDE ? load<u64>(entry, HIGH) : 0;
}

/** The slot that holds this k-mer, or the empty one where it belongs. */
function findSlot(low: u64, high: u64): usize {
  let index = reduce(quickHash(low, high), slotCount);
  while (true) {
    const entry = load<usize>(slots + index * 4);
    if (!entry || (load<u64>(entry) == low && (!WIDE || highOf(entry) == high))) {
      return slots + index * 4;
    }
    if (++index == slotCount) index = 0;
  }
}

/** Uses only as many slots as `keys` need, so that small partitions stay in the cache. */
function resize(keys: u32): void {
  slotCount = min(keys, capacity) * SLOTS_PER_KEY;
  memory.fill(slots, 0, slotCount * 4);
  for (let index = firstOpen; index < tableSize; index++) {
    const entry = entryAt(index);
    store<usize>(findSlot(load<u64>(entry), highOf(entry)), entry);
  }
}

/** Promises that no k-mer of the table will come again. */
export function sealTable(expectedKeys: u32): void {
  firstOpen = tableSize;
  resize(expectedKeys + BLOCK_KMERS);
}

export function resetTable(expectedKeys: u32): void {
  tableSize = 0;
  sealTable(expectedKeys);
}

function makeRoom(keys: u32): void {
  const open = tableSize - firstOpen + keys;
  if (tableSize + keys > capacity) tableFull();
  else if (open * SLOTS_PER_KEY > slotCount) resize(open * 2);
}

function findOrAdd(low: u64, high: u64, extra: u64): usize {
  const slot = findSlot(low, high);
  let entry = load<usize>(slot);
  if (!entry) {
    entry = entryAt(tableSize++);
    store<usize>(slot, entry);
    store<u64>(entry, low);
    if (WIDE) store<u64>(entry, high, HIGH);
    store<f64>(entry, 0, COUNT);
    store<u64>(entry, extra, EXTRA);
  }
  return entry;
}

function add(address: usize, amount: f64): void {
  store<f64>(address, load<f64>(address) + amount);
}

export function countBlock(): void {
  makeRoom(BLOCK_KMERS);
  if (keepsRoutes) routePieces();
  else reverseBlock();
  for (let index: u32 = 0; index < pieceCount; index++) {
    const piece = pieceAt(index);
    const weight = f64(piece.tag);
    const route = u64(routeAt(piece.position));
    const end = u32(piece.position) + piece.kmers;
    for (let position = u32(piece.position); position < end; position++) {
      const low = kmerAt(position);
      const extra = keepsRoutes ? route | u64(kmerHashAt(position)) << 32 : 0;
      add(findOrAdd(low, kmerHigh, extra) + column, weight);
    }
  }
}

/** Whether `addListed` can take so many k-mers. */
export function hasRoom(kmers: u32): bool {
  return tableSize + kmers < capacity;
}

/**
 * Counts some k-mers of the block. Each word of the list has a weight above 16 bits of a position, and
 * becomes the address of its entry. Only a collision branches.
 */
export function addListed(list: usize, end: usize): void {
  const wanted = (tableSize + u32(end - list) / 4) * SPARSENESS;
  if (min(wanted, capacity) * SLOTS_PER_KEY > slotCount) resize(tableSize ? wanted * 2 : wanted);
  const first = slots;
  const count = slotCount;
  let next = entryAt(tableSize);
  for (let at = list; at < end; at += 4) {
    const listed = load<u32>(at);
    const low = kmerAt(u16(listed));
    const high = WIDE ? kmerHigh : 0;
    store<u64>(next, low);
    if (WIDE) store<u64>(next, high, HIGH);
    store<f64>(next, 0, COUNT);
    let slot = first + reduce(quickHash(low, high), count) * 4;
    let entry = load<usize>(slot);
    entry = select(entry, next, entry);
    if (load<u64>(entry) != low || highOf(entry) != high) {
      entry = load<usize>(slot = findSlot(low, high));
      entry = select(entry, next, entry);
    }
    store<usize>(slot, entry);
    next += u32(entry == next) * ENTRY_BYTES;
    add(entry + COUNT, f64(i32(listed >> 16)));
    store<usize>(at, entry);
  }
  tableSize = u32(next - entries) / ENTRY_BYTES;
}

/** The same for a table without room. K-mers that it lacks get the addresses that would follow its last. */
export function findListed(list: usize, end: usize): void {
  for (let at = list, beyond = entryAt(tableSize + 1); at < end; at += 4, beyond += ENTRY_BYTES) {
    const listed = load<u32>(at);
    const low = kmerAt(u16(listed));
    const entry = load<usize>(findSlot(low, kmerHigh));
    if (entry) add(entry + COUNT, f64(listed >> 16));
    store<usize>(at, entry ? entry : beyond);
  }
}

/** Leaves it for `addListed` to choose the number of slots. */
export function emptyTable(): void {
  tableSize = firstOpen = slotCount = 0;
}

/** Lists the k-mers of those of some entries that have at least this count. Returns how many. */
export function copyKeys(list: usize, first: u32, end: u32, least: f64): u32 {
  let to = list;
  for (let at = entryAt(first), last = entryAt(end); at < last; at += ENTRY_BYTES) {
    store<u64>(to, load<u64>(at));
    if (WIDE) store<u64>(to, highOf(at), HIGH);
    to += u32(load<f64>(at, COUNT) >= least) * KEY_BYTES;
  }
  return u32(to - list) / KEY_BYTES;
}

/** Writes the number of each listed k-mer's entry, or -1. */
export function findKeys(keys: usize, count: u32, numbers: usize): void {
  if (firstOpen) {
    firstOpen = 0;
    resize(tableSize + 1);
  }
  for (let at: u32 = 0; at < count; at++, keys += KEY_BYTES) {
    const entry = load<usize>(findSlot(load<u64>(keys), highOf(keys)));
    store<i32>(numbers + at * 4, entry ? i32((entry - entries) / ENTRY_BYTES) : -1);
  }
}

/** Empties the table into buckets by k-mer hash, which also divides one minimizer's k-mers. */
export function spillTable(buckets: u32): void {
  for (let index: u32 = 0; index < tableSize; index++) {
    const entry = entryAt(index);
    const bucket = partOf(load<u64>(entry), highOf(entry), buckets);
    copyVectors(claim(bucket, stateWithRoom(bucket), ENTRY_BYTES, 0), entry, ENTRY_BYTES);
  }
  resetTable(slotCount / SLOTS_PER_KEY);
}

/** Sends spilled entries on to buckets of `each` parts, the first of which starts with part `first`. */
export function spillAgain(from: usize, end: usize, parts: u32, first: u32, each: u32): void {
  for (; from < end; from += ENTRY_BYTES) {
    const bucket = (partOf(load<u64>(from), highOf(from), parts) - first) / each;
    copyVectors(claim(bucket, stateWithRoom(bucket), ENTRY_BYTES, 0), from, ENTRY_BYTES);
  }
}

/** Takes only the entries that belong to one of `parts`. */
export function countSpilled(from: usize, end: usize, part: u32, parts: u32): void {
  for (; from < end; from += ENTRY_BYTES) {
    if (partOf(load<u64>(from), highOf(from), parts) != part) continue;
    makeRoom(1);
    const extra = keepsRoutes ? load<u64>(from, EXTRA) : 0;
    const entry = findOrAdd(load<u64>(from), highOf(from), extra);
    add(entry + COUNT, load<f64>(from, COUNT));
    if (!keepsRoutes) add(entry + EXTRA, load<f64>(from, EXTRA));
  }
}
