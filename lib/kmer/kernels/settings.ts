// The word length, and the map of an instance's private workspace.
import { ASKED_STRETCHES, BLOCK_KMERS, MAX_BANKS, MAX_SEGMENTS, OVERRUN_BYTES } from "../layout.ts";

export const VECTOR_BYTES: u32 = 16;
export const BLOCK_BYTES: u32 = BLOCK_KMERS / 4;

/** A merged super-k-mer: its length byte, its bases, and a 16-bit count. */
export const MERGED_BYTES: u32 = WIDE ? 32 : 16;
const MAX_SUPER_KMER_BASES: u32 = (MERGED_BYTES - 3) * 4;

/** The longest minimizer that a 32-bit load holds at each of a byte's four offsets. */
const MAX_MINIMIZER: u32 = 13;
/** superkmer/spacing.ts needs m-mers of at least 11 bases. */
const LEAST_SPACED_K: u32 = 20;

/** So many lookups are under way at once, so that their cache misses overlap. */
export const MAX_QUERIES: u32 = 512;
export const QUERY_BYTES: u32 = 48;

const MARGIN: u32 = 8 * OVERRUN_BYTES;
export const FORWARD: u32 = 0;
export const REVERSE: u32 = FORWARD + BLOCK_BYTES + MARGIN;
export const EDGES: u32 = REVERSE + BLOCK_BYTES + MARGIN;
export const MINIMA: u32 = EDGES + BLOCK_KMERS / 8 + MARGIN;
export const SPACING: u32 = MINIMA + BLOCK_KMERS * 4 + MARGIN;
export const PIECES: u32 = SPACING + BLOCK_KMERS + MARGIN;
export const CUTS: u32 = PIECES + BLOCK_BYTES * 8;
/** One more word for each cut, laid out like the cuts. */
export const CUT_NOTES: u32 = CUTS + BLOCK_KMERS * 4;
/** The hash of the m-mer at each position, for work on an index. Elsewhere the minima overwrite those. */
export const MMER_HASHES: u32 = CUT_NOTES + BLOCK_KMERS * 4;
export const QUERIES: u32 = MMER_HASHES + BLOCK_KMERS * 4 + MARGIN;
export const UNPLACED: u32 = QUERIES + MAX_QUERIES * QUERY_BYTES;
/** A 64-bit word for each position of a block: the strip that a lookup has found to start there. */
export const FOUND: u32 = UNPLACED + MAX_QUERIES * 4;
export const BANK_CUTS: u32 = FOUND + BLOCK_KMERS * 8;
/** A word for each k-mer of a block that is being numbered, and two lists of a bit for each. */
export const LISTED: u32 = BANK_CUTS + MAX_BANKS * 4;
export const RISES: u32 = LISTED + BLOCK_KMERS * 4 + MARGIN;
export const FALLS: u32 = RISES + BLOCK_KMERS / 8 + MARGIN;
/** The positions of those that are new to the table, in 16 bits. Numbering has no use for minima. */
export const ADDED: u32 = MINIMA;
export const SEGMENT_SIZES: u32 = FALLS + BLOCK_KMERS / 8 + MARGIN;
/** For each number of k-mers, the bits that their bases take. The merger or the cache of lookups fills it. */
export const MASKS: u32 = SEGMENT_SIZES + MAX_SEGMENTS * 8;
const WORKSPACE_END: u32 = MASKS + MAX_SUPER_KMER_BASES * MERGED_BYTES;

export let workspace: usize = 0;
export let k: u32 = 0;
export let minimizerLength: u32 = 0;
export let isSpaced: bool = false;
export let maxSuperKmer: u32 = 0;
export let lowMask: u64 = 0;
export let highMask: u64 = 0;
// The same for the k - 1 bases by which neighbours overlap.
export let lowOverlap: u64 = 0;
export let highOverlap: u64 = 0;
/** All ones when stranded. Or-ed into the reverse strand, it makes the forward one the smaller. */
export let reverseVeto: u64 = 0;

/** It is odd, so that no m-mer is its own reverse complement, and it leaves a k-mer at least four m-mers. */
function minimizerLengthFor(k: u32): u32 {
  if (k < LEAST_SPACED_K) return min(k / 2, k - 4) | 1;
  return min(MAX_MINIMIZER, max(k / 2 - 1, LEAST_SPACED_K / 2) | 1);
}

export function configure(address: usize, length: u32, stranded: bool): void {
  if (WORKSPACE_END > u32(ASKED_STRETCHES)) unreachable();
  workspace = address;
  k = length;
  isSpaced = k >= LEAST_SPACED_K;
  minimizerLength = minimizerLengthFor(k);
  maxSuperKmer = MAX_SUPER_KMER_BASES - k + 1;
  lowMask = lowBits(2 * k);
  highMask = lowBits(2 * k - 64);
  lowOverlap = lowBits(2 * k - 2);
  highOverlap = lowBits(2 * k - 66);
  reverseVeto = stranded ? u64.MAX_VALUE : 0;
}

/** A word whose lowest `count` bits are set. The count may be negative or above 64. */
export function lowBits(count: i32): u64 {
  return count >= 64 ? u64.MAX_VALUE : (u64(1) << u64(max(count, 0))) - 1;
}

/** The second word of a k-mer that is stored there. Always 0 in the narrow kernels. */
export function highOf(kmer: usize): u64 {
  return WIDE ? load<u64>(kmer, 8) : 0;
}

/** A count as an integer. Adding 2^52 puts it in a double's low bits, which is quicker than V8's conversion. */
export function wholeOf(count: f64): u64 {
  const unit: u64 = 1 << 52;
  return reinterpret<u64>(count + f64(unit)) % unit;
}

/** Copies in whole vectors: quicker than `memory.copy` for a read's worth of bytes. */
export function copyVectors(to: usize, from: usize, bytes: u32): void {
  for (let at: u32 = 0; at < bytes; at += VECTOR_BYTES) v128.store(to + at, v128.load(from + at));
}

/**
 * WebAssembly has no prefetch, but a short loop of loads has many cache misses in flight at once.
 * Such a loop hands its sum to `keepLoads`, so that it is not optimized away.
 */
export let loadedSum: u64 = 0;

export function keepLoads(sum: u64): void {
  loadedSum += sum;
}

/**
 * V8 builds a constant vector again at each use, even in a loop. This one stays in a register, as V8
 * cannot know that the workspace's address is even.
 */
export function held(constant: v128): v128 {
  return v128.or(constant, i32x4.splat(u32(workspace) & 1));
}
