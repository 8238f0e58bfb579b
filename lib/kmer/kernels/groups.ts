// Sorts a partition's records into groups of lanes. Groups share no k-mer, and each is small enough
// for its tables to stay in the second-level cache. A group is a chain of pages.
import { GROUP_PAGE_BYTES, GROUP_PAGE_HEADER_BYTES, LANE_BITS, OVERRUN_BYTES } from "../layout.ts";
import { LANE_BYTES, superKmerBytes } from "./scatter.ts";
import { VECTOR_BYTES } from "./settings.ts";

const PAGE_MASK: u32 = GROUP_PAGE_BYTES - 1;

export let nextPage: usize = 0;

/** `cursor` will hold where the group's next record goes. */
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

/** Notes where a page's records end; returns the page. */
export function closePage(end: usize): usize {
  const page = end & ~PAGE_MASK;
  store<usize>(page, end, 4);
  return page;
}

/** A set of fragments is a bit for each id. */
export function wordOf(fragments: usize, id: u32): usize {
  return fragments + (id >> 5) * 4;
}

/**
 * Copies records, without their lanes and with `idBytesOut` of their ids, to which `firstId` is added.
 * Unless `fragments` is 0, only those whose fragment is in that set are taken.
 */
export function groupRecords(
  from: usize,
  end: usize,
  cursors: usize,
  groupBits: u32,
  idBytes: u32,
  idBytesOut: u32,
  firstId: u32,
  fragments: usize,
): void {
  while (from < end) {
    const cursor = cursors + (u32(load<u8>(from)) >> (LANE_BITS - groupBits)) * 4;
    const id = firstId + load<u32>(from, LANE_BYTES);
    const body = from + LANE_BYTES + idBytes;
    const bytes = superKmerBytes(load<u8>(body));
    from = body + bytes;
    let to = load<usize>(cursor);
    store<u32>(to, id);
    v128.store(to + idBytesOut, v128.load(body));
    if (WIDE) v128.store(to + idBytesOut, v128.load(body, VECTOR_BYTES), VECTOR_BYTES);
    // The next record overwrites one that is not wanted: a branch would be guessed wrong too often.
    let isWanted: u32 = 1;
    if (fragments) isWanted = (load<u32>(wordOf(fragments, id)) >> id) & 1;
    to += (idBytesOut + bytes) & -isWanted;
    if ((to & PAGE_MASK) > u32(GROUP_PAGE_BYTES - OVERRUN_BYTES)) to = addPage(closePage(to));
    store<usize>(cursor, to);
  }
}
