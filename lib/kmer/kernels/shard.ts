// The perfect hash as it lies in memory: which part holds a k-mer, and the bitmap with its ranks.
import { PART_WORDS, PARTITION_WORDS, RANKED_WORD_BYTES } from "../layout.ts";
import { kmerAt, kmerHigh } from "./block.ts";
import { partOf } from "./hashes.ts";

@unmanaged
export class Partition {
  firstPart: usize;
  /** 0 if the partition is not in this shard. */
  parts: u32;
}

@unmanaged
export class Part {
  directory: usize;
  buckets: u32;
  tailLevels: u32;
}

let partitionTable: usize = 0;
export let partitions: u32 = 0;
export let words: usize = 0;

export function openIndex(table: usize, partitionCount: u32, rankedWords: usize): void {
  partitionTable = table;
  partitions = partitionCount;
  words = rankedWords;
}

/** Stores each word of a saved bitmap beside its rank. Returns the slot after its last. */
export function rankWords(to: usize, bitmap: usize, count: u32, slot: u32): u32 {
  for (let index: u32 = 0; index < count; index++, to += RANKED_WORD_BYTES) {
    const word = load<u64>(bitmap + index * 8);
    store<u64>(to, word);
    store<u32>(to, slot, 8);
    slot += u32(popcnt(word));
  }
  return slot;
}

export function partitionAt(index: u32): Partition {
  return changetype<Partition>(partitionTable + index * PARTITION_WORDS * 4);
}

export function partHolding(partition: Partition, low: u64, high: u64): Part {
  const index = partition.parts == 1 ? 0 : partOf(low, high, partition.parts);
  return changetype<Part>(partition.firstPart + index * PART_WORDS * 4);
}

export function partAt(partition: Partition, position: u32): Part {
  if (partition.parts == 1) return changetype<Part>(partition.firstPart);
  const low = kmerAt(position);
  return partHolding(partition, low, kmerHigh);
}
