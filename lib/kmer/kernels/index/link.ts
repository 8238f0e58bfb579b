// The second step in building an index: a part's k-mers are linked into tigs, and those are put in order.
// The result depends only on the k-mers and their counts. The counter's own order would not do, since it
// follows the order in which threads happened to take the reads.
import { quickHash, reduce } from "../hashes.ts";
import { highOf, highOverlap, LISTED, lowOverlap, workspace } from "../settings.ts";
import { COUNT_SHIFT, NOTE, RECORD_BYTES } from "./divide.ts";
import { lastOffset, TIED } from "./keys.ts";

/** An entry is a record of divide.ts, and the addresses of the entries before and after it in its tig, or 0. */
const PREVIOUS: u32 = RECORD_BYTES;
const NEXT: u32 = PREVIOUS + 4;
const ENTRY_BYTES: u32 = NEXT + 4;
/** If there is room for so many. With fewer, collisions take much of the time. */
const LINKS_PER_ITEM: u32 = 8;
/** Tigs are ranked by the leading zeros of their first count. */
const RANKS: u32 = 64;

let entries: usize = 0;
let entriesEnd: usize = 0;
/** Open addressing, which each step here and in write_part.ts uses in turn. Each link is an address, or 0. */
let links: usize = 0;
let linksEnd: usize = 0;
let mostLinks: u32 = 0;

/** There must be room for at least two links for each k-mer. */
export function startPart(entriesAt: usize, linksAt: usize, linkRoom: u32): void {
  mostLinks = linkRoom;
  entries = entriesEnd = entriesAt;
  links = linksAt;
}

/** 1 if a k-mer starts as the last one ends, and else 0. */
function follows(low: u64, high: u64, lastLow: u64, lastHigh: u64): u32 {
  const lowDiffers = (low ^ (lastLow >> 2 | lastHigh << 62)) & lowOverlap;
  return u32(!(lowDiffers | (high ^ lastHigh >> 2) & highOverlap));
}

/** Most follow the one before them, and are linked to that until a better k-mer turns up. */
export function addRecords(from: usize, end: usize): void {
  let to = entriesEnd;
  for (let last = from; from < end; last = from, from += RECORD_BYTES, to += ENTRY_BYTES) {
    const isNext = u32(offsetOf(from) + 1 == offsetOf(last)) &
      follows(load<u64>(from), highOf(from), load<u64>(last), highOf(last));
    v128.store(to, v128.load(from));
    if (WIDE) store<u64>(to, load<u64>(from, NOTE), NOTE);
    store<u64>(to, select(to - ENTRY_BYTES, 0, isNext), PREVIOUS);
    store<usize>(select(to - ENTRY_BYTES, to, isNext), select(to, 0, isNext), NEXT);
  }
  entriesEnd = to;
}

export function noteOf(entry: usize): u64 {
  return load<u64>(entry, NOTE);
}

export function offsetOf(entry: usize): u32 {
  return u32(noteOf(entry)) & TIED;
}

export function nextOf(entry: usize): usize {
  return load<usize>(entry, NEXT);
}

function useLinks(count: u32): void {
  linksEnd = links + (count + 1) * 4;
  memory.fill(links, 0, linksEnd - links);
}

/** For up to so many items, which are never more than the k-mers. */
export function clearLinks(items: u32): void {
  useLinks(min(items * LINKS_PER_ITEM, mostLinks));
}

export function firstLink(low: u64, high: u64): usize {
  return links + reduce(quickHash(low, high), u32(linksEnd - links) / 4) * 4;
}

export function nextLink(link: usize): usize {
  return select(link + 4, links, link + 4 < linksEnd);
}

/** The commoner k-mer wins, so that an error does not break the tig of the true sequence. */
function beats(entry: usize, other: usize): bool {
  const count = noteOf(entry) >> COUNT_SHIFT;
  const otherCount = noteOf(other) >> COUNT_SHIFT;
  if (count != otherCount) return count > otherCount;
  const high = highOf(entry);
  return high == highOf(other) ? load<u64>(entry) < load<u64>(other) : high < highOf(other);
}

