// The levels of the perfect hash (BBHash, Limasset et al. 2017, gamma = 2). A key tries one bit in each level.
// The first that no other key tried is its own, and that bit's rank is the key's number.
import { RANKED_BITS } from "../../layout.ts";
import { reduce, seededHash } from "../hashes.ts";

const BITS_PER_KEY: u32 = 2;

export function firstLevelWords(keys: u32): u32 {
  return keys / (RANKED_BITS / BITS_PER_KEY) + 1;
}

/** 39% of a level's keys collide, so the next has a little more than that share of its size. */
export function nextLevelWords(words: u32): u32 {
  return words * 13 / 32 + 1;
}

/** The level has so many words, from `firstWord` on. */
export function bitIn(level: u32, firstWord: u32, words: u32, low: u64, high: u64): u32 {
  return firstWord * RANKED_BITS + reduce(u32(seededHash(low, high, level)), words * RANKED_BITS);
}
