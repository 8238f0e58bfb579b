// Counts k-mers and numbers them: a k-mer's slot is the number of its entry in the table. The commonest
// super-k-mers go in first, so their k-mers get slots that follow each other, and most others share those.
// Each distinct super-k-mer is cut into strips once, and these are posted for every copy of it.
import {
  CELL_OVERFLOW,
  KMERS_PER_MERGED,
  PLACE_BYTES,
  STRIP_KMERS,
  WAITING_PER_MERGED,
} from "../../layout.ts";
import {
  addRun,
  finishBlocks,
  pieceAt,
  pieceCount,
  reverseBlock,
  startBlocks,
} from "../superkmer/block.ts";
import { addLeftover } from "./leftovers.ts";
import { kmersPerList, listTigs } from "./list_tigs.ts";
import {
  COPIES,
  emptyMerger,
  entries as merged,
  isMergerFull,
  mergedEntry,
  used,
  usedCount,
} from "./merge.ts";
import { FALLS_SHIFT, makeReady, POSTED_FALLS, tryPost } from "./post.ts";
import { markSteps, onesFrom } from "./steps.ts";
import { superKmerBytes } from "../superkmer/scatter.ts";
import {
  FALLS,
  held,
  LISTED,
  maxSuperKmer,
  MERGED_BYTES,
  RISES,
  VECTOR_BYTES,
  wholeOf,
  workspace,
} from "../settings.ts";
import {
  addListed,
  COUNT,
  entries,
  ENTRY_BYTES,
  entryAt,
  findListed,
  hasRoom,
  tableSize,
  useSet,
} from "./table.ts";

// A super-k-mer that waits for its slots is a 64-bit word: its place and flip, as in groups.ts, above
// the number of its entry in the merger.
const MERGED_BITS: u64 = 17;

// A strip of a merged super-k-mer is like a posted one, with these in place of its place.
/** A byte of how many k-mers come before it, and one of how many come after. */
const AFTER_SHIFT: u32 = 8;
const IS_LAST: u32 = 1 << 16;
const IS_LEFTOVER: u32 = 1 << 17;
const OWN_BITS: u64 = POSTED_FALLS - 1;

/** Super-k-mers are ranked by the leading zeros of their copies times their k-mers. */
const RANKS: u32 = 32;

let waiting: usize = 0;
let waitingEnd: usize = 0;
let waitingLimit: usize = 0;
let mostKmers: u32 = 0;
let mergedKmers: u32 = 0;
/** The merger's entries, commonest first. */
let ranked: usize = 0;
/** For each entry of the merger, where its strips start. */
let firstStrips: usize = 0;
let strips: usize = 0;
let stripsEnd: usize = 0;
/** They are cut for the reads, and also tell which k-mers are left over. */
let needsStrips: bool = false;
let firstSlot: u32 = 0;
let isFrozen: bool = false;
let onlyFinds: bool = false;
let posts: bool = false;

/** For a merger of up to `size` entries. `words` has one and a half for each. */
export function openNumbering(waitingAt: usize, stripsAt: usize, words: usize, size: u32): void {
  waiting = waitingEnd = waitingAt;
  waitingLimit = waiting + size * WAITING_PER_MERGED * 8;
  mostKmers = size * KMERS_PER_MERGED - maxSuperKmer;
  strips = stripsAt;
  firstStrips = words;
  ranked = words + size * 4;
}

/**
 * For the super-k-mers that follow. `withoutAdding` leaves all k-mers over that are not in the table yet, and
 * without `withPosting` their reads get no strips.
 */
export function startSet(set: u32, withoutAdding: bool, withPosting: bool): void {
  useSet(set);
  onlyFinds = withoutAdding;
  posts = withPosting;
}

function rankOf(entry: usize): u32 {
  return clz(u32(load<u16>(entry, COPIES)) * u32(load<u8>(entry)));
}

