// The table that tells where each read of a packed batch is, and how much of it a pass uses.
import { STRIP_BYTES, STRIP_FALLS, WHOLE_READ } from "../../layout.ts";
import { k } from "../settings.ts";
import { finishBlocks, startBlocks } from "../superkmer/block.ts";
import {
  addRead,
  countKmers,
  cursor,
  FLAG_BITS,
  flags,
  followingIn,
  HAS_GAPS,
  HAS_MATE,
  HAS_STRIPS,
  length,
  lowestSlotOf,
  storeStrip,
  stripAt,
  strips,
  stripsEnd,
} from "./packed.ts";

/** In most short reads, the three varints before the strips take two bytes, one and one. */
const HEAD_BYTES: u32 = 4;
/** The bit that says that a varint goes on, and that bit in each byte of a head. */
const CONTINUES: u32 = 128;
const CONTINUATIONS: u32 = 0x80808080;

/**
 * A batch's table has 2 * fragments + 1 rows, where fragment f has rows 2f and 2f + 1 whether or not
 * it is a pair.
 */
@unmanaged
export class ReadRow {
  /** How many of its bases to use. */
  length: u32;
  /** The number of its first k-mer in the batch. */
  start: u32;
  /** Where it is among the packed reads. */
  offset: u32;
  /** Where the strips that hold those k-mers start and end, if it has strips. */
  strips: u32;
  stripsEnd: u32;
}

export function rowAt(table: usize, read: u32): ReadRow {
  return changetype<ReadRow>(table + read * offsetof<ReadRow>());
}

/** Shortens, in place, the strip in which these k-mers end. Returns where it ends. */
function trimStrips(at: usize, kmers: u32): usize {
  for (; kmers; at += STRIP_BYTES) {
    const strip = stripAt(at);
    const own = followingIn(strip) + 1;
    if (own > kmers) {
      const falls = u32(strip) & STRIP_FALLS;
      storeStrip(at, lowestSlotOf(strip) + (falls ? own - kmers : 0), falls | kmers - 1);
    }
    kmers -= min(own, kmers);
  }
  return at;
}

/** The same for the last k-mers of strips that end at `at`. Returns where they start. */
function trimFirstStrips(at: usize, kmers: u32): usize {
  while (kmers) {
    const strip = stripAt(at -= STRIP_BYTES);
    const own = followingIn(strip) + 1;
    if (own > kmers) {
      const falls = u32(strip) & STRIP_FALLS;
      storeStrip(at, lowestSlotOf(strip) + (falls ? 0 : own - kmers), falls | kmers - 1);
    }
    kmers -= min(own, kmers);
  }
  return at;
}

/** For any read and limit. Returns its k-mers. */
function describeRead(row: ReadRow, packed: usize, signed: i32): u32 {
  const read = packed + row.offset;
  const limit = signed < 0 ? u32(WHOLE_READ) : u32(signed);
  const own = countKmers(read, limit);
  const skipped = signed < 0 ? countKmers(read, length + signed + k - 1) : 0;
  row.length = min(length, abs(signed));
  row.strips = row.stripsEnd = 0;
  if (flags & HAS_STRIPS) {
    row.strips = u32((skipped ? trimFirstStrips(stripsEnd, own - skipped) : strips) - packed);
    row.stripsEnd = u32((limit < length ? trimStrips(strips, own) : stripsEnd) - packed);
  }
  return own - skipped;
}

/** Its head has HEAD_BYTES, it has no gaps, and it is taken whole or not at all. */
function isUsual(head: u32, limit: i32): bool {
  const isWholeOrSkipped = u32(limit == 0) | u32(limit == WHOLE_READ);
  return (head & (CONTINUATIONS | HAS_STRIPS | HAS_GAPS)) == (CONTINUES | HAS_STRIPS) &&
    isWholeOrSkipped != 0;
}

/**
 * Fills the table. `limits` has a word for each row: the most bases to use, where 0 skips the read. A negative
 * one counts from the read's end, and is for its strips alone.
 */
export function describeBatch(packed: usize, fragments: u32, limits: usize, table: usize): void {
  for (
    let read: u32 = 0, kmers: u32 = 0, offset: u32 = 0, head: u32 = 0;
    read <= 2 * fragments;
    read++
  ) {
    const row = rowAt(table, read);
    row.start = kmers;
    row.offset = offset;
    if (read & 1 ? !(head & HAS_MATE) : read == 2 * fragments) {
      row.length = row.strips = row.stripsEnd = 0;
      continue;
    }
    const limit = load<i32>(limits + read * 4);
    head = load<u32>(packed + offset);
    if (!isUsual(head, limit)) {
      kmers += describeRead(row, packed, limit);
      offset = u32(cursor - packed);
      continue;
    }
    // Every pass does this for every read, and one load takes a third of the time that opening it does.
    const bases = (head % CONTINUES | u32(u8(head >> 8)) * CONTINUES) >> FLAG_BITS & limit;
    const first = offset + HEAD_BYTES;
    const end = first + u32(u8(head >> 16)) * STRIP_BYTES;
    row.length = bases;
    row.strips = first;
    row.stripsEnd = select(end, first, limit);
    kmers += max<i32>(bases - k + 1, 0);
    offset = end + (head >> 24);
  }
}

/** Feeds some fragments of a described batch to `consume`, block by block. */
export function walkReads(
  packed: usize,
  table: usize,
  from: u32,
  to: u32,
  consume: () => void,
): void {
  startBlocks(consume);
  for (let read = 2 * from; read < 2 * to; read++) {
    const row = rowAt(table, read);
    if (row.length) addRead(packed + row.offset, row.length);
  }
  finishBlocks();
}
