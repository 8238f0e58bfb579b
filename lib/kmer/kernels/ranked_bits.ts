// A list of bits that can tell at once how many are set before any one: that bit's rank. It is a row of
// 64-bit words, each of 32 bits below the rank of the first.
import { RANKED_BITS, RANKED_WORD_BYTES } from "../layout.ts";

export function wordWith(list: usize, bit: u32): usize {
  return list + bit / RANKED_BITS * RANKED_WORD_BYTES;
}

export function setBit(list: usize, bit: u32): void {
  const word = wordWith(list, bit);
  store<u32>(word, load<u32>(word) | 1 << bit);
}

/** `word` is the one that has the bit. */
export function rankIn(word: u64, bit: u32): u32 {
  return u32(word >> 32) + popcnt(u32(word) & (1 << bit) - 1);
}

export function rankOf(list: usize, bit: u32): u32 {
  return rankIn(load<u64>(wordWith(list, bit)), bit);
}

/** Fills in the ranks, once the bits are set. */
export function addRanks(list: usize, end: usize): void {
  for (let word = list, rank: u32 = 0; word < end; word += RANKED_WORD_BYTES) {
    store<u32>(word, rank, 4);
    rank += popcnt(load<u32>(word));
  }
}