/** A counting sort. */
function rankMerged(): void {
  const starts = workspace + LISTED;
  const end = used + usedCount * 4;
  memory.fill(starts, 0, RANKS * 4);
  for (let at = used; at < end; at += 4) {
    const start = starts + rankOf(load<usize>(at)) * 4;
    store<u32>(start, load<u32>(start) + 4);
  }
  for (let at = starts, next = ranked; at < starts + RANKS * 4; at += 4) {
    const bytes = load<u32>(at);
    store<usize>(at, next);
    next += bytes;
  }
  for (let at = used; at < end; at += 4) {
    const entry = load<usize>(at);
    const start = starts + rankOf(entry) * 4;
    const to = load<usize>(start);
    store<usize>(to, entry);
    store<usize>(start, to + 4);
  }
}

/** Lists the block's k-mers for the table. Returns the list's end. */
function listKmers(): usize {
  const lanes = held(i32x4(0, 1, 2, 3));
  const four = held(i32x4.splat(4));
  let end = workspace + LISTED;
  for (let index: u32 = 0, count = pieceCount; index < count; index++) {
    const piece = pieceAt(index);
    const first = u32(load<u16>(piece.tag, COPIES)) << 16 | piece.position;
    let listed = i32x4.add(i32x4.splat(first), lanes);
    let to = end;
    end += u32(piece.kmers) * 4;
    // Sixteen at a time take most super-k-mers in one turn, so this branch is seldom guessed wrong.
    do {
      v128.store(to, listed);
      v128.store(to, listed = i32x4.add(listed, four), VECTOR_BYTES);
      v128.store(to, listed = i32x4.add(listed, four), 2 * VECTOR_BYTES);
      v128.store(to, listed = i32x4.add(listed, four), 3 * VECTOR_BYTES);
      listed = i32x4.add(listed, four);
    } while ((to += 4 * VECTOR_BYTES) < end);
  }
  return end;
}

function firstStripOf(entry: usize): usize {
  return firstStrips + (entry - merged) / MERGED_BYTES * 4;
}

function cutStrips(): void {
  const base = workspace;
  let to = stripsEnd;
  for (let index: u32 = 0, count = pieceCount, first: u32 = 0; index < count; index++) {
    const kmers = u32(pieceAt(index).kmers);
    store<usize>(firstStripOf(pieceAt(index).tag), to);
    let before: u32 = 0;
    do {
      const number = first + before;
      const falls = onesFrom(base + FALLS, number);
      const steps = max(falls, onesFrom(base + RISES, number));
      const length = min(min<u32>(steps + 1, STRIP_KMERS), kmers - before);
      const own = u32(load<usize>(base + number * 4, LISTED) - entries) / ENTRY_BYTES;
      const lowest = firstSlot + own - select<u32>(length - 1, 0, falls);
      const after = kmers - before - length;
      const flags = u32(falls != 0) * POSTED_FALLS | u32(!after) * IS_LAST |
        u32(own >= tableSize) * IS_LEFTOVER;
      store<u64>(to, u64(lowest) << 32 | u64(flags | after << AFTER_SHIFT | before));
      to += 8;
      before += length;
    } while (before < kmers);
    first += kmers;
  }
  stripsEnd = to;
}

function numberBlock(): void {
  const list = workspace + LISTED;
  reverseBlock();
  const end = listKmers();
  // Once a k-mer has been left over, it must never get an entry of this table.
  isFrozen = tableSize > 0 && (isFrozen || !hasRoom(u32(end - list) / 4));
  const before = tableSize;
  if (isFrozen || onlyFinds) findListed(list, end);
  else addListed(list, end);
  if (kmersPerList) listTigs(tableSize - before);
  if (!needsStrips) return;
  markSteps(end);
  cutStrips();
}

function numberOf(copy: u64): u32 {
  return u32(copy) % (1 << u32(MERGED_BITS));
}

function flipOf(copy: u64): u32 {
  return u32(copy) >> u32(MERGED_BITS) & 1;
}

function stripOf(copy: u64, offset: u32): u64 {
  return load<u64>(load<usize>(firstStrips + numberOf(copy) * 4) + offset);
}

function placeOf(copy: u64, strip: u64): u64 {
  return (copy >> MERGED_BITS + 1) + u8(u32(strip) >> flipOf(copy) * AFTER_SHIFT);
}

