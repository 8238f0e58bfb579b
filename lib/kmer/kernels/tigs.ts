// Writes k-mers as tigs. A tig is a stretch of bases whose k-mers have slots that follow each other, so that
// each but the first takes only one base. A list of them has two sections:
//
//   starts   a bit for each slot, set if a tig starts with it, and then one more set bit
//   bases    those of all tigs, without gaps, four to a byte
//
// So the k-mer of a slot starts at base: slot + (k - 1) * the tigs before its own.
import { k } from "./settings.ts";

const BASES_PER_APPEND: u32 = 16;

/** In the list that is being written. */
export let tigCount: u32 = 0;
export let tigSlots: u32 = 0;
let starts: usize = 0;
let bases: usize = 0;
let baseCount: u32 = 0;

export function startTigs(startsAt: usize, basesAt: usize): void {
  starts = startsAt;
  bases = basesAt;
  tigCount = tigSlots = baseCount = 0;
}

/** What follows them in the list becomes 0. */
function appendBits(list: usize, bit: u64, value: u32): void {
  const address = list + usize(bit >> 3);
  const earlier = u64(load<u8>(address)) & (u64(1) << (bit & 7)) - 1;
  store<u64>(address, earlier | u64(value) << (bit & 7));
}

function appendBases(word: u32, count: u32): void {
  appendBits(bases, u64(baseCount) * 2, word);
  baseCount += count;
}

/** Starts a tig with this k-mer. */
export function addTig(low: u64, high: u64): void {
  appendBits(starts, tigSlots++, 1);
  tigCount++;
  for (let at: u32 = 0; at < k; at += BASES_PER_APPEND) {
    appendBases(u32(select(low, high, at < 32) >> u64(2 * at)), min(k - at, BASES_PER_APPEND));
  }
}

/** Adds the k-mer that this base ends to the last tig. */
export function extendTig(base: u32): void {
  appendBits(starts, tigSlots++, 0);
  appendBases(base, 1);
}

export function finishTigs(): void {
  appendBits(starts, tigSlots, 1);
}

/** In a finished list: the first slot after the tig that has this one. */
export function endOfTig(starts: usize, slot: u32): u32 {
  while (true) {
    const later = u32(load<u8>(starts + (++slot >> 3))) >> (slot & 7);
    if (later) return slot + ctz(later);
    slot |= 7;
  }
}
