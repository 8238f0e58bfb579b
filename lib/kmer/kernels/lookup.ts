// K-mers to slots. A block's k-mers go through each level together and without branches, so that
// their cache misses overlap.
import { NO_SLOT, RANKED_WORD_BYTES } from "../layout.ts";
import { kmerAt, kmerHigh } from "./block.ts";
import { bucketOf, localBit, tailBit } from "./hash_levels.ts";
import { reduce } from "./hashes.ts";
import { type Cut, CUT_BYTES, cutBlock, routeAt } from "./minimizers.ts";
import { markFound, walkBatch } from "./packed.ts";
import {
  CUTS,
  keepLoads,
  KMER_HASHES,
  MISSES,
  PROBES,
  QUERY_HASHES,
  QUERY_REGIONS,
  REGIONS,
  workspace,
} from "./settings.ts";
import { counterAt, findSettled, rememberIfSettled, settledTable, sightingAt } from "./settled.ts";
import { partAt, partitionAt, partitions, words } from "./shard.ts";

const GROUP: u32 = 64;
const TOP_BIT: u64 = u64(1) << 63;

/** K-mers that follow each other and share a bucket: a super-k-mer, as a rule. */
@unmanaged
export class Region {
  /** Until `loadBuckets`, the address of the bucket's directory entry. */
  firstUnit: u32;
  units: u32;
  position: u16;
  /** The number of its first k-mer among those that the block looks up. */
  firstQuery: u16;
  cut: usize;
}

/** Partitions from this one on are left out. */
let partitionLimit: u32 = 0;
let nextSlot: usize = 0;
let nextOrdinal: usize = 0;
let slotCount: u32 = 0;
let kmersSeen: u32 = 0;
let regionsEnd: usize = 0;

function regionAt(base: usize, index: u32): Region {
  return changetype<Region>(base + REGIONS + index * offsetof<Region>());
}

/** Writes `first`, `first` + 1, and so on. */
function countUp(to: usize, first: u32, count: u32): void {
  for (let at: u32 = 0; at < count; at += 4) {
    v128.store(to + at * 4, i32x4.add(i32x4.splat(first + at), i32x4(0, 1, 2, 3)));
  }
}

/** Gives each k-mer its hash and its region. Twelve at a time spares a branch that is hard to guess. */
function addQueries(base: usize, first: u32, position: u32, count: u32, region: u32): void {
  const regions = i16x8.splat(u16(region));
  let done: u32 = 0;
  do {
    const from = base + (position + done) * 4;
    const to = base + (first + done) * 4;
    v128.store(to, v128.load(from, KMER_HASHES), QUERY_HASHES);
    v128.store(to, v128.load(from, KMER_HASHES + 16), QUERY_HASHES + 16);
    v128.store(to, v128.load(from, KMER_HASHES + 32), QUERY_HASHES + 32);
    v128.store(base + (first + done) * 2, regions, QUERY_REGIONS);
    v128.store(base + (first + done) * 2, regions, QUERY_REGIONS + 16);
    done += 12;
  } while (done < count);
}

/** Lists the block's queries and their regions; returns the number of queries. */
function listQueries(): u32 {
  const base = workspace;
  const end = cutBlock(true);
  const hasSettled = settledTable != 0;
  if (hasSettled) findSettled(end);
  const count = partitions;
  const limit = partitionLimit;
  let seen = kmersSeen;
  let queries: u32 = 0;
  let regions: u32 = 0;
  for (let at = base + CUTS; at < end; at += CUT_BYTES) {
    const first = u32(changetype<Cut>(at).position);
    const kmers = u32(changetype<Cut>(at).kmers);
    seen += kmers;
    if (hasSettled && sightingAt(base, at).isSettled) continue;
    const route = routeAt(first);
    if (reduce(route, count) >= limit) continue;
    const partition = partitionAt(reduce(route, count));
    if (!partition.parts) continue;
    markFound(seen - kmers, slotCount + queries);
    if (nextOrdinal) countUp(nextOrdinal + queries * 4, seen - kmers, kmers);
    // In a split partition, neighbouring k-mers are in different parts.
    const step = partition.parts == 1 ? kmers : 1;
    let position = first;
    do {
      const part = partAt(partition, position);
      const region = regionAt(base, regions);
      region.firstUnit = u32(part.directory) + bucketOf(route, count, part.buckets) * 4;
      region.position = u16(position);
      region.firstQuery = u16(queries);
      region.cut = at;
      addQueries(base, queries, position, step, regions++);
      queries += step;
      position += step;
    } while (position < first + kmers);
  }
  kmersSeen = seen;
  regionsEnd = changetype<usize>(regionAt(base, regions));
  return queries;
}

function loadBuckets(): void {
  const end = regionsEnd;
  for (let at = workspace + REGIONS; at < end; at += offsetof<Region>()) {
    const bounds = load<u64>(changetype<Region>(at).firstUnit);
    // Two starts become a start and a size.
    store<u64>(at, bounds - (bounds << 32));
  }
}

function regionOf(base: usize, query: u32): Region {
  return regionAt(base, load<u16>(base + query * 2, QUERY_REGIONS));
}

function missAt(base: usize, number: u32): u32 {
  return load<u32>(base + number * 4, MISSES);
}