/** Lists a copy again if it has more strips. */
function keepWaiting(to: usize, copy: u64, strip: u64): usize {
  store<u64>(to, copy);
  return to + u32(!(u32(strip) & IS_LAST)) * 8;
}

/** Like `writeCuts` in scatter.ts, it makes no call. Returns where one is needed. */
function postUsual(at: usize, end: usize, offset: u32): usize {
  const isPosting = posts;
  let kept = waitingEnd;
  for (; at < end; at += 8) {
    const copy = load<u64>(at);
    const strip = stripOf(copy, offset);
    if (u32(strip) & IS_LEFTOVER) break;
    const posted = strip & ~OWN_BITS ^ u64(flipOf(copy) << FALLS_SHIFT);
    if (isPosting && !inline.always(tryPost(posted, placeOf(copy, strip)))) break;
    kept = keepWaiting(kept, copy, strip);
  }
  waitingEnd = kept;
  return at;
}

/** Posts the strip at this offset among each copy's own. A loop over those would end unforeseeably. */
function postWaiting(offset: u32): void {
  const end = waitingEnd;
  for (let at = waitingEnd = waiting; (at = postUsual(at, end, offset)) < end;) {
    const copy = load<u64>(at);
    const strip = stripOf(copy, offset);
    if (u32(strip) & IS_LEFTOVER) {
      const entry = merged + numberOf(copy) * MERGED_BYTES;
      const kmers = u32(load<u8>(entry)) - u8(strip) - u8(strip >> AFTER_SHIFT);
      addLeftover(entry + 1, u8(strip), kmers, placeOf(copy, strip), flipOf(copy));
      waitingEnd = keepWaiting(waitingEnd, copy, strip);
      at += 8;
    } else makeReady(placeOf(copy, strip));
  }
}

/** The table's first entry has this slot. Returns how many entries it has. */
export function finishNumbering(slot: u32): u32 {
  firstSlot = slot;
  rankMerged();
  stripsEnd = strips;
  needsStrips = posts || onlyFinds || isFrozen || !hasRoom(mergedKmers);
  startBlocks(numberBlock);
  for (let at = ranked, end = at + usedCount * 4; at < end; at += 4) {
    const entry = load<usize>(at);
    addRun(entry + 1, 0, load<u8>(entry), u32(entry));
  }
  finishBlocks();
  if (!needsStrips) waitingEnd = waiting;
  for (let offset: u32 = 0; waitingEnd > waiting; offset += 8) postWaiting(offset);
  emptyMerger();
  mergedKmers = 0;
  return tableSize;
}

/** Takes a page of a group. `slot` is as for `finishNumbering`. */
export function listSuperKmers(from: usize, end: usize, slot: u32): void {
  const first = merged;
  while (from < end) {
    let next = waitingEnd;
    let limit = waitingLimit;
    for (; from < end && next < limit; next += 8) {
      const place = load<u64>(from) << MERGED_BITS;
      const body = from + PLACE_BYTES;
      const kmers = u32(load<u8>(body));
      from = body + superKmerBytes(kmers);
      const entry = inline.always(mergedEntry(body));
      const copies = u32(load<u16>(entry, COPIES)) + 1;
      store<u16>(entry, copies, COPIES);
      store<u64>(next, place | u64(u32(entry - first) / MERGED_BYTES));
      if (
        copies == 1 ? (mergedKmers += kmers) > mostKmers || isMergerFull() : copies == u16.MAX_VALUE
      ) {
        limit = next;
      }
    }
    waitingEnd = next;
    if (next >= limit) finishNumbering(slot);
  }
}

/** Writes some entries' cells, and as doubles the counts too large for them. Returns how many of those. */
export function takeCounts(cells: usize, large: usize, first: u32, end: u32): u32 {
  let to = large;
  for (let at = entryAt(first), last = entryAt(end); at < last; at += ENTRY_BYTES) {
    const count = load<f64>(at, COUNT);
    store<u8>(cells++, min<u64>(wholeOf(count), CELL_OVERFLOW));
    if (count < CELL_OVERFLOW) continue;
    store<f64>(to, count);
    to += 8;
  }
  return u32(to - large) / 8;
}
