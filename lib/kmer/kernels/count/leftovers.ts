// K-mers that a full table could not take, as super-k-mers of scatter.ts, to be numbered afterwards.
//
// One minimizer may have far more k-mers than a table holds. Those are divided into piles by a second
// minimizer, of words nearly as long as k: few k-mers share one, and neighbours mostly still stay together.
import {
  BIN_BITS,
  CHUNK_HEADER_BYTES,
  COMPLEMENT,
  MAX_LEFTOVER_PILES,
  OVERRUN_BYTES,
} from "../../layout.ts";
import { mix, MULTIPLIER_A, reduce } from "../hashes.ts";
import { flushLeftovers } from "../host.ts";
import {
  BIN_BYTES,
  FLIP_SHIFT,
  JUMP,
  JUMP_BYTES,
  shiftedVector,
  STEP_BYTES,
  superKmerBytes,
} from "../superkmer/scatter.ts";
import { k, LISTED, VECTOR_BYTES, workspace } from "../settings.ts";

/** The long words in a k-mer, if k allows so many. */
const MOST_WORDS: u32 = 8;
const SHORTEST_WORD: u32 = 5;

/** For each pile, where its next super-k-mer goes. */
let cursors: usize = 0;
let chunks: usize = 0;
let allBytes: u32 = 0;
let chunkBytes: u32 = 0;
let piles: u32 = 0;
let seed: u64 = 0;

export function openLeftovers(address: usize, bytes: u32): void {
  cursors = address;
  chunks = address + MAX_LEFTOVER_PILES * 4;
  allBytes = bytes - MAX_LEFTOVER_PILES * 4;
}

function chunkOf(pile: u32): usize {
  return chunks + pile * chunkBytes;
}

/** With another `turn`, k-mers that shared a pile are divided anew. */
export function divideLeftovers(count: u32, turn: u32, mostChunkBytes: u32): void {
  piles = count;
  seed = turn;
  chunkBytes = min(allBytes / count, mostChunkBytes);
  for (let pile: u32 = 0; pile < count; pile++) {
    store<usize>(cursors + pile * 4, chunkOf(pile) + CHUNK_HEADER_BYTES);
  }
}

function flush(pile: u32): void {
  const start = chunkOf(pile) + CHUNK_HEADER_BYTES;
  const end = load<usize>(cursors + pile * 4);
  if (end > start) flushLeftovers(pile, chunkOf(pile), end);
  store<usize>(cursors + pile * 4, start);
}

export function finishLeftovers(): void {
  for (let pile: u32 = 0; pile < piles; pile++) flush(pile);
}

/** `route` is a pile above a bin. */
function addToPile(route: u32, bases: usize, first: u32, kmers: u32, place: u64, flip: u32): void {
  const pile = route >> BIN_BITS;
  const next = load<usize>(cursors + pile * 4);
  const body = next + JUMP_BYTES + BIN_BYTES + STEP_BYTES;
  store<u32>(next, JUMP);
  store<u64>(next, place, 4);
  store<u32>(next, flip << FLIP_SHIFT | u8(route), JUMP_BYTES);
  store<u8>(body, kmers);
  for (let at: u32 = 0; at < 2 * VECTOR_BYTES; at += VECTOR_BYTES) {
    v128.store(body + 1 + at, shiftedVector(bases + (first >> 2) + at, (first & 3) * 2));
  }
  const end = body + superKmerBytes(kmers);
  store<usize>(cursors + pile * 4, end);
  if (end + OVERRUN_BYTES > chunkOf(pile + 1)) flush(pile);
}

function baseAt(bases: usize, position: u32): u32 {
  return u32(load<u8>(bases + (position >> 2))) >> (position & 3) * 2 & 3;
}

function keyOf(base: u32): u64 {
  return u64(2 * base + 1) * MULTIPLIER_A;
}

/** A rolling hash of each word, the same on both strands, as in ntHash (Mohamadi et al. 2016). */
function hashWords(hashes: usize, bases: usize, first: u32, count: u32, length: u32): void {
  let forward: u64 = 0;
  let reverse: u64 = 0;
  for (let at: u32 = 0; at < count + length - 1; at++) {
    const entering = baseAt(bases, first + at);
    forward = rotl<u64>(forward, 1) ^ keyOf(entering);
    reverse = rotr<u64>(reverse, 1) ^ rotl<u64>(keyOf(entering ^ COMPLEMENT), length - 1);
    if (at + 1 < length) continue;
    const start = at + 1 - length;
    store<u32>(hashes + start * 4, u32(mix(forward + reverse + seed)));
    const leaving = baseAt(bases, first + start);
    forward ^= rotl<u64>(keyOf(leaving), length - 1);
    reverse ^= keyOf(leaving ^ COMPLEMENT);
  }
}

function leastOf(hashes: usize, count: u32): u32 {
  let least = u32.MAX_VALUE;
  for (let at: u32 = 0; at < count; at++) least = min(least, load<u32>(hashes + at * 4));
  return least;
}

/** Some k-mers of these bases. `place` is the lowest of theirs, which with `flip` is that of the last. */
export function addLeftover(bases: usize, first: u32, kmers: u32, place: u64, flip: u32): void {
  if (piles == 1) {
    addToPile(0, bases, first, kmers, place, flip);
    return;
  }
  const words = min(MOST_WORDS, k - SHORTEST_WORD + 1);
  const hashes = workspace + LISTED;
  hashWords(hashes, bases, first, kmers + words - 1, k - words + 1);
  let least = leastOf(hashes, words);
  for (let start: u32 = 0, end: u32 = 1; end <= kmers; end++) {
    const next = end < kmers ? leastOf(hashes + end * 4, words) : ~least;
    if (next == least) continue;
    const route = reduce(u32(mix(least)), piles << BIN_BITS);
    addToPile(route, bases, first + start, end - start, place + (flip ? kmers - end : start), flip);
    start = end;
    least = next;
  }
}
