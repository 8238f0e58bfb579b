// Fetches from the open array of counters. The shorter a loop is, the more of its cache misses overlap.
import {
  COPIED,
  LIST_SLOTS,
  LIST_WORDS,
  STRIP_BYTES,
  STRIP_KMERS,
  STRIP_SLOT_SHIFT,
} from "../../layout.ts";
import { addressOf, array, byteLanes, counterBytes, orderOf } from "./counters.ts";
import { countersLoad128, countersLoad64 } from "../far.ts";
import { AFTER_STRIP, followingIn, lowestSlotOf, stripAt } from "../text/packed.ts";
import { type ReadRow, rowAt } from "../text/described.ts";
import { held, keepLoads, VECTOR_BYTES, workspace } from "../settings.ts";

/** The counters of longer reads would push each other out of the cache before they were used. */
const MAX_TOUCHED_STRIPS: u32 = 512;

/**
 * The fewer steps this loop has, the more cache misses overlap. So one shift takes a strip to any byte of its
 * first element.
 */
function touchRead(packed: usize, row: ReadRow, first: usize, spare: u64): v128 {
  let sum = i8x16.splat(0);
  if (row.stripsEnd - row.strips > MAX_TOUCHED_STRIPS * STRIP_BYTES) return sum;
  for (let at = packed + row.strips, end = packed + row.stripsEnd; at < end; at += STRIP_BYTES) {
    sum = v128.or(sum, countersLoad128(u64(first) + (stripAt(at) << AFTER_STRIP >> spare)));
  }
  return sum;
}

/**
 * Brings the elements of some fragments of a described batch into the cache. `list` has their numbers, but any
 * whose mark has the bit `skipped` is left out. 2 to the power `shift` slots share an element.
 */
export function touchCounters(
  packed: usize,
  table: usize,
  marks: usize,
  skipped: u32,
  list: usize,
  count: u32,
  shift: u32,
): void {
  const first = array;
  const spare = AFTER_STRIP + STRIP_SLOT_SHIFT + shift - ctz(counterBytes);
  let sum = i8x16.splat(0);
  for (const end = list + count * 4; list < end; list += 4) {
    if (load<u8>(marks + load<u32>(list)) & skipped) continue;
    const read = 2 * load<u32>(list);
    sum = v128.or(sum, inline.always(touchRead(packed, rowAt(table, read), first, spare)));
    sum = v128.or(
      sum,
      inline.always(touchRead(packed, rowAt(table, read + 1), first, spare)),
    );
  }
  keepLoads(i64x2.extract_lane(sum, 0));
}

/** For each slot in the list: the 64 bits from its element on, where 2 to the power `shift` share one. */
export function fetchListed(count: u32, shift: u32): void {
  const first = i64x2.splat(array);
  const widening = ctz(counterBytes);
  // Added to a whole number, this leaves it in the low bits of the double.
  const bias = f64x2.splat(f64(u64(1) << 52));
  const start = workspace;
  const end = start + count * 8;
  for (let at = start; at < end; at += VECTOR_BYTES) {
    const slots = i64x2.sub(f64x2.add(v128.load(at, LIST_SLOTS), bias), bias);
    v128.store(at, i64x2.add(first, i64x2.shl(i64x2.shr_u(slots, shift), widening)), LIST_WORDS);
  }
  // This loop is kept apart, as it takes half as long again if it also works out the addresses.
  for (let at = start; at < end; at += 8) {
    store<u64>(at, countersLoad64(load<u64>(at, LIST_WORDS)), LIST_WORDS);
  }
}

/** A strip's counters as bytes, where they are wider. Higher ones become 255. */
function narrowed(address: u64): v128 {
  const highest = i16x8.splat(u8.MAX_VALUE);
  let low = countersLoad128(address);
  let high = countersLoad128(address + VECTOR_BYTES);
  if (counterBytes == 4) {
    const most = i32x4.splat(u8.MAX_VALUE);
    const third = i32x4.min_u(countersLoad128(address + 2 * VECTOR_BYTES), most);
    const fourth = i32x4.min_u(countersLoad128(address + 3 * VECTOR_BYTES), most);
    low = i16x8.narrow_i32x4_u(i32x4.min_u(low, most), i32x4.min_u(high, most));
    high = i16x8.narrow_i32x4_u(third, fourth);
  }
  return i8x16.narrow_i16x8_u(i16x8.min_u(low, highest), i16x8.min_u(high, highest));
}

function writeAs(to: usize, at: usize, end: usize, isWide: bool, isCopied: bool): usize {
  const first = array;
  const bytes = isWide ? counterBytes : 1;
  const lanes = byteLanes();
  for (let copy = workspace + COPIED; at < end; at += STRIP_BYTES, copy += STRIP_KMERS * bytes) {
    const strip = stripAt(at);
    const address = isCopied ? u64(copy) : addressOf(first, bytes, strip);
    const order = inline.always(orderOf(strip, lanes));
    v128.store(to, i8x16.swizzle(isWide ? narrowed(address) : countersLoad128(address), order));
    to += followingIn(strip) + 1;
  }
  return to;
}

/**
 * Writes the counter of each k-mer of some strips as a byte, and up to STRIP_KMERS more. Returns where they
 * end. `isCopied` says that the counters are at COPIED, STRIP_KMERS for each strip.
 */
export function writeValues(to: usize, strips: usize, end: usize, isCopied: bool): usize {
  return counterBytes == 1 && !isCopied
    ? inline.always(writeAs(to, strips, end, false, false))
    : writeAs(to, strips, end, counterBytes > 1, isCopied);
}

/** The same where the array is a set: 1 for each k-mer that is in it, and else 0. */
export function writeBits(to: usize, at: usize, end: usize, isCopied: bool): usize {
  const first = u64(array);
  const lanes = byteLanes();
  const byteOfLane = held(i64x2(0, 0x0101010101010101));
  const bitOfLane = held(i64x2.splat(0x8040201008040201));
  const one = held(i8x16.splat(1));
  for (let copy = workspace + COPIED; at < end; at += STRIP_BYTES, copy += STRIP_KMERS) {
    const strip = stripAt(at);
    const slot = lowestSlotOf(strip);
    const bits = countersLoad64(select(u64(copy), first + slot / 8, isCopied)) >> slot % 8;
    const spread = v128.and(i8x16.swizzle(i64x2.splat(bits), byteOfLane), bitOfLane);
    v128.store(to, i8x16.swizzle(i8x16.min_u(spread, one), inline.always(orderOf(strip, lanes))));
    to += followingIn(strip) + 1;
  }
  return to;
}
