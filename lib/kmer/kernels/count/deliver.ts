// Puts a bucket's posted strips in the order of their places, and into its reads. A strip's rank among
// those places says where it goes, and the next place says how long it is.
import { POSTED_BYTES, STRIP_BYTES, STRIP_FALLS, STRIP_KMERS, WHOLE_READ } from "../../layout.ts";
import { countKmers, cursor, HAS_STRIPS, storeStrip, writeVarint } from "../text/packed.ts";
import { FALLS_SHIFT, NEW_PARTITION, POSTED_FALLS } from "./post.ts";
import { copyVectors } from "../settings.ts";

/** For each 32 places, a word with a bit where a strip starts, and one of how many start before those. */
let starts: usize = 0;
let startsEnd: usize = 0;
let sorted: usize = 0;
let firstSlots: usize = 0;

function startsOf(first: usize, place: u32): usize {
  return first + (place >> 5) * 8;
}

function mark(first: usize, place: u32): void {
  const word = startsOf(first, place);
  store<u32>(word, load<u32>(word) | 1 << place);
}

function rankOf(first: usize, place: u32): u32 {
  const word = startsOf(first, place);
  return load<u32>(word, 4) + popcnt(load<u32>(word) & (1 << place) - 1);
}

/** For a bucket with so many places. `slots` has each partition's first, in 64 bits. */
export function openDelivery(startsAt: usize, sortedAt: usize, slots: usize, places: u32): void {
  starts = startsAt;
  startsEnd = startsOf(starts, places) + 16;
  sorted = sortedAt;
  firstSlots = slots;
  memory.fill(starts, 0, startsEnd - starts);
  mark(starts, places);
}

export function markStrips(from: usize, end: usize): void {
  for (const first = starts; from < end; from += POSTED_BYTES) {
    const low = load<u32>(from);
    if (low != NEW_PARTITION) mark(first, low & ~POSTED_FALLS);
  }
}

export function rankStrips(): void {
  for (let word = starts, rank: u32 = 0; word < startsEnd; word += 8) {
    store<u32>(word, rank, 4);
    rank += popcnt(load<u32>(word));
  }
}

/** Returns false if strips are missing. */
export function sortStrips(from: usize, end: usize): bool {
  const first = starts;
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
    const word = startsOf(first, place);
    const following = u32(
      ctz((u64(load<u32>(word, 8)) << 32 | load<u32>(word)) >> u64(place % 32 + 1)),
    );
    const to = strips + rankOf(first, place) * STRIP_BYTES;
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
    store<u8>(to++, load<u8>(read) | u8(HAS_STRIPS));
    while (load<u8>(read++) >= 128) store<u8>(to++, load<u8>(read));
    to = writeVarint(to, end - first);
    copyVectors(to, sorted + first * STRIP_BYTES, (end - first) * STRIP_BYTES);
    to += (end - first) * STRIP_BYTES;
    copyVectors(to, read, u32(cursor - read));
    to += cursor - read;
    first = end;
  }
  return u32(to - output);
}