/** Notes the word that holds a bit, and how far to shift it to bring the bit to the top. */
function aim(base: usize, number: u32, rankedWords: usize, bit: u32): void {
  store<u32>(base + number * 8, rankedWords + (bit >> 6) * RANKED_WORD_BYTES, PROBES);
  store<u32>(base + number * 8, ~bit, PROBES + 4);
}

/**
 * Reads the bits that `aim` noted, for the misses of the level before or at first for all queries.
 * Stores each bit's rank as the slot, which is right if it is set. Returns the new misses.
 */
function probe(pending: u32, isFirst: bool): u32 {
  const base = workspace;
  const slots = nextSlot;
  let sum: u32 = 0;
  for (let at = base + PROBES, end = at + pending * 8; at < end; at += 8) {
    sum += load<u32>(load<u32>(at), RANKED_WORD_BYTES / 2);
  }
  keepLoads(sum);

  // Hits are collected in a word and the misses listed afterwards, so that nothing branches on them.
  let misses: u32 = 0;
  for (let first: u32 = 0; first < pending; first += GROUP) {
    const end = min(pending, first + GROUP);
    let hits: u64 = 0;
    for (let number = first; number < end; number++) {
      const aimed = load<u64>(base + number * 8, PROBES);
      const upToBit = load<u64>(u32(aimed)) << (aimed >> 32);
      const query = isFirst ? number : missAt(base, number);
      store<u32>(slots + query * 4, load<u32>(u32(aimed), 8) + u32(popcnt(upToBit)) - 1);
      hits = hits >> 1 | upToBit & TOP_BIT;
    }
    for (let missed = ~hits >> u64(first - end); missed; missed &= missed - 1) {
      const number = first + u32(ctz(missed));
      store<u32>(base + misses++ * 4, isFirst ? number : missAt(base, number), MISSES);
    }
  }
  return misses;
}

function probeLocalLevel(level: u32, pending: u32): u32 {
  const base = workspace;
  const rankedWords = words;
  for (let number: u32 = 0; number < pending; number++) {
    const query = level ? missAt(base, number) : number;
    const bounds = load<u64>(changetype<usize>(regionOf(base, query)));
    const hash = load<u32>(base + query * 4, QUERY_HASHES);
    aim(base, number, rankedWords, localBit(u32(bounds), u32(bounds >> 32), level, hash));
  }
  return level ? probe(pending, false) : inline.always(probe(pending, true));
}

function probeTailLevel(level: u32, pending: u32): u32 {
  let aimed: u32 = 0;
  for (let number: u32 = 0; number < pending; number++) {
    const query = missAt(workspace, number);
    const region = regionOf(workspace, query);
    const position = u32(region.position) + query - region.firstQuery;
    const part = partAt(partitionAt(reduce(routeAt(position), partitions)), position);
    // Only a k-mer that was never counted can fall through every level.
    if (level == part.tailLevels) {
      store<u32>(nextSlot + query * 4, u32(NO_SLOT));
      continue;
    }
    const low = kmerAt(position);
    store<u32>(workspace + aimed * 4, query, MISSES);
    aim(
      workspace,
      aimed++,
      words,
      tailBit(part.directory + (part.buckets + level) * 4, level, low, kmerHigh),
    );
  }
  return probe(aimed, false);
}

function rememberSettled(): void {
  const end = regionsEnd;
  let sum: u32 = 0;
  for (let at = workspace + REGIONS; at < end; at += offsetof<Region>()) {
    sum += counterAt(nextSlot + u32(changetype<Region>(at).firstQuery) * 4);
  }
  keepLoads(sum);
  for (let at = workspace + REGIONS; at < end; at += offsetof<Region>()) {
    const region = changetype<Region>(at);
    const cut = changetype<Cut>(region.cut);
    const slots = nextSlot + u32(region.firstQuery) * 4;
    if (region.position != cut.position) continue;
    rememberIfSettled(sightingAt(workspace, region.cut), slots, slots + u32(cut.kmers) * 4);
  }
}

function lookUpBlock(): void {
  const queries = listQueries();
  loadBuckets();
  // Written out, so that each level is compiled with its own constants.
  let misses = inline.always(probeLocalLevel(0, queries));
  misses = inline.always(probeLocalLevel(1, misses));
  misses = inline.always(probeLocalLevel(2, misses));
  misses = inline.always(probeLocalLevel(3, misses));
  for (let level: u32 = 0; misses; level++) misses = probeTailLevel(level, misses);
  if (settledTable) rememberSettled();
  slotCount += queries;
  nextSlot += queries * 4;
  if (nextOrdinal) nextOrdinal += queries * 4;
}

/** For a block that is not part of a batch. */
export function lookUpWholeBlock(slots: usize): void {
  nextSlot = slots;
  partitionLimit = partitions;
  lookUpBlock();
}

/**
 * Writes the slots of the k-mers whose partition is in this shard and below `limit`, and that are
 * not known to be settled. Returns how many. Unless `ordinals` is 0, it gets the number of each among the batch's k-mers.
 */
export function lookUpBatch(
  packed: usize,
  fragments: u32,
  table: usize,
  slots: usize,
  ordinals: usize,
  limit: u32,
): u32 {
  nextSlot = slots;
  nextOrdinal = ordinals;
  partitionLimit = limit;
  kmersSeen = slotCount = 0;
  walkBatch(packed, fragments, table, lookUpBlock);
  markFound(u32.MAX_VALUE, slotCount);
  return slotCount;
}
