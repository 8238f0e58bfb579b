// A read's strips to the slots of its k-mers, and a batch's strips to a list.
import {
  LIST_FOUND,
  LIST_KMERS,
  LIST_OFFSETS,
  LIST_OWNERS,
  LIST_SLOTS,
  LIST_STRIPS,
  LIST_WORDS,
  STRIP_BYTES,
  STRIP_FALLS,
  STRIP_KMERS,
} from "../../layout.ts";
import { fallsMaskOf, followingIn, lowestSlotOf, stripAt } from "../text/packed.ts";
import { rowAt } from "../text/described.ts";
import { held, VECTOR_BYTES, wholeOf, workspace } from "../settings.ts";

/** Each strip is written as if it had the most k-mers, and the next overwrites the excess. */
function writeWords(to: usize, end: usize, from: usize, lanes: v128, four: v128): void {
  for (; to < end; from += STRIP_BYTES) {
    const strip = stripAt(from);
    const following = followingIn(strip);
    const falls = fallsMaskOf(strip);
    const sign = i32x4.splat(falls);
    const step = i32x4.sub(v128.xor(four, sign), sign);
    const first = u32(lowestSlotOf(strip)) + (following + 1 & falls);
    const slots = i32x4.add(i32x4.splat(first), v128.xor(lanes, sign));
    const next = to + (following + 1) * 4;
    const second = i32x4.add(slots, step);
    const third = i32x4.add(second, step);
    v128.store(to, i32x4.add(third, step), 3 * VECTOR_BYTES);
    v128.store(to, third, 2 * VECTOR_BYTES);
    v128.store(to, second, VECTOR_BYTES);
    v128.store(to, slots);
    to = next;
  }
}

function writeDoubles(to: usize, end: usize, from: usize): void {
  for (; to < end; from += STRIP_BYTES) {
    const strip = stripAt(from);
    const following = followingIn(strip);
    const lowest = i64(lowestSlotOf(strip));
    const step = select<f64>(-1, 1, u32(strip) & STRIP_FALLS);
    const first = f64(lowest + select<u32>(following, 0, u32(strip) & STRIP_FALLS));
    const steps = f64x2.splat(2 * step);
    let slots = f64x2.replace_lane(f64x2.splat(first), 1, first + step);
    for (let at: u32 = 0; at < u32(STRIP_KMERS * 8); at += VECTOR_BYTES) {
      v128.store(to + at, slots);
      slots = f64x2.add(slots, steps);
    }
    to += (following + 1) * 8;
  }
}

/**
 * Writes the slot of each k-mer of a fragment of a described batch, as 32-bit words or as doubles, by
 * `bytes`. It may write STRIP_KMERS more.
 */
export function writeSlots(
  packed: usize,
  table: usize,
  fragment: u32,
  slots: usize,
  bytes: u32,
): void {
  const lanes = held(i32x4(0, 1, 2, 3));
  const four = held(i32x4.splat(4));
  for (let read = 2 * fragment; read < 2 * fragment + 2; read++) {
    const row = rowAt(table, read);
    const end = slots + (rowAt(table, read + 1).start - row.start) * bytes;
    if (bytes == 4) writeWords(slots, end, packed + row.strips, lanes, four);
    else writeDoubles(slots, end, packed + row.strips);
    slots = end;
  }
}

/**
 * Of some strips' k-mers, each of which has a byte from `values` on, lists those whose byte is at most `limit`:
 * the slot at LIST_SLOTS, as a double, and the byte at LIST_KMERS. Returns how many.
 */
export function listLowKmers(at: usize, end: usize, values: usize, limit: u32): u32 {
  const list = workspace;
  const limits = i8x16.splat(i8(limit));
  let count: u32 = 0;
  for (; at < end; at += STRIP_BYTES) {
    const strip = stripAt(at);
    const following = followingIn(strip);
    let low = i8x16.bitmask(i8x16.le_u(v128.load(values), limits)) & (2 << following) - 1;
    for (; low; low &= low - 1, count++) {
      const kmer = ctz(low);
      const slot = lowestSlotOf(strip) + select(following - kmer, kmer, u32(strip) & STRIP_FALLS);
      store<f64>(list + count * 8, f64(i64(slot)), LIST_SLOTS);
      store<u32>(list + count * 4, load<u8>(values + kmer), LIST_KMERS);
    }
    values += following + 1;
  }
  return count;
}

/** Once a set's words are fetched for the listed strips: a bit for each k-mer that is in it, at LIST_FOUND. */
export function findFetched(count: u32): void {
  const list = workspace;
  for (let at: u32 = 0; at < count; at++) {
    const bit = wholeOf(load<f64>(list + at * 8, LIST_SLOTS)) % 32;
    const own = (1 << load<u32>(list + at * 4, LIST_KMERS)) - 1;
    store<u32>(list + at * 4, u32(load<u64>(list + at * 8, LIST_WORDS) >> bit) & own, LIST_FOUND);
  }
}

// How far the list of a batch has come.
let nextRead: u32 = 0;
let nextOffset: u32 = 0;

export function startStripList(): void {
  nextRead = nextOffset = 0;
}

/**
 * Lists the next strips of a described batch that have a slot from `first` up to `end`: each one's lowest
 * slot, as a double, its k-mers, its fragment, and where it is. Returns how many, or 0 at the end.
 */
export function listStrips(packed: usize, table: usize, fragments: u32, first: f64, end: f64): u32 {
  const list = workspace;
  const lowest = u64(first) - (STRIP_KMERS - 1);
  const range = u64(end) - lowest;
  let count: u32 = 0;
  for (; nextRead < 2 * fragments; nextRead++) {
    const row = rowAt(table, nextRead);
    const owner = nextRead >> 1;
    let at = max(row.strips, nextOffset);
    const stop = min(row.stripsEnd, at + (LIST_STRIPS - count) * STRIP_BYTES);
    for (; at < stop; at += STRIP_BYTES) {
      const strip = stripAt(packed + at);
      const slot = lowestSlotOf(strip);
      if (slot - lowest >= range) continue;
      store<f64>(list + count * 8, f64(i64(slot)), LIST_SLOTS);
      store<u32>(list + count * 4, followingIn(strip) + 1, LIST_KMERS);
      store<u32>(list + count * 4, owner, LIST_OWNERS);
      store<u32>(list + count * 4, at, LIST_OFFSETS);
      count++;
    }
    if (at >= row.stripsEnd) continue;
    nextOffset = at;
    if (count) break;
    nextRead--;
  }
  return count;
}
