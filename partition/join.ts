// Gives a table that was counted from some fragments the figures of the index of them all.
import { abundanceAt } from "../lib/index/abundances.ts";
import { MAX_SUPPLY, type SlotFigures } from "../lib/index/shard.ts";
import type { PartitionCounter } from "./counter.ts";

/**
 * Each entry's count becomes its abundance, and `supply` gets its copies in the other fragments.
 * An index that has a supply of its own hands that on. It must be the kernels' open index.
 */
export function joinTable(
  counter: PartitionCounter,
  keys: number,
  wider: SlotFigures,
  supply: Uint8Array,
): void {
  const { counts, wordsPerEntry } = counter;
  const slots = new Uint32Array(counts.buffer, counter.slots, keys);
  counter.kernels.findEntries(counter.slots);
  for (let entry = 0; entry < keys; entry++) {
    const abundance = abundanceAt(wider.abundances, slots[entry]);
    supply[entry] = wider.supply
      ? wider.supply[slots[entry]]
      : Math.min(MAX_SUPPLY, abundance - counts[entry * wordsPerEntry]);
    counts[entry * wordsPerEntry] = abundance;
  }
}
