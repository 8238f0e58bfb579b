// Finds the slots of a block's k-mers in one shard. They go through each level together and without
// branches, so that their cache misses overlap.
import {
  aimAtFirstLevel,
  aimAtLocalLevel,
  aimAtTailLevel,
  numberOf,
  PENDING_BYTES,
  type Region,
  REGION_BYTES,
} from "./aim.ts";
import { adoptBlock } from "../superkmer/block.ts";
import { shardLoad64, shardTouch } from "../far.ts";
import { bucketOf, LOCAL_LEVELS } from "./hash_levels.ts";
import { type Cut, routeAt } from "../superkmer/minimizers.ts";
import {
  CUT_LINKS,
  CUT_QUERIES,
  CUTS,
  keepLoads,
  PENDING,
  QUERY_SLOTS,
  REGIONS,
  ROUND_QUERIES,
  workspace,
} from "../settings.ts";
import {
  bucketsOf,
  directoryOf,
  isSplit,
  partAt,
  partitionOf,
  partitions,
  slotOf,
} from "./shard.ts";

const GROUP_BYTES: u32 = 64 * PENDING_BYTES;
const TOP_BIT: u64 = u64(1) << 63;

function addRegion(to: usize, part: usize, route: u32, position: u32, kmers: u32): usize {
  const region = changetype<Region>(to);
  region.firstUnit = u32(directoryOf(part)) + bucketOf(route, partitions, bucketsOf(part)) * 4;
  region.part = part;
  region.position = i16(position);
  region.kmers = u16(kmers);
  return to + REGION_BYTES;
}

function loadBuckets(first: usize, end: usize): void {
  for (let at = first; at < end; at += REGION_BYTES) {
    store<u64>(at, shardLoad64(changetype<Region>(at).firstUnit));
  }
}

/**
 * Stores the rank of each pending query's bit as its slot, which is right if it is set. The others stay
 * pending. Returns the list's new end.
 */
function probe(slots: usize, end: usize): usize {
  const list = workspace + PENDING;
  let sum: u64 = 0;
  for (let at = list; at < end; at += PENDING_BYTES) sum += shardTouch(load<u32>(at));
  keepLoads(sum);

  // Hits are collected in a word and the misses listed afterwards, so that nothing branches on them.
  let to = list;
  for (let first = list; first < end; first += GROUP_BYTES) {
    const last = min(end, first + GROUP_BYTES);
    let hits: u64 = 0;
    for (let at = first; at < last; at += PENDING_BYTES) {
      const pending = load<u64>(at);
      const upTo = shardLoad64(usize(pending)) << (pending >> 32);
      store<u32>(slots + numberOf(pending) * 4, slotOf(usize(pending), upTo));
      hits = hits >> 1 | upTo & TOP_BIT;
    }
    for (let missed = ~hits >> u64((first - last) / PENDING_BYTES); missed; missed &= missed - 1) {
      store<u64>(to, load<u64>(first + usize(ctz(missed)) * PENDING_BYTES));
      to += PENDING_BYTES;
    }
  }
  return to;
}

function probeRegions(regionsEnd: usize, slots: usize): void {
  loadBuckets(workspace + REGIONS, regionsEnd);
  let end = aimAtFirstLevel(regionsEnd);
  for (let level: u32 = 1; (end = probe(slots, end)) > workspace + PENDING; level++) {
    // Written out, so that each level is compiled with its own constants.
    if (level == 1) inline.always(aimAtLocalLevel(1, end));
    else if (level == 2) inline.always(aimAtLocalLevel(2, end));
    else if (level == 3) inline.always(aimAtLocalLevel(3, end));
    else end = aimAtTailLevel(level - LOCAL_LEVELS, end);
  }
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
    probeRegions(end, workspace + QUERY_SLOTS + first * 4);
  }
  return query;
}
