// Finds the strips of a block's super-k-mers in one bank of an index.
//
// A query takes the first k-mer of a super-k-mer that has no slot yet. Its anchor, or failing that the k-mer
// itself, goes through the perfect hash to a pointer, and that gives a slot. The hash has some answer for any
// key, so the k-mer is compared with the bases at that slot. The k-mers that follow get their slots from the
// same comparison.
//
// Many queries take each step together, in loops without branches, so that their cache misses overlap.
import {
  MAX_LEVELS,
  RANKED_BITS,
  RANKED_WORD_BYTES,
  STRIP_FALLS,
  STRIP_KMERS,
  STRIP_SLOT_SHIFT,
} from "../../layout.ts";
import { indexLoad64 } from "../far.ts";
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
import { type Cut, routeAt } from "../superkmer/minimizers.ts";
import { ANCHOR_MARK, anchorAt, leadOf, offset, orient, TIED } from "./keys.ts";
import { bitIn, firstLevelWords, nextLevelWords } from "./levels.ts";
import { type Part, partWith } from "./parts.ts";

/** In place of the strip of one k-mer that the index does not have. */
export const NOT_FOUND: u64 = u64.MAX_VALUE << STRIP_SLOT_SHIFT;
/** Leads from a cut to the next of its bank. */
export const NEXT_CUT: u32 = CUT_NOTES - CUTS;

@unmanaged
class Query {
  // Its key.
  low: u64;
  high: u64;
  /** What the last step loaded from the index. */
  loaded: u64;
  part: Part;
  // The positions in the block that it has still to find.
  position: u16;
  end: u16;
  /** Where the first of those k-mers starts on the index's strand. */
  start: u16;
  lead: u8;
  byAnchor: bool;
  // The level of the hash that it is at, and its bit there.
  firstWord: u32;
  words: u32;
  bit: u32;
  /** Within its part. */
  slot: u32;
  /** Where that slot's k-mer starts among the part's bases. */
  base: u32;
  /** How many more k-mers the tig has, in the direction of the read. */
  room: u32;
}

function queryAt(address: usize): Query {
  return changetype<Query>(address);
}

function makeKeys(first: usize, end: usize): void {
  const block = workspace + FORWARD;
  for (let at = first, unplaced = workspace + UNPLACED; at < end; at += QUERY_BYTES) {
    const query = queryAt(at);
    const start = orient(query.position);
    const low = lowAt(block, start);
    const high = highAt(block, start);
    const part = partWith(routeAt(query.position), low, high);
    const byAnchor = (i32(query.byAnchor) & i32(offset != TIED)) != 0;
    query.low = select(anchorAt(block, start, offset), low, byAnchor);
    if (WIDE) query.high = select(ANCHOR_MARK, high, byAnchor);
    query.part = part;
    query.start = u16(start);
    query.lead = u8(leadOf(offset));
    query.byAnchor = byAnchor;
    query.firstWord = 0;
    query.words = firstLevelWords(part.keys);
    store<usize>(unplaced, at);
    unplaced += 4;
  }
}

/** Takes the listed queries through one level of the hash. Those whose bit is not set stay in the list. */
function tryLevel(level: u32, list: usize, end: usize): usize {
  for (let at = list; at < end; at += 4) {
    const query = queryAt(load<usize>(at));
    query.bit = bitIn(level, query.firstWord, query.words, query.low, WIDE ? query.high : 0);
    query.loaded = wordWith(query.part.hash, query.bit);
  }
  for (let at = list; at < end; at += 4) {
    const query = queryAt(load<usize>(at));
    query.loaded = indexLoad64(usize(query.loaded));
  }
  let left = list;
  for (let at = list; at < end; at += 4) {
    const query = queryAt(load<usize>(at));
    const hasNext =
      (query.firstWord += query.words) + (query.words = nextLevelWords(query.words)) <=
        query.part.hashWords;
    store<usize>(left, changetype<usize>(query));
    left += (~u32(query.loaded) >> query.bit & u32(hasNext)) * 4;
  }
  return left;
}

/** A key that is not in the hash gets any slot, or the one after the last. */
function followPointers(first: usize, end: usize): void {
  for (let at = first; at < end; at += QUERY_BYTES) {
    const query = queryAt(at);
    const part = query.part;
    const bit = u64(rankIn(query.loaded, query.bit)) * part.pointerBits;
    const word = u32(indexLoad64(part.pointers + usize(bit >> 3)) >> (bit & 7));
    query.slot = min((word & (1 << part.pointerBits) - 1) - query.lead, part.kmers);
  }
  for (let at = first; at < end; at += QUERY_BYTES) {
    const query = queryAt(at);
    query.loaded = indexLoad64(wordWith(query.part.starts, query.slot));
  }
}

