// Puts a bucket's posted strips in the order of their places, and into its reads. A strip's rank among
// those places says where it goes, and the next place says how long it is.
import {
  POSTED_BYTES,
  RANKED_BITS,
  RANKED_WORD_BYTES,
  STRIP_BYTES,
  STRIP_FALLS,
  STRIP_KMERS,
  WHOLE_READ,
} from "../../layout.ts";
import { addRanks, rankOf, setBit, wordWith } from "../ranked_bits.ts";
import { copyWithStrips, countKmers, cursor, storeStrip } from "../text/packed.ts";
import { FALLS_SHIFT, NEW_PARTITION, POSTED_FALLS } from "./post.ts";

/** Ranked bits, one for each place of the bucket. Those where a strip starts are set. */
let starts: usize = 0;
let startsEnd: usize = 0;
let sorted: usize = 0;
let firstSlots: usize = 0;

/** For a bucket with so many places. `slots` has each partition's first, in 64 bits. */
export function openDelivery(startsAt: usize, sortedAt: usize, slots: usize, places: u32): void {
  starts = startsAt;
  startsEnd = wordWith(starts, places) + 2 * RANKED_WORD_BYTES;
  sorted = sortedAt;
  firstSlots = slots;
  memory.fill(starts, 0, startsEnd - starts);
  setBit(starts, places);
}

export function markStrips(from: usize, end: usize): void {
  for (const list = starts; from < end; from += POSTED_BYTES) {
    const low = load<u32>(from);
    if (low != NEW_PARTITION) setBit(list, low & ~POSTED_FALLS);
  }
}

export function rankStrips(): void {
  addRanks(starts, startsEnd);
}

/** Returns false if strips are missing. */
export function sortStrips(from: usize, end: usize): bool {
  const list = starts;
  const strips = sorted;
  let lengths: u32 = 0;
  for (let firstSlot: u64 = 0; from < end; from += POSTED_BYTES) {
    const low = load<u32>(from);
    if (low == NEW_PARTITION) {
      firstSlot = load<u64>(firstSlots + load<u32>(from, 4) * 8);
      continue;
    }
    const slot = firstSlot + load<u32>(from, 4);
    const place = low & ~POSTED_FALLS;
    const word = wordWith(list, place);
    const bits = u64(load<u32>(word, RANKED_WORD_BYTES)) << RANKED_BITS | load<u32>(word);
    const following = u32(ctz(bits >> u64(place % RANKED_BITS + 1)));
    const to = strips + rankOf(list, place) * STRIP_BYTES;
    storeStrip(to, slot, (low >> FALLS_SHIFT) * STRIP_FALLS | following);
    lengths |= following;
  }
  return lengths < u32(STRIP_KMERS);
}

/** Copies a batch whose first k-mer has this place, with its strips. Returns the bytes written. */
export function addStrips(output: usize, packed: usize, bytes: u32, place: u32): u32 {
  let to = output;
  for (let read = packed, first = rankOf(starts, place); read < packed + bytes; read = cursor) {
    const end = rankOf(starts, place += countKmers(read, WHOLE_READ));
    to = copyWithStrips(to, read, sorted + first * STRIP_BYTES, end - first);
    first = end;
  }
  return u32(to - output);
}