/** The link to the entry that starts with these k - 1 bases, or the empty one where it belongs. */
function linkToStart(low: u64, high: u64): usize {
  low &= lowOverlap;
  high &= highOverlap;
  let link = firstLink(low, high);
  for (let entry = load<usize>(link); entry; entry = load<usize>(link = nextLink(link))) {
    if ((load<u64>(entry) & lowOverlap) == low && (highOf(entry) & highOverlap) == high) break;
  }
  return link;
}

/** From the entry before it. */
function unlink(entry: usize): void {
  const previous = load<usize>(entry, PREVIOUS);
  if (previous) store<usize>(previous, 0, NEXT);
  store<usize>(entry, 0, PREVIOUS);
}

/**
 * Of the k-mers that end with the same k - 1 bases, and those that start with them, the best two are linked.
 * Those bases must have the minimizer, so a tig has one minimizer, and cannot be a circle.
 */
function linkEntries(): void {
  const end = entriesEnd;
  clearLinks(u32(end - entries) / ENTRY_BYTES);
  for (let entry = entries; entry < end; entry += ENTRY_BYTES) {
    if (offsetOf(entry) >= lastOffset()) continue;
    const link = linkToStart(load<u64>(entry), highOf(entry));
    const rival = load<usize>(link);
    const wins = !rival || beats(entry, rival);
    if (wins) store<usize>(link, entry);
    if (rival) unlink(wins ? rival : entry);
  }
  for (let entry = entries; entry < end; entry += ENTRY_BYTES) {
    if (nextOf(entry) || !offsetOf(entry) || offsetOf(entry) == TIED) continue;
    const high = highOf(entry);
    const next = load<usize>(linkToStart(load<u64>(entry) >> 2 | high << 62, high >> 2));
    if (!next) continue;
    const rival = load<usize>(next, PREVIOUS);
    if (rival && beats(rival, entry)) continue;
    unlink(next);
    store<usize>(next, entry, PREVIOUS);
    store<usize>(entry, next, NEXT);
  }
}

/**
 * Puts each tig's first entry among the links. Where two collide, the better one stays. Then their order does
 * not depend on that in which they came (Amble and Knuth 1974).
 */
function hashFirstEntries(list: usize): void {
  let end = list;
  for (let entry = entries, last = entriesEnd; entry < last; entry += ENTRY_BYTES) {
    store<usize>(end, entry);
    end += u32(!load<usize>(entry, PREVIOUS)) * 4;
  }
  // The number of links decides the order, so it must not depend on the room.
  useLinks(u32(end - list) / 4 * 2);
  for (; list < end; list += 4) {
    const entry = load<usize>(list);
    for (let link = firstLink(load<u64>(entry), highOf(entry)), own = entry; own;) {
      const other = load<usize>(link);
      if (!other || beats(own, other)) {
        store<usize>(link, own);
        own = other;
      }
      link = nextLink(link);
    }
  }
}

function rankStart(entry: usize): usize {
  return workspace + LISTED + u32(clz(noteOf(entry) >> COUNT_SHIFT)) * 4;
}

/**
 * Lists each tig's first entry, and returns the list's end. Common tigs come first. So they get the anchors,
 * and what most reads need lies close together.
 */
export function orderTigs(list: usize): usize {
  linkEntries();
  hashFirstEntries(list);
  let end = links;
  for (let link = links; link < linksEnd; link += 4) {
    const entry = load<usize>(link);
    store<usize>(end, entry);
    end += u32(entry != 0) * 4;
  }

  // A counting sort.
  const starts = workspace + LISTED;
  memory.fill(starts, 0, RANKS * 4);
  for (let link = links; link < end; link += 4) {
    const start = rankStart(load<usize>(link));
    store<u32>(start, load<u32>(start) + 4);
  }
  for (let start = starts; start < starts + RANKS * 4; start += 4) {
    const bytes = load<u32>(start);
    store<usize>(start, list);
    list += bytes;
  }
  for (let link = links; link < end; link += 4) {
    const start = rankStart(load<usize>(link));
    store<usize>(load<usize>(start), load<usize>(link));
    store<usize>(start, load<usize>(start) + 4);
  }
  return list;
}
