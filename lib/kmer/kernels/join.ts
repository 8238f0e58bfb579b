// Finds the k-mers of a count table in an index that holds them all.
import { RANKED_WORD_BYTES } from "../layout.ts";
import { placementAt } from "./hash_build.ts";
import { bucketOf, LOCAL_LEVELS, localBit, tailBit } from "./hash_levels.ts";
import { reduce } from "./hashes.ts";
import { partHolding, partitionAt, partitions, words } from "./shard.ts";
import { entryAt, highOf, tableSize } from "./table.ts";

function slotOfEntry(entry: usize): u32 {
  const low = load<u64>(entry);
  const high = highOf(entry);
  const route = placementAt(entry).route;
  const part = partHolding(partitionAt(reduce(route, partitions)), low, high);
  const bucket = part.directory + bucketOf(route, partitions, part.buckets) * 4;
  const firstUnit = load<u32>(bucket);
  const units = load<u32>(bucket, 4) - firstUnit;
  for (let level: u32 = 0; level < LOCAL_LEVELS + part.tailLevels; level++) {
    const tail = level - LOCAL_LEVELS;
    const bit = level < LOCAL_LEVELS
      ? localBit(firstUnit, units, level, placementAt(entry).hash)
      : tailBit(part.directory + (part.buckets + tail) * 4, tail, low, high);
    const word = words + (bit >> 6) * RANKED_WORD_BYTES;
    const upToBit = load<u64>(word) << u64(~bit);
    if (i64(upToBit) < 0) return load<u32>(word, 8) + u32(popcnt(upToBit)) - 1;
  }
  return unreachable();
}

/** Writes a slot for each entry. */
export function findEntries(slots: usize): void {
  for (let index: u32 = 0; index < tableSize; index++) {
    store<u32>(slots + index * 4, slotOfEntry(entryAt(index)));
  }
}
