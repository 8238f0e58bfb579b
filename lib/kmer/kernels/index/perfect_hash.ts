// The last step in building an index: a perfect hash of a part's keys, and their pointers in its order.
import { MAX_LEVELS, RANKED_WORD_BYTES } from "../../layout.ts";
import { addRanks, rankOf, wordWith } from "../ranked_bits.ts";
import { highOf } from "../settings.ts";
import { bitIn, firstLevelWords, nextLevelWords } from "./levels.ts";

// A key is: low | high (wide kernels only) | its pointer (u32) | the bit that it last tried (u32)
const POINTER: u32 = WIDE ? 16 : 8;
const BIT: u32 = POINTER + 4;
const KEY_BYTES: u32 = BIT + 4;

let keys: usize = 0;
export let keysEnd: usize = 0;

export function startKeys(address: usize): void {
  keys = keysEnd = address;
}

export function addKey(low: u64, high: u64, pointer: u32): void {
  store<u64>(keysEnd, low);
  if (WIDE) store<u64>(keysEnd, high, 8);
  store<u32>(keysEnd, pointer, POINTER);
  keysEnd += KEY_BYTES;
}

export function keyCount(): u32 {
  return u32(keysEnd - keys) / KEY_BYTES;
}

/**
 * The keys that `list` has the addresses of each try a bit. Those that collide stay in the list, whose new end
 * is returned. Until it has its rank, a word's upper half notes the bits that were tried twice.
 */
function tryLevel(hash: usize, level: u32, first: u32, words: u32, list: usize, end: usize): usize {
  const start = hash + first * RANKED_WORD_BYTES;
  memory.fill(start, 0, words * RANKED_WORD_BYTES);
  for (let at = list; at < end; at += 4) {
    const key = load<usize>(at);
    const bit = bitIn(level, first, words, load<u64>(key), highOf(key));
    const both = load<u64>(wordWith(hash, bit));
    const own = u64(u32(1) << bit);
    store<u64>(wordWith(hash, bit), both | own | (both & own) << 32);
    store<u32>(key, bit, BIT);
  }
  let left = list;
  for (let at = list; at < end; at += 4) {
    const key = load<usize>(at);
    const bit = load<u32>(key, BIT);
    store<usize>(left, key);
    left += (load<u32>(wordWith(hash, bit), 4) >> bit & 1) * 4;
  }
  for (let word = start; word < start + words * RANKED_WORD_BYTES; word += RANKED_WORD_BYTES) {
    store<u32>(word, load<u32>(word) & ~load<u32>(word, 4));
  }
  return left;
}

function writePointers(hash: usize, pointers: usize, pointerBits: u32): void {
  memory.fill(pointers, 0, usize(u64(keyCount()) * pointerBits / 8) + 8);
  for (let key = keys, end = keysEnd; key < end; key += KEY_BYTES) {
    const bit = u64(rankOf(hash, load<u32>(key, BIT))) * pointerBits;
    const to = pointers + usize(bit >> 3);
    store<u64>(to, load<u64>(to) | u64(load<u32>(key, POINTER)) << (bit & 7));
  }
}

/**
 * Returns how many words of 32 bits it leaves at `hash`, or 0 if two keys are the same. `list` needs a word
 * for each key.
 */
export function buildHash(hash: usize, pointers: usize, pointerBits: u32, list: usize): u32 {
  let end = list;
  for (let key = keys; key < keysEnd; key += KEY_BYTES, end += 4) store<usize>(end, key);
  let allWords: u32 = 0;
  for (let level: u32 = 0, words = firstLevelWords(keyCount()); !level || end > list; level++) {
    if (level == MAX_LEVELS) return 0;
    end = tryLevel(hash, level, allWords, words, list, end);
    allWords += words;
    words = nextLevelWords(words);
  }
  addRanks(hash, hash + allWords * RANKED_WORD_BYTES);
  writePointers(hash, pointers, pointerBits);
  // The ranks are not stored.
  for (let word: u32 = 0; word < allWords; word++) {
    store<u32>(hash + word * 4, load<u32>(hash + word * RANKED_WORD_BYTES));
  }
  return allWords;
}
