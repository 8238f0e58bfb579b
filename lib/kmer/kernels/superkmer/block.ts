// Runs of bases are copied side by side into a block that stays in the cache. Each step
// then goes over the whole block with vectors, without regard to where reads end.
import {
  BLOCK_BYTES,
  copyVectors,
  FORWARD,
  highMask,
  k,
  lowMask,
  PIECES,
  REVERSE,
  reverseVeto,
  VECTOR_BYTES,
  workspace,
} from "../settings.ts";

const MAX_PIECE_KMERS: u32 = 2048;

/** A run, or part of a long one. */
@unmanaged
export class Piece {
  position: u16;
  kmers: u16;
  /** For the block's consumer: how many times it occurs, or where it came from. */
  tag: u32;
}

export let blockBytes: u32 = 0;
export let pieceCount: u32 = 0;
/** The k-mer at position p has its reverse complement at `mirror` - p. */
export let mirror: u32 = 0;
let consumeBlock: () => void = (): void => {};

export function pieceAt(index: u32): Piece {
  return changetype<Piece>(workspace + PIECES + index * offsetof<Piece>());
}

/** Lets this instance read the block that another has made in the same workspace. */
export function adoptBlock(itsMirror: u32): void {
  mirror = itsMirror;
}

export function startBlocks(consume: () => void): void {
  consumeBlock = consume;
}

export function finishBlocks(): void {
  if (pieceCount) consumeBlock();
  blockBytes = pieceCount = 0;
}

export function addRun(bases: usize, first: u32, kmers: u32, tag: u32): void {
  while (kmers) {
    const taken = min(kmers, MAX_PIECE_KMERS);
    const bytes = ((first & 3) + taken + k + 2) >> 2;
    if (blockBytes + bytes > BLOCK_BYTES) finishBlocks();
    copyVectors(workspace + FORWARD + blockBytes, bases + (first >> 2), bytes);
    const piece = pieceAt(pieceCount++);
    piece.position = u16(blockBytes * 4 + (first & 3));
    piece.kmers = u16(taken);
    piece.tag = tag;
    blockBytes += bytes;
    first += taken;
    kmers -= taken;
  }
}

/** The block's length in whole vectors. */
export function paddedBytes(): u32 {
  return (blockBytes + VECTOR_BYTES - 1) & ~(VECTOR_BYTES - 1);
}

/** Writes the block's other strand, so that a reverse complement is a load. */
export function reverseBlock(): void {
  // For a nibble of two bases: the two swapped and complemented (code xor 2).
  const flipped = i8x16(10, 14, 2, 6, 11, 15, 3, 7, 8, 12, 0, 4, 9, 13, 1, 5);
  const backwards = i8x16(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
  const bytes = paddedBytes();
  for (let at: u32 = 0; at < bytes; at += VECTOR_BYTES) {
    const bases = v128.swizzle(v128.load(workspace + at, FORWARD), backwards);
    const fromLow = i8x16.shl(v128.swizzle(flipped, v128.and(bases, i8x16.splat(15))), 4);
    const fromHigh = v128.swizzle(flipped, i8x16.shr_u(bases, 4));
    v128.store(workspace + bytes - VECTOR_BYTES - at, v128.or(fromLow, fromHigh), REVERSE);
  }
  mirror = bytes * 4 - k;
}

/** The bases from `position` on: at least 29 of them, or 32 in the wide kernels. */
export function wordAt(strand: usize, position: u32): u64 {
  const address = strand + (position >> 2);
  const shift = u64((position & 3) * 2);
  const word = load<u64>(address) >> shift;
  return WIDE ? word | load<u64>(address, 1) << (8 - shift) : word;
}

/** The first 32 bases of the k-mer at a position, as it stands. */
export function lowAt(strand: usize, position: u32): u64 {
  return wordAt(strand, position) & lowMask;
}

/** The rest of them. Always 0 in the narrow kernels. */
export function highAt(strand: usize, position: u32): u64 {
  return WIDE ? wordAt(strand, position + 32) & highMask : 0;
}

/** Where the reverse strand starts, counted in bases from the start of the forward one. */
export const OTHER_STRAND: u32 = (REVERSE - FORWARD) * 4;

/**
 * Where a stretch of k-mers starts on the strand that has the smaller first k-mer, counted from the
 * start of the forward strand. Copies from both strands then look the same.
 */
export function smallerStrand(position: u32, kmers: u32): u32 {
  const opposite = OTHER_STRAND + mirror - (position + kmers - 1);
  const forward = lowAt(workspace + FORWARD, position);
  const reverse = lowAt(workspace + FORWARD, opposite) | reverseVeto;
  return select(position, opposite, forward <= reverse);
}

/** Bases 32 and up of the k-mer that `kmerAt` last returned. Always 0 in the narrow kernels. */
export let kmerHigh: u64 = 0;

/** The first 32 bases of the k-mer at a position, on whichever strand has the smaller code. */
export function kmerAt(position: u32): u64 {
  const forward = lowAt(workspace + FORWARD, position);
  const reverse = lowAt(workspace + REVERSE, mirror - position) | reverseVeto;
  if (!WIDE) return select(forward, reverse, forward < reverse);
  const forwardHigh = highAt(workspace + FORWARD, position);
  const reverseHigh = highAt(workspace + REVERSE, mirror - position) | reverseVeto;
  const isForward = i32(forwardHigh < reverseHigh) |
    i32(forwardHigh == reverseHigh) & i32(forward < reverse);
  kmerHigh = select(forwardHigh, reverseHigh, isForward);
  return select(forward, reverse, isForward);
}
