// Compares a fragment's counters with a range, and changes them. A strip's counters lie side by side, so
// one vector holds them.
import { COPIED, STRIP_BYTES, STRIP_KMERS } from "../../layout.ts";
import { countersLoad128, countersStore128 } from "../far.ts";
import { fallsMaskOf, followingIn, lowestSlotOf, stripAt } from "../text/packed.ts";
import { rowAt } from "../text/described.ts";
import { held, VECTOR_BYTES, workspace } from "../settings.ts";

// The workspace starts with a 64-bit word for each mate: its k-mers above the range, over those below.
const ABOVE_SHIFT: u64 = 32;

/** Where the array is in the memory of the counters, and the bytes of each. */
export let array: usize = 0;
export let counterBytes: u32 = 0;

export function openCounters(address: usize, bytes: u32): void {
  array = address;
  counterBytes = bytes;
}

export function addressOf(first: usize, bytes: u32, strip: u64): u64 {
  return u64(first) + lowestSlotOf(strip) * bytes;
}

export function byteLanes(): v128 {
  return held(i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15));
}

/** For a swizzle between the order of a strip's k-mers in its read and that of their slots, either way. */
export function orderOf(strip: u64, lanes: v128): v128 {
  const falls = fallsMaskOf(strip);
  const turned = v128.xor(lanes, i8x16.splat(i8(falls)));
  return i8x16.add(turned, i8x16.splat(i8(followingIn(strip) + 1 & falls)));
}

/** A bit for each of a strip's counters that is at least the limit, where they are wider than a byte. */
function wideAtLeast(address: u64, limit: u32): u32 {
  let bits: u32 = 0;
  for (let kmer: u32 = 0; kmer < u32(STRIP_KMERS); kmer += VECTOR_BYTES / counterBytes) {
    const counters = countersLoad128(address + kmer * counterBytes);
    const own = counterBytes == 2
      ? i16x8.bitmask(i16x8.ge_u(counters, i16x8.splat(i16(limit))))
      : i32x4.bitmask(i32x4.ge_u(counters, i32x4.splat(limit)));
    bits |= own << kmer;
  }
  return bits;
}

function compareAs(
  at: usize,
  end: usize,
  from: u32,
  to: u32,
  isWide: bool,
  isCopied: bool,
): u64 {
  const first = array;
  const bytes = isWide ? counterBytes : 1;
  const low = i8x16.splat(i8(from));
  const high = i8x16.splat(i8(to));
  let below: u32 = 0;
  let above: u32 = 0;
  for (let copy = workspace + COPIED; at < end; at += STRIP_BYTES, copy += STRIP_KMERS * bytes) {
    const strip = stripAt(at);
    const address = isCopied ? u64(copy) : addressOf(first, bytes, strip);
    const own = (2 << followingIn(strip)) - 1;
    const counters = countersLoad128(address);
    below += popcnt(
      own & ~(isWide ? wideAtLeast(address, from) : i8x16.bitmask(i8x16.ge_u(counters, low))),
    );
    above += popcnt(
      own & (isWide ? wideAtLeast(address, to) : i8x16.bitmask(i8x16.ge_u(counters, high))),
    );
  }
  return u64(to ? above : 0) << ABOVE_SHIFT | below;
}

/** For a fragment of a described batch. The range is `from` up to `to`, where a `to` of 0 is no limit. */
export function compareCounters(
  packed: usize,
  table: usize,
  fragment: u32,
  from: u32,
  to: u32,
): void {
  for (let mate: u32 = 0; mate < 2; mate++) {
    const row = rowAt(table, 2 * fragment + mate);
    const strips = packed + row.strips;
    const end = packed + row.stripsEnd;
    // Written out, so that each case is compiled with its own constants.
    store<u64>(
      workspace + mate * 8,
      counterBytes == 1
        ? inline.always(compareAs(strips, end, from, to, false, false))
        : inline.always(compareAs(strips, end, from, to, true, false)),
    );
  }
}

/** Adds to a mate's counts, for strips whose counters have been copied to COPIED, STRIP_KMERS for each. */
export function compareCopied(mate: u32, strips: usize, end: usize, from: u32, to: u32): void {
  const counts = compareAs(strips, end, from, to, counterBytes > 1, true);
  store<u64>(workspace + mate * 8, load<u64>(workspace + mate * 8) + counts);
}

/**
 * Adds to those counters of some strips that are in the `span` values from `from` on. They must be bytes,
 * and no other thread may write to them. It stops at a strip with one just below, if asked. Returns where.
 */
export function addToBytes(
  at: usize,
  end: usize,
  amount: i32,
  from: u32,
  span: u32,
  stopsBelow: bool,
): usize {
  const first = array;
  const lanes = byteLanes();
  const amounts = i8x16.splat(i8(amount));
  const lowest = i8x16.splat(i8(from));
  const last = i8x16.splat(i8(span - 1));
  const justBelow = i8x16.splat(i8(from - 1));
  for (; at < end; at += STRIP_BYTES) {
    const strip = stripAt(at);
    const address = addressOf(first, 1, strip);
    const counters = countersLoad128(address);
    const own = i8x16.le_u(lanes, i8x16.splat(i8(followingIn(strip))));
    if (stopsBelow && v128.any_true(v128.and(own, i8x16.eq(counters, justBelow)))) break;
    const changed = v128.and(own, i8x16.le_u(i8x16.sub(counters, lowest), last));
    countersStore128(address, i8x16.add(counters, v128.and(changed, amounts)));
  }
  return at;
}
