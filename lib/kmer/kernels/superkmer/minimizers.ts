// Cuts a block into super-k-mers: stretches of k-mers whose smallest m-mer hash is the same.
// Only the value of the minimum is used, never its place, so both strands always agree.
import { paddedBytes, pieceAt, pieceCount, reverseBlock } from "./block.ts";
import { MINIMIZER_MULTIPLIER, MINIMIZER_SEED, routeOf } from "../hashes.ts";
import {
  CUTS,
  EDGES,
  FORWARD,
  held,
  isSpaced,
  k,
  lowBits,
  maxSuperKmer,
  MINIMA,
  minimizerLength,
  REVERSE,
  reverseVeto,
  VECTOR_BYTES,
  workspace,
} from "../settings.ts";
import { RANK_BITS, rankMmers } from "./spacing.ts";

/** Edge bits that one unaligned 64-bit load is sure to hold. */
const EDGES_PER_LOAD: u32 = 56;

/** In positions. */
const THREE_VECTORS: u32 = 12;

/** A super-k-mer. */
@unmanaged
export class Cut {
  position: u16;
  kmers: u16;
}

export const CUT_BYTES: u32 = offsetof<Cut>();

/** Hashes the m-mer at every position, four at a time. With ranks, each hash starts with its own. */
function hashMmers(to: usize, bytes: u32, withRanks: bool): void {
  const ranks = withRanks ? rankMmers(bytes) : 0;
  const base = workspace;
  const spareBits = 32 - 2 * minimizerLength;
  // Multiplying shifts each word by its own amount, bringing its m-mer to the top of the word.
  const forwardShifts = i32x4.shl(i32x4(64, 16, 4, 1), spareBits - 6);
  const reverseShifts = held(i32x4(1, 4, 16, 64));
  const veto = i64x2.splat(reverseVeto);
  const seed = held(i32x4.splat(MINIMIZER_SEED));
  const multiplier = held(i32x4.splat(MINIMIZER_MULTIPLIER));
  const lastReverseWord = base + REVERSE + bytes - 4;
  for (let at: u32 = 0; at < bytes; at++) {
    const forward = i32x4.mul(v128.load32_splat(base + at, FORWARD), forwardShifts);
    const reverse = i32x4.mul(v128.load32_splat(lastReverseWord - at), reverseShifts);
    const smaller = i32x4.shr_u(i32x4.min_u(forward, v128.or(reverse, veto)), spareBits);
    let hashes = i32x4.mul(v128.xor(smaller, seed), multiplier);
    if (withRanks) {
      const own = i32x4.extend_low_i16x8_u(
        i16x8.extend_low_i8x16_u(v128.load32_zero(ranks + at * 4)),
      );
      hashes = v128.or(i32x4.shl(own, 24), i32x4.shr_u(hashes, RANK_BITS));
    }
    v128.store(to + at * VECTOR_BYTES, hashes);
  }
}

function minimaOfFour(hashes: usize): v128 {
  const own = v128.load(hashes);
  const next = v128.load(hashes, VECTOR_BYTES);
  const near = i32x4.min_u(own, i32x4.shuffle(own, next, 1, 2, 3, 4));
  const far = i32x4.min_u(
    i32x4.shuffle(own, next, 2, 3, 4, 5),
    i32x4.shuffle(own, next, 3, 4, 5, 6),
  );
  return i32x4.min_u(near, far);
}

/** Turns the hashes into minima over twelve positions, or over four, which is the smallest window. */
function firstMinima(hashes: usize, bytes: u32, isTwelve: bool): void {
  const end = workspace + MINIMA + bytes * VECTOR_BYTES;
  let first = minimaOfFour(hashes);
  let second = minimaOfFour(hashes + VECTOR_BYTES);
  for (let at = workspace + MINIMA; at < end; at += VECTOR_BYTES, hashes += VECTOR_BYTES) {
    const third = minimaOfFour(hashes + 2 * VECTOR_BYTES);
    v128.store(at, isTwelve ? i32x4.min_u(first, i32x4.min_u(second, third)) : first);
    first = second;
    second = third;
  }
}

