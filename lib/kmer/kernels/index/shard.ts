// A shard is the perfect hash of some partitions that follow each other. lib/index/placement.ts
// lays it out.
import { PART_WORDS, PARTITION_WORDS, RANKED_WORD_BYTES } from "../../layout.ts";
import { kmerAt, kmerHigh } from "../superkmer/block.ts";
import { shardLoad32, shardLoad64, shardLoadRank } from "../far.ts";
import { partOf, reduce } from "../hashes.ts";

export let partitions: u32 = 0;
let table: usize = 0;
let firstPartition: u32 = 0;
export let words: usize = 0;

export function openShard(count: u32, first: u32, tableAt: usize, wordsAt: usize): void {
  partitions = count;
  firstPartition = first;
  table = tableAt;
  words = wordsAt;
}

/** The row of a route's partition: its number of parts, above the address of the first. */
export function partitionOf(route: u32): u64 {
  return shardLoad64(table + (reduce(route, partitions) - firstPartition) * PARTITION_WORDS * 4);
}

export function isSplit(partition: u64): bool {
  return partition >> 32 > 1;
}

/** Of a partition that is split. */
export function partAt(partition: u64, position: u32): usize {
  const low = kmerAt(position);
  return usize(partition) + partOf(low, kmerHigh, u32(partition >> 32)) * PART_WORDS * 4;
}

export function directoryOf(part: usize): usize {
  return shardLoad32(part);
}

export function bucketsOf(part: usize): u32 {
  return shardLoad32(part + 4);
}

export function tailLevelsOf(part: usize): u32 {
  return shardLoad32(part + 8);
}

/** Where a directory entry starts, and above that where the next does. */
export function boundsOf(part: usize, entry: u32): u64 {
  return shardLoad64(directoryOf(part) + entry * 4);
}

export function wordOf(first: usize, bit: u32): usize {
  return first + (bit >> 6) * RANKED_WORD_BYTES;
}

/** `upTo` has the word's bits up to one, which is its top bit. Returns its slot, if it is set. */
export function slotOf(word: usize, upTo: u64): u32 {
  return shardLoadRank(word) + u32(popcnt(upTo)) - 1;
}
