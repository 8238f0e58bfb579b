// Finds the strips of a block's super-k-mers in one bank of an index.
//
// A query takes the first k-mer of a super-k-mer that has no slot yet. Its anchor, or failing that the k-mer
// itself, goes through the perfect hash to a pointer, and that leads to a tig. The hash has some answer for any
// key, so the k-mer is compared with the tig's bases. The k-mers that follow get their slots from the same
// comparison.
//
// Many queries take each step together, without branches. What a step needs of the index is first brought into
// the cache by a short loop of its own, in which the cache misses overlap.
import {
  MAX_LEVELS,
  RANKED_WORD_BYTES,
  STRIP_FALLS,
  STRIP_KMERS,
  STRIP_SLOT_SHIFT,
  TIG_HEAD_BYTES,
} from "../../layout.ts";
import { indexLoad64, indexTouch } from "../far.ts";
import { rankIn, wordWith } from "../ranked_bits.ts";
import {
  CUT_NOTES,
  CUTS,
  FORWARD,
  FOUND,
  highMask,
  k,
  keepLoads,
  lowMask,
  MAX_QUERIES,
  QUERIES,
  QUERY_BYTES,
  UNPLACED,
  workspace,
} from "../settings.ts";
import { adoptBlock, highAt, lowAt, OTHER_STRAND, wordAt } from "../superkmer/block.ts";
import { routeAt } from "../superkmer/minimizers.ts";
import { TIG_OFFSET_SHIFT, TIG_SLOT_MASK, TIG_SLOT_SHIFT } from "../tigs.ts";
import { ANCHOR_MARK, anchorAt, offset, orient, TIED } from "./keys.ts";
import { bitIn, firstLevelWords, nextLevelWords } from "./levels.ts";
import { type Part, partWith } from "./parts.ts";

/** In place of the strip of one k-mer that the index does not have. */
export const NOT_FOUND: u64 = u64.MAX_VALUE << STRIP_SLOT_SHIFT;
/** Leads from a cut to the next of its bank. */
export const NEXT_CUT: u32 = CUT_NOTES - CUTS;

// A query's `kmers` is a cut, of the k-mers that it has still to find, with one more bit.
const KMERS_SHIFT: u32 = 16;
/** The first of them is looked up by itself, and not by its anchor. */
const BY_ITSELF: u32 = 1 << 31;
const OFFSET_SHIFT: u32 = 16;

@unmanaged
export class Query {
  // Its key.
  low: u64;
  high: u64;
  /** What it must read next in the index. Above the address, which of the bits there. */
  target: u64;
  /** The next level of the hash: its words, above its address. */
  level: u64;
  kmers: u32;
  /** The first k-mer's offset, above where it starts in the block on the index's strand. */
  oriented: u32;
  part: Part;
}

function queryAt(address: usize): Query {
  return changetype<Query>(address);
}

function pair(upper: u32, lower: usize): u64 {
  return u64(upper) << 32 | u64(lower);
}

function upperOf(pair: u64): u32 {
  return u32(pair >> 32);
}

function aim(query: Query, number: u32, level: u64, low: u64, high: u64): void {
  const words = upperOf(level);
  const bit = bitIn(number, 0, words, low, high);
  query.target = pair(bit, wordWith(usize(level), bit));
  query.level = pair(nextLevelWords(words), usize(level) + words * RANKED_WORD_BYTES);
}

/** Gives each query its key, aims it at the first level, and lists it. */
function makeKeys(first: usize, end: usize, list: usize): void {
  const block = workspace + FORWARD;
  for (let at = first; at < end; at += QUERY_BYTES, list += 4) {
    const query = queryAt(at);
    const kmers = query.kmers;
    const start = orient(u16(kmers));
    const ownOffset = offset;
    const part = partWith(routeAt(u16(kmers)), block, start);
    const isByItself = kmers & BY_ITSELF | u32(ownOffset == TIED) * BY_ITSELF;
    const low = select(lowAt(block, start), anchorAt(block, start, ownOffset), isByItself);
    const high = select(highAt(block, start), ANCHOR_MARK, isByItself);
    query.low = low;
    if (WIDE) query.high = high;
    query.kmers = kmers | isByItself;
    query.oriented = ownOffset << OFFSET_SHIFT | start;
    query.part = part;
    aim(query, 0, pair(firstLevelWords(part.keys), part.hash), low, high);
    store<usize>(list, at);
  }
}

