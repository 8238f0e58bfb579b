// The table in which k-mers are counted: a dense array of entries, and open addressing over their addresses.
// An entry is 8-byte words:
//
//   low | high (wide kernels only) | count (f64) | count in a second set of reads (f64)
import { quickHash, reduce } from "../hashes.ts";
import { ADDED, highOf, workspace } from "../settings.ts";
import { kmerAt, kmerHigh } from "../superkmer/block.ts";

const HIGH: u32 = 8;
export const COUNT: u32 = WIDE ? 16 : 8;
const SECOND_COUNT: u32 = COUNT + 8;
export const ENTRY_BYTES: u32 = SECOND_COUNT + 8;
const LINKS_PER_ENTRY: u32 = 2;
/** `addListed` is quickest in a table that could hold this many times its k-mers. */
const SPARSENESS: u32 = 2;

export let entries: usize = 0;
export let tableSize: u32 = 0;
/** Each is the address of an entry, or 0. */
let links: usize = 0;
let linkCount: u32 = 0;
let capacity: u32 = 0;
let countOffset: u32 = COUNT;

export function openTable(entriesAt: usize, linksAt: usize, kmers: u32): void {
  entries = entriesAt;
  links = linksAt;
  capacity = kmers;
  emptyTable();
}

export function emptyTable(): void {
  tableSize = 0;
  resize(1);
}

/** Chooses which of the two sets of reads is counted. */
export function useSet(set: u32): void {
  countOffset = set ? SECOND_COUNT : COUNT;
}

export function entryAt(index: u32): usize {
  return entries + index * ENTRY_BYTES;
}

/** The link to this k-mer, or the empty one where it belongs. */
function findLink(low: u64, high: u64): usize {
  let index = reduce(quickHash(low, high), linkCount);
  while (true) {
    const entry = load<usize>(links + index * 4);
    if (!entry || (load<u64>(entry) == low && (!WIDE || highOf(entry) == high))) {
      return links + index * 4;
    }
    if (++index == linkCount) index = 0;
  }
}

/** Uses only as many links as so many k-mers need, so that a small table stays in the cache. */
function resize(kmers: u32): void {
  linkCount = min(kmers, capacity) * LINKS_PER_ENTRY;
  memory.fill(links, 0, linkCount * 4);
  for (let index: u32 = 0; index < tableSize; index++) {
    const entry = entryAt(index);
    store<usize>(findLink(load<u64>(entry), highOf(entry)), entry);
  }
}

function add(address: usize, amount: f64): void {
  store<f64>(address, load<f64>(address) + amount);
}

/** Whether `addListed` can take so many k-mers. */
export function hasRoom(kmers: u32): bool {
  return tableSize + kmers < capacity;
}

/**
 * Counts some k-mers of the block. Each word of the list has a weight above 16 bits of a position, and
 * becomes the address of its entry. Each k-mer is written as the next entry, which is kept only if the
 * k-mer is new. So only a collision branches. The new ones are listed at ADDED.
 */
export function addListed(list: usize, end: usize): void {
  const wanted = (tableSize + u32(end - list) / 4) * SPARSENESS;
  if (min(wanted, capacity) * LINKS_PER_ENTRY > linkCount) resize(tableSize ? wanted * 2 : wanted);
  const first = links;
  const count = linkCount;
  const offset = countOffset;
  let next = entryAt(tableSize);
  let added = workspace;
  for (let at = list; at < end; at += 4) {
    const listed = load<u32>(at);
    const low = kmerAt(u16(listed));
    const high = WIDE ? kmerHigh : 0;
    store<u64>(next, low);
    if (WIDE) store<u64>(next, high, HIGH);
    store<u64>(next, 0, COUNT);
    store<u64>(next, 0, SECOND_COUNT);
    let link = first + reduce(quickHash(low, high), count) * 4;
    let entry = load<usize>(link);
    entry = select(entry, next, entry);
    if (load<u64>(entry) != low || highOf(entry) != high) {
      entry = load<usize>(link = findLink(low, high));
      entry = select(entry, next, entry);
    }
    store<usize>(link, entry);
    store<u16>(added, listed, ADDED);
    added += u32(entry == next) * 2;
    next += u32(entry == next) * ENTRY_BYTES;
    add(entry + offset, f64(i32(listed >> 16)));
    store<usize>(at, entry);
  }
  tableSize = u32(next - entries) / ENTRY_BYTES;
}

/** The same, but it adds no entry. K-mers that the table lacks get the addresses that would follow its last. */
export function findListed(list: usize, end: usize): void {
  for (let at = list, beyond = entryAt(tableSize + 1); at < end; at += 4, beyond += ENTRY_BYTES) {
    const listed = load<u32>(at);
    const low = kmerAt(u16(listed));
    const entry = load<usize>(findLink(low, kmerHigh));
    if (entry) add(entry + countOffset, f64(listed >> 16));
    store<usize>(at, entry ? entry : beyond);
  }
}
