// Sends each super-k-mer to the partition of its minimizer:
//
//   byte    its bin
//   u24     twice its place less that of the one before it in the chunk, plus 1 if it is flipped   if asked for
//   u64     the place itself                                                if that step was FAR_STEP
//   byte    how many k-mers
//   bytes   their bases, four to a byte; bits after the last base are arbitrary
//
// A place is the number of a k-mer among all that were scattered. A flipped super-k-mer is stored as
// its reverse complement.
import { BIN_BITS, FILL_BITS, WHOLE_READ } from "../layout.ts";
import { finishBlocks, OTHER_STRAND, smallerStrand, startBlocks } from "./block.ts";
import { claim, stateWithRoom } from "./buckets.ts";
import { chunkStore128, chunkStore64, chunkStore8 } from "./far.ts";
import { reduce } from "./hashes.ts";
import { type Cut, CUT_BYTES, cutBlock, routeAt } from "./minimizers.ts";
import { addRead, cursor, packedBytes } from "./packed.ts";
import { CUT_LINKS, CUTS, FORWARD, k, VECTOR_BYTES, workspace } from "./settings.ts";

export const BIN_BYTES: u32 = 1;
export const STEP_BYTES: u32 = 3;
export const FLIP_SHIFT: u32 = 8 * BIN_BYTES;
export const STEP_SHIFT: u32 = FLIP_SHIFT + 1;
export const FAR_STEP: u32 = u32.MAX_VALUE >> STEP_SHIFT;

/** The word beside each cut. */
const CUT_ROUTE: u32 = CUT_LINKS - CUTS;

let partitions: u32 = 0;
let hasPlaces: bool = false;
let nextPlace: u64 = 0;

export function superKmerBytes(kmers: u32): u32 {
  return 1 + packedBytes(kmers + k - 1);
}

export function shiftedVector(from: usize, shift: u32): v128 {
  return v128.or(i64x2.shr_u(v128.load(from), shift), i64x2.shl(v128.load(from, 1), 8 - shift));
}

/** Moves each cut to its smaller strand, and notes its route. */
function prepareCuts(end: usize): void {
  for (let at = workspace + CUTS; at < end; at += CUT_BYTES) {
    const position = u32(changetype<Cut>(at).position);
    changetype<Cut>(at).position = u16(smallerStrand(position, changetype<Cut>(at).kmers));
    store<u32>(at, routeAt(position), CUT_ROUTE);
  }
}

/** Kept short, so that the cache misses of its stores overlap. Each store overwrites the last one's excess. */
function writeCuts(end: usize, withPlaces: bool): void {
  let place = nextPlace;
  const forward = workspace + FORWARD;
  for (let at = workspace + CUTS; at < end; at += CUT_BYTES) {
    const first = u32(changetype<Cut>(at).position);
    const kmers = u32(changetype<Cut>(at).kmers);
    const route = load<u32>(at, CUT_ROUTE);
    const partition = reduce(route, partitions);
    const bin = (route * partitions) >> (32 - BIN_BITS);
    const state = stateWithRoom(partition);
    const head = bin | u32(first >= OTHER_STRAND) << FLIP_SHIFT;
    const step = place - (state >> FILL_BITS);
    let body: usize;
    if (!withPlaces) {
      body = claim(partition, state, BIN_BYTES + superKmerBytes(kmers), 0);
      chunkStore64(body, bin | kmers << 8);
      body += BIN_BYTES;
    } else if (step < FAR_STEP) {
      body = claim(partition, state, BIN_BYTES + STEP_BYTES + superKmerBytes(kmers), place);
      chunkStore64(body, u64(head) | step << STEP_SHIFT | u64(kmers) << 32);
      body += BIN_BYTES + STEP_BYTES;
    } else {
      body = claim(partition, state, BIN_BYTES + STEP_BYTES + 8 + superKmerBytes(kmers), place);
      chunkStore64(body, head | FAR_STEP << STEP_SHIFT);
      chunkStore64(body += BIN_BYTES + STEP_BYTES, place);
      chunkStore8(body += 8, kmers);
    }
    place += kmers;
    const from = forward + (first >> 2);
    const shift = (first & 3) * 2;
    chunkStore128(body + 1, shiftedVector(from, shift));
    if (WIDE) chunkStore128(body + 1 + VECTOR_BYTES, shiftedVector(from + VECTOR_BYTES, shift));
  }
  nextPlace = place;
}

function scatterBlock(): void {
  const end = cutBlock(false);
  prepareCuts(end);
  // Written out, so that each case is compiled with its own constants.
  if (hasPlaces) inline.always(writeCuts(end, true));
  else inline.always(writeCuts(end, false));
}

/** With a `place` below 0, none is written. */
export function scatter(packed: usize, bytes: u32, count: u32, place: f64): void {
  partitions = count;
  hasPlaces = place >= 0;
  nextPlace = u64(place);
  startBlocks(scatterBlock);
  for (let read = packed; read < packed + bytes; read = cursor) addRead(read, WHOLE_READ);
  finishBlocks();
}
