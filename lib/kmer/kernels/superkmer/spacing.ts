// Ranks m-mers so that minimizers lie further apart, which leaves a sixth fewer super-k-mers. Of the nine
// 3-mers in its middle, an m-mer of the first rank has the smallest in the centre, so no other like it is
// near. One of the second rank has it at either end. These are open and closed syncmers (Edgar, 2021),
// made the same for both strands; ranking them so is known as the open-closed minimizer.
import { FORWARD, held, minimizerLength, SPACING, VECTOR_BYTES, workspace } from "../settings.ts";

const MIDDLE_BASES: u32 = 11;
/** A rank is in the top bits of its byte. */
export const RANK_BITS: u32 = 2;

/** The two bases from each of 16 positions on. */
function pairsAt(bases: usize, nibble: v128): v128 {
  const word = v128.load64_zero(bases);
  const first = i8x16.shuffle(
    word,
    i64x2.shr_u(word, 2),
    0,
    16,
    1,
    17,
    2,
    18,
    3,
    19,
    4,
    20,
    5,
    21,
    6,
    22,
    7,
    23,
  );
  const second = i64x2.shr_u(first, 4);
  return v128.and(i16x8.shuffle(first, second, 0, 8, 1, 9, 2, 10, 3, 11), nibble);
}

/** Writes a byte for each position of the block. Returns where the first is. */
export function rankMmers(bytes: u32): usize {
  // A 3-mer's value is that of its first pair, plus that of the first pair on the other strand. A search
  // chose these for the fewest minimizers.
  const ofFirst = held(i8x16(64, 9, 74, 21, -52, -94, -66, -42, 61, 7, 26, -21, 97, 118, 117, 73));
  const otherStrand = i8x16(10, 14, 2, 6, 11, 15, 3, 7, 8, 12, 0, 4, 9, 13, 1, 5);
  const ofSecond = v128.swizzle(ofFirst, otherStrand);
  const nibble = held(i8x16.splat(15));
  const unlessCentre = held(i8x16.splat(i8(0x80)));
  const unlessEnd = held(i8x16.splat(0x40));
  // Each lane is for what ends at its pair, and so also needs lanes of the turn before.
  let lastFirsts = nibble, lastOne = nibble, lastTwo = nibble, lastFour = nibble;
  const base = workspace;
  for (let at: u32 = 0; at <= bytes; at += VECTOR_BYTES / 4) {
    const pairs = pairsAt(base + FORWARD + at, nibble);
    const firsts = v128.swizzle(ofFirst, pairs);
    const one = i8x16.add(oneBack(lastFirsts, firsts), v128.swizzle(ofSecond, pairs));
    const two = i8x16.min_u(one, oneBack(lastOne, one));
    const four = i8x16.min_u(two, i16x8.shuffle(lastTwo, two, 7, 8, 9, 10, 11, 12, 13, 14));
    const ends = i8x16.min_u(one, i64x2.shuffle(lastOne, one, 1, 2));
    const least = i8x16.min_u(ends, i8x16.min_u(four, fourBack(lastFour, four)));
    const rank = v128.or(
      v128.andnot(unlessCentre, i8x16.eq(least, fourBack(lastOne, one))),
      v128.andnot(unlessEnd, i8x16.eq(least, ends)),
    );
    v128.store(base + at * 4, rank, SPACING);
    lastFirsts = firsts;
    lastOne = one;
    lastTwo = two;
    lastFour = four;
  }
  return base + SPACING + (minimizerLength + MIDDLE_BASES) / 2 - 2;
}

function oneBack(last: v128, own: v128): v128 {
  return i8x16.shuffle(last, own, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30);
}

function fourBack(last: v128, own: v128): v128 {
  return i32x4.shuffle(last, own, 3, 4, 5, 6);
}
