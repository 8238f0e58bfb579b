// Sorts a partition's super-k-mers into groups of bins. Groups share no k-mer, and each is small enough
// for its tables to stay in the second-level cache. A group is a chain of pages.
import {
  BIN_BITS,
  GROUP_PAGE_BYTES,
  GROUP_PAGE_HEADER_BYTES,
  OVERRUN_BYTES,
  SERIAL_BYTES,
} from "../layout.ts";
import { setLoad8 } from "./far.ts";
import { BIN_BYTES, FAR_STEP, STEP_BYTES, superKmerBytes } from "./scatter.ts";
import { VECTOR_BYTES } from "./settings.ts";

const PAGE_MASK: u32 = GROUP_PAGE_BYTES - 1;

export let nextPage: usize = 0;

/** `cursor` will hold where the group's next super-k-mer goes. */
export function startGroup(cursor: usize): void {
  store<usize>(cursor, addPage(0));
}

/** Pages lie at multiples of their size. */
export function startPages(first: usize): void {
  nextPage = first;
}

function addPage(previous: usize): usize {
  const page = nextPage;
  nextPage += GROUP_PAGE_BYTES;
  store<usize>(page, previous);
  return page + GROUP_PAGE_HEADER_BYTES;
}

/** Notes where a page's content ends; returns the page. */
export function closePage(end: usize): usize {
  const page = end & ~PAGE_MASK;
  store<usize>(page, end, 4);
  return page;
}

/** A set of fragments is a bit for each serial. */
export function byteOf(set: usize, read: u64): usize {
  return set + usize(read >> 4);
}

export function bitOf(read: u64): u32 {
  return (u32(read) >> 1) & 7;
}

function copyToGroups(
  from: usize,
  end: usize,
  cursors: usize,
  spareBits: u32,
  added: u64,
  hasSerials: bool,
  serialBytes: u32,
  set: usize,
): void {
  for (let read = added; from < end;) {
    const head = load<u32>(from);
    const cursor = cursors + ((head & 0xff) >> spareBits) * 4;
    let body = from + BIN_BYTES + (hasSerials ? STEP_BYTES : 0);
    let kmers = hasSerials ? head >> 24 : u32(u8(head >> 8));
    if (hasSerials) {
      const step = u32(u16(head >> 8));
      read += step;
      if (step == FAR_STEP) {
        read = added + load<u64>(body);
        body += 8;
        kmers = load<u8>(body);
      }
    }
    const bytes = superKmerBytes(kmers);
    from = body + bytes;
    let to = load<usize>(cursor);
    if (serialBytes) store<u64>(to, read);
    v128.store(to + serialBytes, v128.load(body));
    if (WIDE) v128.store(to + serialBytes, v128.load(body, VECTOR_BYTES), VECTOR_BYTES);
    // The next overwrites one that is not wanted: a branch would be guessed wrong too often.
    let isWanted: u32 = 1;
    if (set) isWanted = (setLoad8(byteOf(set, read)) >> bitOf(read)) & 1;
    to += (serialBytes + bytes) & -isWanted;
    if ((to & PAGE_MASK) > u32(GROUP_PAGE_BYTES - OVERRUN_BYTES)) to = addPage(closePage(to));
    store<usize>(cursor, to);
  }
}

/**
 * Copies the super-k-mers of a chunk, without their bins. `offset` is added to the serials, and is below 0
 * if they have none. Unless `set` is 0, only those whose fragment is in it are taken, and then
 * `serialBytes` may be SERIAL_BYTES, to keep their reads' numbers.
 */
export function groupChunk(
  from: usize,
  end: usize,
  cursors: usize,
  groupBits: u32,
  offset: f64,
  serialBytes: u32,
  set: usize,
): void {
  const spare = BIN_BITS - groupBits;
  const added = 2 * u64(offset);
  // Written out, so that each case is compiled with its own constants.
  if (offset < 0) {
    inline.always(copyToGroups(from, end, cursors, spare, 0, false, 0, 0));
  } else if (!set) {
    inline.always(copyToGroups(from, end, cursors, spare, 0, true, 0, 0));
  } else if (!serialBytes) {
    inline.always(copyToGroups(from, end, cursors, spare, added, true, 0, set));
  } else {
    inline.always(copyToGroups(from, end, cursors, spare, added, true, SERIAL_BYTES, set));
  }
}