/** Turns minima over `span` positions into minima over `wider`, at most four times as many. */
function widenMinima(bytes: u32, span: u32, wider: u32): void {
  const last = (wider - span) * 4;
  const second = min(span * 4, last);
  const third = min(span * 8, last);
  const end = workspace + MINIMA + bytes * VECTOR_BYTES;
  for (let at = workspace + MINIMA; at < end; at += VECTOR_BYTES) {
    const near = i32x4.min_u(v128.load(at), v128.load(at + second));
    v128.store(at, i32x4.min_u(near, i32x4.min_u(v128.load(at + third), v128.load(at + last))));
  }
}

/**
 * Gives each position of the block its minimum, at MINIMA. The m-mers' own hashes are left at `hashesAt` in
 * the workspace, unless that is MINIMA too.
 */
export function findMinima(hashesAt: u32): void {
  const hashes = workspace + hashesAt;
  const bytes = paddedBytes();
  const window = k - minimizerLength + 1;
  reverseBlock();
  // Written out, so that each case is compiled with its own constants.
  if (isSpaced) inline.always(hashMmers(hashes, bytes, true));
  else inline.always(hashMmers(hashes, bytes, false));
  const isTwelve = window >= THREE_VECTORS;
  firstMinima(hashes, bytes, isTwelve);
  for (let span: u32 = isTwelve ? THREE_VECTORS : 4; span < window; span *= 4) {
    widenMinima(bytes, span, min(span * 4, window));
  }
}

export function routeAt(position: u32): u32 {
  return routeOf(load<u32>(workspace + position * 4, MINIMA));
}

function sameAsPrevious(before: v128, own: v128): v128 {
  return i32x4.eq(own, i32x4.shuffle(before, own, 3, 4, 5, 6));
}

/** Sets a bit for each position whose minimum differs from the one before. */
function markEdges(): void {
  const base = workspace;
  const positions = paddedBytes() * 4;
  let before = i32x4.splat(0);
  for (let position: u32 = 0; position < positions; position += 16) {
    const at = base + MINIMA + position * 4;
    const d = v128.load(at, 3 * VECTOR_BYTES);
    const c = v128.load(at, 2 * VECTOR_BYTES);
    const b = v128.load(at, VECTOR_BYTES);
    const a = v128.load(at);
    const low = i16x8.narrow_i32x4_s(sameAsPrevious(before, a), sameAsPrevious(a, b));
    const high = i16x8.narrow_i32x4_s(sameAsPrevious(b, c), sameAsPrevious(c, d));
    before = d;
    store<u16>(base + position / 8, ~i8x16.bitmask(i8x16.narrow_i16x8_s(low, high)), EDGES);
  }
}

function addCut(to: usize, position: u32, kmers: u32): usize {
  // Only repeats make a stretch longer than a merger's entry can hold.
  for (; kmers > maxSuperKmer; to += CUT_BYTES) {
    store<u32>(to, position | maxSuperKmer << 16);
    position += maxSuperKmer;
    kmers -= maxSuperKmer;
  }
  store<u32>(to, position | kmers << 16);
  return to + CUT_BYTES;
}

/** Does `findMinima`, and lists the block's super-k-mers, in order, at CUTS. Returns the list's end. */
export function cutBlock(hashesAt: u32): usize {
  findMinima(hashesAt);
  markEdges();
  let to = workspace + CUTS;
  for (let index: u32 = 0; index < pieceCount; index++) {
    let start = u32(pieceAt(index).position);
    const end = start + pieceAt(index).kmers;
    for (let from = start + 1; from < end; from += EDGES_PER_LOAD) {
      let edges = load<u64>(workspace + (from >> 3), EDGES) >> u64(from & 7);
      for (edges &= lowBits(min(EDGES_PER_LOAD, end - from)); edges; edges &= edges - 1) {
        const edge = from + u32(ctz(edges));
        to = addCut(to, start, edge - start);
        start = edge;
      }
    }
    to = addCut(to, start, end - start);
  }
  return to;
}