function isForward(query: Query): bool {
  return u32(query.start) < OTHER_STRAND;
}

function findTigs(first: usize, end: usize): void {
  for (let at = first; at < end; at += QUERY_BYTES) {
    const query = queryAt(at);
    const bit = query.slot % RANKED_BITS;
    const own = u32(query.loaded);
    const step = select<i32>(RANKED_WORD_BYTES, -RANKED_WORD_BYTES, isForward(query));
    const beside = u32(indexLoad64(wordWith(query.part.starts, query.slot) + step));
    const later = (u64(beside) << 32 | own) >> u64(bit + 1);
    const upTo = (u64(own) << 32 | beside) << u64(RANKED_BITS - 1 - bit);
    query.room = u32(select(ctz(later), clz(upTo), isForward(query)));
    const tigsBefore = rankIn(query.loaded, bit) + (own >> bit & 1) - 1;
    query.base = query.slot + (k - 1) * tigsBefore;
  }
  let sum: u64 = 0;
  for (let at = first; at < end; at += QUERY_BYTES) {
    sum += indexLoad64(queryAt(at).part.bases + (queryAt(at).base >> 2) + 3);
  }
  keepLoads(sum);
}

/** As `wordAt`, in the index. The position may be a little below 0. */
function indexWordAt(bases: usize, position: i32): u64 {
  const address = bases + (position >> 2);
  const shift = u64((position & 3) * 2);
  const word = indexLoad64(address) >> shift;
  return WIDE ? word | indexLoad64(address + 1) << (8 - shift) : word;
}

function hasKmer(block: usize, query: Query): bool {
  const bases = query.part.bases;
  let differs = (wordAt(block, query.start) ^ indexWordAt(bases, query.base)) & lowMask;
  if (WIDE) {
    differs |= (wordAt(block, u32(query.start) + 32) ^ indexWordAt(bases, query.base + 32)) &
      highMask;
  }
  return (i32(!differs) & i32(query.slot < query.part.kmers)) != 0;
}

/** How many of the next k-mers go on as the tig does. On the other strand, those come before it. */
function followingOf(block: usize, query: Query): u32 {
  const step = select<i32>(k, -STRIP_KMERS, isForward(query));
  const differs = u32(
    wordAt(block, u32(query.start) + step) ^ indexWordAt(query.part.bases, query.base + step),
  );
  const same = select(ctz(differs), clz(differs), isForward(query)) / 2;
  return min(min(same, query.room), min<u32>(u32(query.end - query.position), STRIP_KMERS) - 1);
}

/** Stores the strips that were found, and keeps the queries that have more to find. Returns their end. */
function compare(first: usize, end: usize): usize {
  const block = workspace + FORWARD;
  let left = first;
  for (let at = first; at < end; at += QUERY_BYTES) {
    const query = queryAt(at);
    const isFound = hasKmer(block, query);
    const following = select<u32>(followingOf(block, query), 0, isFound);
    const lowest = query.part.firstSlot +
      (query.slot - select<u32>(0, following, isForward(query)));
    const strip = lowest << STRIP_SLOT_SHIFT | u32(!isForward(query)) * STRIP_FALLS | following;
    store<u64>(workspace + u32(query.position) * 8, select(strip, NOT_FOUND, isFound), FOUND);

    const isSettled = u32(isFound) | u32(!query.byAnchor);
    const position = query.position + u16(isSettled + following);
    const next = queryAt(left);
    next.end = query.end;
    next.position = position;
    next.byAnchor = isSettled != 0;
    left += u32(position < query.end) * QUERY_BYTES;
  }
  return left;
}

/** Stores the strips of a list of cuts at FOUND. `mirror` is that of the block. */
export function probeCuts(cut: usize, mirror: u32): void {
  adoptBlock(mirror);
  const first = workspace + QUERIES;
  for (let end = first; cut || end > first; end = compare(first, end)) {
    for (; cut && end < first + MAX_QUERIES * QUERY_BYTES; end += QUERY_BYTES) {
      const query = queryAt(end);
      query.position = changetype<Cut>(cut).position;
      query.end = query.position + changetype<Cut>(cut).kmers;
      query.byAnchor = true;
      cut = load<usize>(cut, NEXT_CUT);
    }
    makeKeys(first, end);
    const list = workspace + UNPLACED;
    let listEnd = list + (end - first) / QUERY_BYTES * 4;
    for (let level: u32 = 0; listEnd > list && level < u32(MAX_LEVELS); level++) {
      listEnd = tryLevel(level, list, listEnd);
    }
    followPointers(first, end);
    findTigs(first, end);
  }
}
