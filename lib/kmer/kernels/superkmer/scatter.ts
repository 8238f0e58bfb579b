// Sends each super-k-mer to the partition of its minimizer:
//
//   byte    its bin
//   u24     if asked for: twice the step from the chunk's last place to its own, plus 1 if it is flipped
//   byte    how many k-mers
//   bytes   their bases, four to a byte; bits after the last base are arbitrary
//
// A place is the number of a k-mer among all that were scattered. Where the step to it would be too long,
// a jump comes first: 32 bits of JUMP, and 64 of the place. A flipped super-k-mer is stored as its reverse
// complement.
import { BIN_BITS, FILL_BITS, OVERRUN_BYTES, WHOLE_READ } from "../../layout.ts";
import { finishBlocks, OTHER_STRAND, smallerStrand, startBlocks } from "./block.ts";
import { chunkBytes, chunks, claim, states, stateWithRoom } from "./buckets.ts";
import { chunkStore128, chunkStore32, chunkStore64 } from "../far.ts";
import { reduce } from "../hashes.ts";
import { type Cut, CUT_BYTES, cutBlock, routeAt } from "./minimizers.ts";
import { addRead, cursor, packedBytes } from "../text/packed.ts";
import { CUT_NOTES, CUTS, FORWARD, k, MINIMA, VECTOR_BYTES, workspace } from "../settings.ts";

export const BIN_BYTES: u32 = 1;
export const STEP_BYTES: u32 = 3;
export const FLIP_SHIFT: u32 = 8 * BIN_BYTES;
export const STEP_SHIFT: u32 = FLIP_SHIFT + 1;
const FAR_STEP: u32 = u32.MAX_VALUE >> STEP_SHIFT;
export const JUMP: u32 = u32.MAX_VALUE;
export const JUMP_BYTES: u32 = 12;

/** The word beside each cut. */
const CUT_BIN: u32 = CUT_NOTES - CUTS;

let partitions: u32 = 0;
let hasPlaces: bool = false;
let nextPlace: u64 = 0;

export function superKmerBytes(kmers: u32): u32 {
  return 1 + packedBytes(kmers + k - 1);
}

export function shiftedVector(from: usize, shift: u32): v128 {
  return v128.or(i64x2.shr_u(v128.load(from), shift), i64x2.shl(v128.load(from, 1), 8 - shift));
}

/** Moves each cut to its smaller strand, and notes its partition above its bin. */
function prepareCuts(end: usize): void {
  const bins = partitions << BIN_BITS;
  for (let at = workspace + CUTS; at < end; at += CUT_BYTES) {
    const cut = load<u32>(at);
    store<u32>(at, reduce(routeAt(u16(cut)), bins), CUT_BIN);
    changetype<Cut>(at).position = u16(smallerStrand(u16(cut), cut >> 16));
  }
}

/**
 * Returns the first cut whose partition is not ready for it. Without calls, the loop keeps its values in
 * registers, and the cache misses of its stores overlap. Each store overwrites the last one's excess.
 */
function writeCuts(at: usize, end: usize): usize {
  const withPlaces = hasPlaces;
  const headBytes = withPlaces ? BIN_BYTES + STEP_BYTES : BIN_BYTES;
  let place = nextPlace;
  for (; at < end; at += CUT_BYTES) {
    const cut = load<u32>(at);
    const bin = load<u32>(at, CUT_BIN);
    const stateAt = states + (bin >> BIN_BITS) * 8;
    const state = load<u64>(stateAt);
    const step = withPlaces ? place - (state >> FILL_BITS) : 0;
    if (u32(u16(state)) + OVERRUN_BYTES > chunkBytes || step >= FAR_STEP) break;
    const first = u32(u16(cut));
    const kmers = cut >> 16;
    const to = chunks + (bin >> BIN_BITS) * chunkBytes + u16(state);
    store<u64>(stateAt, state + (step << FILL_BITS) + headBytes + superKmerBytes(kmers));
    const head = withPlaces
      ? u32(first >= OTHER_STRAND) << FLIP_SHIFT | u32(step) << STEP_SHIFT
      : 0;
    chunkStore64(to, u64(u32(u8(bin)) | head) | u64(kmers) << 8 * headBytes);
    place += kmers;
    const from = workspace + FORWARD + (first >> 2);
    const shift = (first & 3) * 2;
    const bases = to + headBytes + 1;
    chunkStore128(bases, shiftedVector(from, shift));
    if (WIDE) chunkStore128(bases + VECTOR_BYTES, shiftedVector(from + VECTOR_BYTES, shift));
  }
  nextPlace = place;
  return at;
}

function makeReady(partition: u32): void {
  const state = stateWithRoom(partition);
  if (!hasPlaces || nextPlace - (state >> FILL_BITS) < FAR_STEP) return;
  const to = claim(partition, state, JUMP_BYTES, nextPlace);
  chunkStore32(to, JUMP);
  chunkStore64(to + 4, nextPlace);
}

function scatterBlock(): void {
  const end = cutBlock(MINIMA);
  prepareCuts(end);
  let at = workspace + CUTS;
  while ((at = writeCuts(at, end)) < end) makeReady(load<u32>(at, CUT_BIN) >> BIN_BITS);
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
