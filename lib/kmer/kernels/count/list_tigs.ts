// Stores the table's k-mers, in the order of their slots. Most overlap the one before on one strand or the
// other, and so extend its tig.
import { highOf, k, reverseVeto } from "../settings.ts";
import { otherStrandOf } from "../superkmer/block.ts";
import { addTig, follows } from "../tigs.ts";
import { ENTRY_BYTES, entryAt } from "./table.ts";

/** The high word of the k-mer that `reverseOf` last returned. */
let reverseHigh: u64 = 0;

/** A stranded count has no other strand, and gets the k-mer as it is. */
function reverseOf(entry: usize): u64 {
  if (WIDE) reverseHigh = highOf(entry);
  if (reverseVeto) return load<u64>(entry);
  const reversed = otherStrandOf(v128.load(entry));
  const last = i64x2.extract_lane(reversed, 1);
  const spare = u64(128 - 2 * k);
  if (!WIDE || k <= 32) return last >>> spare;
  reverseHigh = last >>> spare;
  return i64x2.extract_lane(reversed, 0) >>> spare | last << 64 - spare;
}

/** Adds some entries to the list of tigs that is being written. */
export function listTigs(firstIndex: u32, endIndex: u32): void {
  for (let entry = entryAt(firstIndex), end = entryAt(endIndex); entry < end;) {
    let low = load<u64>(entry);
    let high = highOf(entry);
    const second = entry + ENTRY_BYTES;
    const isForward = follows(load<u64>(second), highOf(second), low, high) |
      follows(reverseOf(second), reverseHigh, low, high);
    low = select(low, reverseOf(entry), isForward);
    high = select(high, reverseHigh, isForward);
    let lastLow = low;
    let lastHigh = high;
    let kmers: u32 = 1;
    for (; (entry += ENTRY_BYTES) < end && kmers < k; kmers++) {
      const reverse = reverseOf(entry);
      const isAsItIs = follows(load<u64>(entry), highOf(entry), lastLow, lastHigh);
      if (!(isAsItIs | follows(reverse, reverseHigh, lastLow, lastHigh))) break;
      lastLow = select(load<u64>(entry), reverse, isAsItIs);
      lastHigh = select(highOf(entry), reverseHigh, isAsItIs);
    }
    addTig(kmers, 0, low, high, lastLow, lastHigh);
  }
}
