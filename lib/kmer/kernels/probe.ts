// Finds the slots of a block's k-mers in one shard. They go through each level together and without
// branches, so that their cache misses overlap.
import { RANKED_WORD_BYTES } from "../layout.ts";
import { adoptBlock, kmerAt, kmerHigh } from "./block.ts";
import { shardLoad64, shardTouch } from "./far.ts";
import { bucketOf, localBits, tailBit } from "./hash_levels.ts";
import { type Cut, routeAt } from "./minimizers.ts";
import {
  CUT_LINKS,
  CUT_QUERIES,
  CUTS,
  keepLoads,
  KMER_HASHES,
  MISSES,
  PENDING_WORDS,
  QUERY_BITS,
  QUERY_BITS_BYTES,
  QUERY_REGIONS,
  QUERY_SLOTS,
  REGIONS,
  ROUND_QUERIES,
  VECTOR_BYTES,
  workspace,
} from "./settings.ts";
import {
  boundsOf,
  bucketsOf,
  directoryOf,
  isSplit,
  partAt,
  partitionOf,
  partitions,
  slotOf,
  tailLevelsOf,
  upToBit,
  wordOf,
  words,
} from "./shard.ts";

const GROUP: u32 = 64;
const TOP_BIT: u64 = u64(1) << 63;

/** K-mers that follow each other and share a bucket: a super-k-mer, as a rule. */
@unmanaged
export class Region {
  /** Until `loadBuckets`, the address of the bucket's directory entry. */
  firstUnit: u32;
  endUnit: u32;
  part: usize;
  position: u16;
  /** Once it is aimed, this is the number of its first query. */
  kmers: u16;
}

const REGION_BYTES: u32 = offsetof<Region>();

function addRegion(to: usize, part: usize, route: u32, position: u32, kmers: u32): usize {
  const region = changetype<Region>(to);
  region.firstUnit = u32(directoryOf(part)) + bucketOf(route, partitions, bucketsOf(part)) * 4;
  region.part = part;
  region.position = u16(position);
  region.kmers = u16(kmers);
  return to + REGION_BYTES;
}

function loadBuckets(first: usize, end: usize): void {
  for (let at = first; at < end; at += REGION_BYTES) {
    store<u64>(at, shardLoad64(changetype<Region>(at).firstUnit));
  }
}

function aimEight(to: usize, firstUnit: u32, units: u32, level: u32, a: v128, b: v128): void {
  const bits = to + level * QUERY_BITS_BYTES;
  v128.store(bits, inline.always(localBits(firstUnit, units, level, a)), QUERY_BITS);
  v128.store(bits, inline.always(localBits(firstUnit, units, level, b)), QUERY_BITS + VECTOR_BYTES);
}

/** Gives each query its region, and its bit in each local level. */
function aim(base: usize, end: usize): void {
  let query: u32 = 0;
  for (let at = base + REGIONS; at < end; at += REGION_BYTES) {
    const region = changetype<Region>(at);
    const firstUnit = region.firstUnit;
    const units = region.endUnit - firstUnit;
    const next = query + region.kmers;
    region.kmers = u16(query);
    let position = u32(region.position);
    do {
      v128.store(base + query * 2, i16x8.splat(u16(at - base - REGIONS)), QUERY_REGIONS);
      const a = v128.load(base + position * 4, KMER_HASHES);
      const b = v128.load(base + position * 4, KMER_HASHES + VECTOR_BYTES);
      // Written out, so that each level is compiled with its own constants.
      inline.always(aimEight(base + query * 4, firstUnit, units, 0, a, b));
      inline.always(aimEight(base + query * 4, firstUnit, units, 1, a, b));
      inline.always(aimEight(base + query * 4, firstUnit, units, 2, a, b));
      inline.always(aimEight(base + query * 4, firstUnit, units, 3, a, b));
      position += 8;
      query += 8;
    } while (query < next);
    query = next;
  }
}

/** At first all queries are pending, and there is no list. */
function pendingAt(base: usize, number: u32, isFirst: bool): u32 {
  return isFirst ? number : u32(load<u16>(base + number * 2, MISSES));
}

/** Notes the words that hold the first level's bits. */
function listFirstWords(base: usize, queries: u32): void {
  const firstWord = i32x4.splat(words);
  for (let at = base, end = base + queries * 4; at < end; at += VECTOR_BYTES) {
    const numbers = i32x4.shr_u(v128.load(at, QUERY_BITS), 6);
    const offsets = i32x4.mul(numbers, i32x4.splat(RANKED_WORD_BYTES));
    v128.store(at, i32x4.add(offsets, firstWord), PENDING_WORDS);
  }
}

