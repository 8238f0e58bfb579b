// K-mers to slots. A block's super-k-mers are found once, and each goes to the shard that holds its
// partition.
import { mirror } from "../superkmer/block.ts";
import { reduce } from "../hashes.ts";
import { enterShard } from "../host.ts";
import { type Cut, CUT_BYTES, cutBlock, routeAt } from "../superkmer/minimizers.ts";
import { walkReads } from "../text/packed.ts";
import {
  CUT_LINKS,
  CUT_QUERIES,
  CUTS,
  FIRST_SLOTS,
  QUERY_SLOTS,
  SHARD_CUTS,
  VECTOR_BYTES,
  workspace,
} from "../settings.ts";

const CUT_SHARDS: u32 = CUT_QUERIES + 2;
/** Slots are written this much at a time, which takes most super-k-mers in one turn. */
const TURN_BYTES: u32 = 3 * VECTOR_BYTES;

let partitions: u32 = 0;
/** 2^32 over the partitions in a shard, rounded up. */
let shardsPerPartition: u64 = 0;
let shards: u32 = 0;
let slotBytes: u32 = 0;
let nextSlot: usize = 0;

/**
 * The index has `count` partitions, with `each` to a shard. Slots are written as 32-bit words or as
 * doubles, by `bytes`. Returns where the caller must put each shard's first slot, as a double.
 */
export function openIndex(count: u32, each: u32, bytes: u32): usize {
  slotBytes = bytes;
  partitions = count;
  shardsPerPartition = u64(u32.MAX_VALUE) / each + 1;
  shards = (count + each - 1) / each;
  return workspace + FIRST_SLOTS;
}

/** Finds the slots of the k-mers of the block's cuts, up to `end`, within their shards. */
function probeCuts(end: usize): void {
  const base = workspace;
  memory.fill(base + SHARD_CUTS, 0, shards * 4);
  for (let cut = end - CUT_BYTES; cut >= base + CUTS; cut -= CUT_BYTES) {
    const partition = reduce(routeAt(changetype<Cut>(cut).position), partitions);
    const shard = u32((partition * shardsPerPartition) >> 32);
    store<usize>(cut, load<usize>(base + shard * 4, SHARD_CUTS), CUT_LINKS - CUTS);
    store<u32>(cut, shard << 16, CUT_QUERIES - CUTS);
    store<usize>(base + shard * 4, cut, SHARD_CUTS);
  }
  for (let shard: u32 = 0, query: u32 = 0; shard < shards; shard++) {
    const firstCut = load<usize>(base + shard * 4, SHARD_CUTS);
    if (firstCut) query = enterShard(shard, firstCut, query, mirror);
  }
}

/** Where `probeCuts` left a cut's slots. */
function slotsOfCut(base: usize, cut: usize): usize {
  return base + QUERY_SLOTS + u32(load<u16>(cut, CUT_QUERIES - CUTS)) * 4;
}

function writeWords(to: usize, from: usize, firstSlot: f64): void {
  const first = i32x4.splat(u32(i64(firstSlot)));
  v128.store(to, i32x4.add(v128.load(from), first));
  v128.store(to, i32x4.add(v128.load(from, VECTOR_BYTES), first), VECTOR_BYTES);
  v128.store(to, i32x4.add(v128.load(from, 2 * VECTOR_BYTES), first), 2 * VECTOR_BYTES);
}

function writeDoubles(to: usize, from: usize, firstSlot: f64): void {
  for (let at: u32 = 0; at < TURN_BYTES; at += VECTOR_BYTES) {
    const two = f64x2.convert_low_i32x4_s(v128.load64_zero(from + at / 2));
    v128.store(to + at, f64x2.add(two, f64x2.splat(firstSlot)));
  }
}

function lookUpBlock(): void {
  const base = workspace;
  const bytes = slotBytes;
  const stride = TURN_BYTES / bytes * 4;
  const end = cutBlock(true);
  probeCuts(end);
  let to = nextSlot;
  for (let cut = base + CUTS; cut < end; cut += CUT_BYTES) {
    const shard = u32(load<u16>(cut, CUT_SHARDS - CUTS));
    const firstSlot = load<f64>(base + shard * 8, FIRST_SLOTS);
    const next = to + u32(changetype<Cut>(cut).kmers) * bytes;
    for (let from = slotsOfCut(base, cut); to < next; from += stride, to += TURN_BYTES) {
      if (bytes == 4) writeWords(to, from, firstSlot);
      else writeDoubles(to, from, firstSlot);
    }
    to = next;
  }
  nextSlot = to;
}

/** Writes the slot of each k-mer of fragments `from` up to `to` of a described batch. */
export function lookUpReads(packed: usize, table: usize, from: u32, to: u32, slots: usize): void {
  nextSlot = slots;
  walkReads(packed, table, from, to, lookUpBlock);
}
