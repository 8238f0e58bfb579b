// Sends each super-k-mer to the partition of its minimizer:
//
//   byte    its bin
//   u16     its read's number, less that of the one before it in the chunk   if asked for
//   u64     the number itself                                                if that was FAR_STEP
//   byte    how many k-mers
//   bytes   their bases, four to a byte; bits after the last base are arbitrary
//
// A read's number is twice its fragment's serial, plus its mate.
import { BIN_BITS, FILL_BITS, WHOLE_READ } from "../layout.ts";
import { finishBlocks, pieceAt, smallerStrand, startBlocks } from "./block.ts";
import { claim, stateWithRoom } from "./buckets.ts";
import { chunkStore128, chunkStore64, chunkStore8 } from "./far.ts";
import { reduce } from "./hashes.ts";
import { type Cut, CUT_BYTES, cutBlock, routeAt } from "./minimizers.ts";
import { addRead, cursor, hasMate, packedBytes } from "./packed.ts";
import { CUTS, FORWARD, k, VECTOR_BYTES, workspace } from "./settings.ts";

export const BIN_BYTES: u32 = 1;
export const STEP_BYTES: u32 = 2;
export const FAR_STEP: u32 = 0xffff;

let partitions: u32 = 0;
let hasSerials: bool = false;
let firstRead: u64 = 0;

export function superKmerBytes(kmers: u32): u32 {
  return 1 + packedBytes(kmers + k - 1);
}

function shiftedVector(from: usize, shift: u32): v128 {
  return v128.or(i64x2.shr_u(v128.load(from), shift), i64x2.shl(v128.load(from, 1), 8 - shift));
}

function scatterBlock(): void {
  const forward = workspace + FORWARD;
  const end = cutBlock(false);
  let piece: u32 = 0;
  for (let at = workspace + CUTS; at < end; at += CUT_BYTES) {
    const position = u32(changetype<Cut>(at).position);
    const kmers = u32(changetype<Cut>(at).kmers);
    const first = smallerStrand(position, kmers);
    const route = routeAt(position);
    const partition = reduce(route, partitions);
    const state = stateWithRoom(partition);
    const read = firstRead + pieceAt(piece).tag;
    piece += u32(position + kmers == u32(pieceAt(piece).position) + pieceAt(piece).kmers);
    const step = u32(min<u64>(read - (state >> FILL_BITS), FAR_STEP));
    const skip = BIN_BYTES + (hasSerials ? STEP_BYTES + 8 * u32(step == FAR_STEP) : 0);
    const to = claim(partition, state, skip + superKmerBytes(kmers), read);
    const from = forward + (first >> 2);
    const shift = (first & 3) * 2;
    // The rest overwrites what of these is not needed.
    chunkStore64(to, (route * partitions) >> (32 - BIN_BITS) | step << 8);
    if (step == FAR_STEP) chunkStore64(to + BIN_BYTES + STEP_BYTES, read);
    chunkStore8(to + skip, kmers);
    chunkStore128(to + skip + 1, shiftedVector(from, shift));
    if (WIDE) {
      chunkStore128(to + skip + 1 + VECTOR_BYTES, shiftedVector(from + VECTOR_BYTES, shift));
    }
  }
}

/** With a `serial` below 0, none is written. Unless `limits` is 0, it is as in packed.ts. */
export function scatter(packed: usize, bytes: u32, count: u32, serial: f64, limits: usize): void {
  partitions = count;
  hasSerials = serial >= 0;
  firstRead = 2 * u64(serial);
  startBlocks(scatterBlock);
  for (let read = packed, number: u32 = 0; read < packed + bytes; read = cursor) {
    addRead(read, limits ? load<u32>(limits + number * 4) : WHOLE_READ, number);
    number = hasMate() ? number + 1 : (number | 1) + 1;
  }
  finishBlocks();
}