function listWords(base: usize, bits: usize, pending: u32): void {
  const firstWord = words;
  for (let number: u32 = 0; number < pending; number++) {
    const bit = load<u32>(bits + pendingAt(base, number, false) * 4);
    store<u32>(base + number * 4, wordOf(firstWord, bit), PENDING_WORDS);
  }
}

/** Stores the rank of each pending query's bit as its slot, which is right if it is set. Returns the misses. */
function probe(bits: usize, slots: usize, pending: u32, isFirst: bool): u32 {
  const base = workspace;
  if (isFirst) listFirstWords(base, pending);
  else listWords(base, bits, pending);
  let sum: u32 = 0;
  for (let at = base + PENDING_WORDS, end = at + pending * 4; at < end; at += 4) {
    sum += shardTouch(load<u32>(at));
  }
  keepLoads(sum);

  // Hits are collected in a word and the misses listed afterwards, so that nothing branches on them.
  let misses: u32 = 0;
  for (let first: u32 = 0; first < pending; first += GROUP) {
    const end = min(pending, first + GROUP);
    let hits: u64 = 0;
    for (let number = first; number < end; number++) {
      const query = pendingAt(base, number, isFirst);
      const word = load<u32>(base + number * 4, PENDING_WORDS);
      const upTo = upToBit(word, load<u32>(bits + query * 4));
      store<u32>(slots + query * 4, slotOf(word, upTo));
      hits = hits >> 1 | upTo & TOP_BIT;
    }
    for (let missed = ~hits >> u64(first - end); missed; missed &= missed - 1) {
      store<u16>(base + misses++ * 2, pendingAt(base, first + u32(ctz(missed)), isFirst), MISSES);
    }
  }
  return misses;
}

function probeLater(bits: usize, slots: usize, pending: u32): u32 {
  return inline.always(probe(bits, slots, pending, false));
}

function probeTailLevel(level: u32, slots: usize, pending: u32): u32 {
  const base = workspace;
  let aimed: u32 = 0;
  for (let number: u32 = 0; number < pending; number++) {
    const query = pendingAt(base, number, false);
    const region = changetype<Region>(base + load<u16>(base + query * 2, QUERY_REGIONS) + REGIONS);
    const position = u32(region.position) + query - region.kmers;
    const part = region.part;
    // Only a k-mer that was never counted can fall through every level.
    if (level == tailLevelsOf(part)) continue;
    const low = kmerAt(position);
    const bit = tailBit(boundsOf(part, bucketsOf(part) + level), level, low, kmerHigh);
    store<u32>(base + query * 4, bit, QUERY_BITS);
    store<u16>(base + aimed++ * 2, query, MISSES);
  }
  return probeLater(base + QUERY_BITS, slots, aimed);
}

function probeRegions(end: usize, slots: usize, queries: u32): void {
  const bits = workspace + QUERY_BITS;
  loadBuckets(workspace + REGIONS, end);
  aim(workspace, end);
  let misses = inline.always(probe(bits, slots, queries, true));
  misses = probeLater(bits + QUERY_BITS_BYTES, slots, misses);
  misses = probeLater(bits + 2 * QUERY_BITS_BYTES, slots, misses);
  misses = probeLater(bits + 3 * QUERY_BITS_BYTES, slots, misses);
  for (let level: u32 = 0; misses; level++) misses = probeTailLevel(level, slots, misses);
}

/**
 * The k-mers of a list of cuts become the queries from `query` on, and get their slots within the
 * open shard. Returns the next query.
 */
export function probeShard(cut: usize, query: u32, mirror: u32): u32 {
  adoptBlock(mirror);
  while (cut) {
    const first = query;
    let end = workspace + REGIONS;
    for (; cut && query - first < ROUND_QUERIES; cut = load<usize>(cut, CUT_LINKS - CUTS)) {
      const position = u32(changetype<Cut>(cut).position);
      const kmers = u32(changetype<Cut>(cut).kmers);
      const route = routeAt(position);
      const partition = partitionOf(route);
      store<u16>(cut, query, CUT_QUERIES - CUTS);
      query += kmers;
      if (!isSplit(partition)) {
        end = addRegion(end, usize(partition), route, position, kmers);
        continue;
      }
      // Neighbouring k-mers are then in different parts.
      for (let at = position; at < position + kmers; at++) {
        end = addRegion(end, partAt(partition, at), route, at, 1);
      }
    }
    probeRegions(end, workspace + QUERY_SLOTS + first * 4, query - first);
  }
  return query;
}