/** The listed queries whose bit is not set stay in the list. Returns its new end. */
function tryLevel(list: usize, end: usize): usize {
  let sum: u64 = 0;
  for (let at = list; at < end; at += 4) sum += indexLoad64(usize(queryAt(load<usize>(at)).target));
  keepLoads(sum);
  let left = list;
  for (let at = list; at < end; at += 4) {
    const query = load<usize>(at);
    const target = queryAt(query).target;
    store<usize>(left, query);
    left += (~u32(indexLoad64(usize(target))) >> upperOf(target) & 1) * 4;
  }
  return left;
}

/** A query that has been through every level leaves the list. Returns its new end. */
function aimAtLevel(number: u32, list: usize, end: usize): usize {
  let left = list;
  for (let at = list; at < end; at += 4) {
    const query = queryAt(load<usize>(at));
    const level = query.level;
    if (usize(level) + upperOf(level) * RANKED_WORD_BYTES > query.part.hashEnd) continue;
    aim(query, number, level, query.low, WIDE ? query.high : 0);
    store<usize>(left, changetype<usize>(query));
    left += 4;
  }
  return left;
}

function touchTargets(first: usize, end: usize): void {
  let sum = i8x16.splat(0);
  for (let at = first; at < end; at += QUERY_BYTES) {
    sum = v128.or(sum, indexTouch(usize(queryAt(at).target)));
  }
  keepLoads(i64x2.extract_lane(sum, 0));
}

function aimAtPointers(first: usize, end: usize): void {
  for (let at = first; at < end; at += QUERY_BYTES) {
    const query = queryAt(at);
    const part = query.part;
    const target = query.target;
    const bit = rankIn(indexLoad64(usize(target)), upperOf(target)) * part.pointerBits;
    query.target = pair(bit & 7, part.pointers + (bit >> 3));
  }
}

/** A key that is not in the hash gets any tig, or the end of the last. */
function aimAtTigs(first: usize, end: usize): void {
  for (let at = first; at < end; at += QUERY_BYTES) {
    const query = queryAt(at);
    const part = query.part;
    const target = query.target;
    const bits = u32(indexLoad64(usize(target)) >> u64(upperOf(target)));
    const pointer = bits & (1 << part.pointerBits) - 1;
    query.target = pair(u32(pointer < part.tigBytes), part.tigs + min(pointer, part.tigBytes));
  }
}

/** As `wordAt`, in the index. The position may be a little below 0. */
function indexWordAt(bases: usize, position: i32): u64 {
  const address = bases + (position >> 2);
  const shift = u64((position & 3) * 2);
  const word = indexLoad64(address) >> shift;
  return WIDE ? word | indexLoad64(address + 1) << (8 - shift) : word;
}

function isSameKmer(block: usize, start: u32, bases: usize, number: u32): bool {
  const low = (wordAt(block, start) ^ indexWordAt(bases, number)) & lowMask;
  if (!WIDE) return !low;
  return !(low | (wordAt(block, start + 32) ^ indexWordAt(bases, number + 32)) & highMask);
}

/** For how many of the read's next bases the tig has the same. On the other strand, those come before it. */
function sameBases(block: usize, start: u32, bases: usize, number: u32, isForward: bool): u32 {
  const step = select<i32>(k, -STRIP_KMERS, isForward);
  const differs = u32(wordAt(block, start + step) ^ indexWordAt(bases, number + step));
  return select(ctz(differs), clz(differs), isForward) / 2;
}

