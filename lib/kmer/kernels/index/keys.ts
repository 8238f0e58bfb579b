// The keys by which an index knows a k-mer.
//
// A k-mer is taken on the strand on which its minimizer is the smaller of the two. Its anchor is the minimizer
// and some bases on whichever side has more of them. About half of a super-k-mer's k-mers share an anchor, and
// unlike a minimizer, an anchor is long enough to be nearly unique in a large sample. At k = 22:
//
//   tig            TTGACCGTAAG CTCTCGGTCGT ACGGTTCAGTC     12 k-mers, slots 410 to 421
//                              └minimizer┘
//   slot 410       TTGACCGTAAG CTCTCGGTCGT                 11 bases before the minimizer: its offset
//   slot 415            CGTAAG CTCTCGGTCGT ACGGT           offset 6
//   their anchor        CGTAAG CTCTCGGTCGT
//
//   slot 416             GTAAG CTCTCGGTCGT ACGGTT          offset 5
//   slot 421                   CTCTCGGTCGT ACGGTTCAGTC     offset 0
//   their anchor               CTCTCGGTCGT ACGGTT
import {
  FORWARD,
  k,
  MINIMA,
  minimizerLength,
  MMER_HASHES,
  reverseVeto,
  VECTOR_BYTES,
  workspace,
} from "../settings.ts";
import { highAt, lowAt, mirror, OTHER_STRAND, wordAt } from "../superkmer/block.ts";

/** The offset of a k-mer that has its minimizer more than once. Such a k-mer has no anchor. */
export const TIED: u32 = 63;
/** Set in both words of an anchor's key, so that it is no k-mer's own. */
export const ANCHOR_MARK: u64 = u64(1) << 63;
/** With the longest minimizer, one load holds an anchor. */
const MAX_FLANK: u32 = 16;

/** For the k-mer that was last oriented: how many bases come before its minimizer, or TIED. */
export let offset: u32 = 0;

export function lastOffset(): u32 {
  return k - minimizerLength;
}

/** A bit for each m-mer of the block's k-mer that has the smallest hash. */
function minimizersAt(position: u32): u64 {
  const hashes = workspace + position * 4;
  const least = v128.load32_splat(hashes, MINIMA);
  const window = lastOffset() + 1;
  let found: u64 = 0;
  for (let at: u32 = 0; at < window; at += VECTOR_BYTES / 4) {
    found |= u64(i32x4.bitmask(i32x4.eq(v128.load(hashes + at * 4, MMER_HASHES), least))) << at;
  }
  return found & u64.MAX_VALUE >> u64(64 - window);
}

function isSmaller(block: usize, position: u32, other: u32): bool {
  const low = lowAt(block, position);
  const otherLow = lowAt(block, other);
  return low == otherLow ? highAt(block, position) < highAt(block, other) : low < otherLow;
}

/**
 * Returns where the block's k-mer starts on the strand that an index has, and sets `offset`. The block needs
 * `findMinima`, with MMER_HASHES.
 */
export function orient(position: u32): u32 {
  const block = workspace + FORWARD;
  const opposite = OTHER_STRAND + mirror - position;
  const found = minimizersAt(position);
  if (found & found - 1) {
    offset = TIED;
    return reverseVeto || isSmaller(block, position, opposite) ? position : opposite;
  }
  const before = u32(ctz(found));
  const after = lastOffset() - before;
  const spare = 32 - 2 * minimizerLength;
  const forward = u32(wordAt(block, position + before)) << spare;
  const reverse = u32(wordAt(block, opposite + after)) << spare | u32(reverseVeto);
  offset = select(before, after, forward < reverse);
  return select(position, opposite, forward < reverse);
}

/** For a k-mer after one that is not tied: whether it has the same minimizer, and no second one. */
export function keepsMinimizer(position: u32): bool {
  const at = workspace + position * 4;
  const minimum = load<u32>(at, MINIMA);
  return minimum == load<u32>(at - 4, MINIMA) &&
    minimum != load<u32>(at + lastOffset() * 4, MMER_HASHES);
}

/** From this offset on, the anchor has the bases before the minimizer, and else those after it. */
export function middleOffset(): u32 {
  return (lastOffset() + 1) / 2;
}

/** The low word of the key of an oriented k-mer's anchor. */
export function anchorAt(bases: usize, position: u32, offset: u32): u64 {
  const flank = min(middleOffset(), MAX_FLANK);
  const start = position + offset - select<u32>(flank, 0, offset >= middleOffset());
  return wordAt(bases, start) & (u64(1) << u64(2 * (minimizerLength + flank))) - 1 | ANCHOR_MARK;
}
