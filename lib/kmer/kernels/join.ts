// Finds the k-mers of a count table in the open shard, which holds them all.
import { shardLoad64 } from "./far.ts";
import { placementAt } from "./hash_build.ts";
import { bucketOf, LOCAL_LEVELS, localBit, tailBit } from "./hash_levels.ts";
import {
  boundsOf,
  bucketsOf,
  partHolding,
  partitionOf,
  partitions,
  slotOf,
  tailLevelsOf,
  wordOf,
  words,
} from "./shard.ts";
import { entryAt, highOf, tableSize } from "./table.ts";

function slotOfEntry(entry: usize): u32 {
  const low = load<u64>(entry);
  const high = highOf(entry);
  const route = placementAt(entry).route;
  const part = partHolding(partitionOf(route), low, high);
  const buckets = bucketsOf(part);
  const bounds = boundsOf(part, bucketOf(route, partitions, buckets));
  for (let level: u32 = 0; level < LOCAL_LEVELS + tailLevelsOf(part); level++) {
    const tail = level - LOCAL_LEVELS;
    const bit = level < LOCAL_LEVELS
      ? localBit(u32(bounds), u32(bounds >> 32) - u32(bounds), level, placementAt(entry).hash)
      : tailBit(boundsOf(part, buckets + tail), tail, low, high);
    const word = wordOf(words, bit);
    const upTo = shardLoad64(word) << u64(~bit);
    if (i64(upTo) < 0) return slotOf(word, upTo);
  }
  return unreachable();
}

/** Writes a slot for each entry. */
export function findEntries(slots: usize): void {
  for (let index: u32 = 0; index < tableSize; index++) {
    store<u32>(slots + index * 4, slotOfEntry(entryAt(index)));
  }
}