/** A run of one base has the same k-mer again and again. Gives its copies its strip, and returns their number. */
function repeatStrip(block: usize, position: u32, kmers: u32): u32 {
  let copies: u32 = 0;
  for (let next = position + 1; next < position + kmers; next++, copies++) {
    if (lowAt(block, next) != lowAt(block, position)) break;
    if (highAt(block, next) != highAt(block, position)) break;
    store<u64>(workspace + next * 8, load<u64>(workspace + position * 8, FOUND), FOUND);
  }
  return copies;
}

/** Stores the strips that were found, and keeps the queries that have more to find. Returns their end. */
function compare(first: usize, end: usize): usize {
  const block = workspace + FORWARD;
  let left = first;
  for (let at = first; at < end; at += QUERY_BYTES) {
    const query = queryAt(at);
    const kmers = query.kmers;
    const oriented = query.oriented;
    const target = query.target;
    const start = u32(u16(oriented));
    const isForward = start < OTHER_STRAND;

    // The minimizers of the k-mer and the tig must meet, which tells which of the tig's k-mers it can be.
    const head = indexLoad64(usize(target));
    const bases = usize(target) + TIG_HEAD_BYTES;
    const last = u32(u8(head));
    const aligned = u32(u8(u32(head) >> TIG_OFFSET_SHIFT)) - (oriented >> OFFSET_SHIFT);
    const number = min(aligned, last);
    const firstSlot = u32(head >> TIG_SLOT_SHIFT) & TIG_SLOT_MASK;
    const isFound = upperOf(target) & u32(firstSlot + last < query.part.kmers) &
      u32(isSameKmer(block, start, bases, number));

    const wanted = min<u32>(u8(kmers >> KMERS_SHIFT), STRIP_KMERS) - 1;
    const offered = select(last - number, number, isForward);
    const following = min(sameBases(block, start, bases, number, isForward), min(wanted, offered)) &
      -isFound;
    const lowest = query.part.firstSlot +
      (firstSlot + number - select<u32>(0, following, isForward));
    const strip = lowest << STRIP_SLOT_SHIFT | u32(!isForward) * STRIP_FALLS | following;
    store<u64>(block + u32(u16(kmers)) * 8, select(strip, NOT_FOUND, isFound), FOUND - FORWARD);

    let settled = following + (isFound | u32(kmers >= BY_ITSELF));
    if (oriented >> OFFSET_SHIFT == TIED && !following) {
      settled += repeatStrip(block, u16(kmers), u8(kmers >> KMERS_SHIFT));
    }
    const rest = (kmers & ~BY_ITSELF) + settled - (settled << KMERS_SHIFT);
    queryAt(left).kmers = rest | u32(!settled) * BY_ITSELF;
    left += u32(rest >> KMERS_SHIFT != 0) * QUERY_BYTES;
  }
  return left;
}

/** Stores the strips of a list of cuts at FOUND. `mirror` is that of the block. */
export function probeCuts(cut: usize, mirror: u32): void {
  adoptBlock(mirror);
  const first = workspace + QUERIES;
  const list = workspace + UNPLACED;
  for (let end = first; cut || end > first; end = compare(first, end)) {
    for (; cut && end < first + MAX_QUERIES * QUERY_BYTES; end += QUERY_BYTES) {
      queryAt(end).kmers = load<u32>(cut);
      cut = load<usize>(cut, NEXT_CUT);
    }
    makeKeys(first, end, list);
    let listEnd = tryLevel(list, list + (end - first) / QUERY_BYTES * 4);
    for (let level: u32 = 1; listEnd > list && level < u32(MAX_LEVELS); level++) {
      listEnd = tryLevel(list, aimAtLevel(level, list, listEnd));
    }
    aimAtPointers(first, end);
    touchTargets(first, end);
    aimAtTigs(first, end);
    touchTargets(first, end);
  }
}
