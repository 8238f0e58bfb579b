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
import { CUT_LINKS, CUT_QUERIES, CUTS, FORWARD, k, VECTOR_BYTES, workspace } from "./settings.ts";

export const BIN_BYTES: u32 = 1;
export const STEP_BYTES: u32 = 2;
export const FAR_STEP: u32 = 0xffff;

// The two words beside each cut.
const CUT_ROUTE: u32 = CUT_LINKS - CUTS;
const CUT_READ: u32 = CUT_QUERIES - CUTS;

let partitions: u32 = 0;
let hasSerials: bool = false;
let firstRead: u64 = 0;

export function superKmerBytes(kmers: u32): u32 {
  return 1 + packedBytes(kmers + k - 1);
}

function shiftedVector(from: usize, shift: u32): v128 {
  return v128.or(i64x2.shr_u(v128.load(from), shift), i64x2.shl(v128.load(from, 1), 8 - shift));
}

/** Moves each cut to its smaller strand, and notes its route and its read. */
function prepareCuts(end: usize): void {
  let piece: u32 = 0;
  for (let at = workspace + CUTS; at < end; at += CUT_BYTES) {
    const position = u32(changetype<Cut>(at).position);
    const kmers = u32(changetype<Cut>(at).kmers);
    changetype<Cut>(at).position = u16(smallerStrand(position, kmers));
    store<u32>(at, routeAt(position), CUT_ROUTE);
    store<u32>(at, pieceAt(piece).tag, CUT_READ);
    piece += u32(position + kmers == u32(pieceAt(piece).position) + pieceAt(piece).kmers);
  }
}

/** Kept short, so that the cache misses of its stores overlap. Each store overwrites the last one's excess. */
function writeCuts(end: usize, withSerials: bool): void {
  const forward = workspace + FORWARD;
  for (let at = workspace + CUTS; at < end; at += CUT_BYTES) {
    const first = u32(changetype<Cut>(at).position);
    const kmers = u32(changetype<Cut>(at).kmers);
    const route = load<u32>(at, CUT_ROUTE);
    const partition = reduce(route, partitions);
    const bin = (route * partitions) >> (32 - BIN_BITS);
    const state = stateWithRoom(partition);
    const read = withSerials ? firstRead + load<u32>(at, CUT_READ) : u64(0);
    const step = read - (state >> FILL_BITS);
    let body: usize;
    if (!withSerials) {
      body = claim(partition, state, BIN_BYTES + superKmerBytes(kmers), 0);
      chunkStore64(body, bin | kmers << 8);
      body += BIN_BYTES;
    } else if (step < FAR_STEP) {
      body = claim(partition, state, BIN_BYTES + STEP_BYTES + superKmerBytes(kmers), read);
      chunkStore64(body, bin | u32(step) << 8 | kmers << 24);
      body += BIN_BYTES + STEP_BYTES;
    } else {
      body = claim(partition, state, BIN_BYTES + STEP_BYTES + 8 + superKmerBytes(kmers), read);
      chunkStore64(body, bin | FAR_STEP << 8);
      chunkStore64(body += BIN_BYTES + STEP_BYTES, read);
      chunkStore8(body += 8, kmers);
    }
    const from = forward + (first >> 2);
    const shift = (first & 3) * 2;
    chunkStore128(body + 1, shiftedVector(from, shift));
    if (WIDE) chunkStore128(body + 1 + VECTOR_BYTES, shiftedVector(from + VECTOR_BYTES, shift));
  }
}

function scatterBlock(): void {
  const end = cutBlock(false);
  prepareCuts(end);
  // Written out, so that each case is compiled with its own constants.
  if (hasSerials) inline.always(writeCuts(end, true));
  else inline.always(writeCuts(end, false));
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
