// Sorts a partition's super-k-mers into groups of bins. Groups share no k-mer, and each is small enough
// for its tables to stay in the second-level cache. A group is a chain of pages.
import {
  BIN_BITS,
  GROUP_PAGE_BYTES,
  GROUP_PAGE_HEADER_BYTES,
  OVERRUN_BYTES,
  PLACE_BYTES,
} from "../../layout.ts";
import {
  BIN_BYTES,
  FLIP_SHIFT,
  JUMP,
  JUMP_BYTES,
  STEP_BYTES,
  STEP_SHIFT,
  superKmerBytes,
} from "../superkmer/scatter.ts";
import { VECTOR_BYTES } from "../settings.ts";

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

function copyToGroups(
  from: usize,
  end: usize,
  cursors: usize,
  spareBits: u32,
  hasPlaces: bool,
  added: u64,
): void {
  for (let place = added; from < end;) {
    const head = load<u32>(from);
    if (hasPlaces && head == JUMP) {
      place = added + load<u64>(from, 4);
      from += JUMP_BYTES;
      continue;
    }
    const cursor = cursors + ((head & 0xff) >> spareBits) * 4;
    const body = from + BIN_BYTES + u32(hasPlaces) * STEP_BYTES;
    place += head >> STEP_SHIFT;
    const bytes = superKmerBytes(load<u8>(body));
    from = body + bytes;
    let to = load<usize>(cursor);
    store<u64>(to, place << 1 | u64(head >> FLIP_SHIFT & 1));
    v128.store(to + PLACE_BYTES, v128.load(body));
    if (WIDE) v128.store(to + PLACE_BYTES, v128.load(body, VECTOR_BYTES), VECTOR_BYTES);
    to += PLACE_BYTES + bytes;
    if ((to & PAGE_MASK) > u32(GROUP_PAGE_BYTES - OVERRUN_BYTES)) to = addPage(closePage(to));
    store<usize>(cursor, to);
  }
}

/**
 * Copies the super-k-mers of a chunk, without their bins. Each then follows PLACE_BYTES that hold twice
 * its place, with `offset` added, plus 1 if it is flipped. If it has no place, those are arbitrary.
 */
export function groupChunk(
  from: usize,
  end: usize,
  cursors: usize,
  groupBits: u32,
  hasPlaces: bool,
  offset: f64,
): void {
  const spare = BIN_BITS - groupBits;
  // Written out, so that each case is compiled with its own constants.
  if (hasPlaces) inline.always(copyToGroups(from, end, cursors, spare, true, i64(offset)));
  else inline.always(copyToGroups(from, end, cursors, spare, false, 0));
}
