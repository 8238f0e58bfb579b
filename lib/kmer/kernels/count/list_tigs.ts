// Stores the table's k-mers, in the order of their slots. Most overlap the one before on one strand or the
// other, and so extend its tig.
import { COMPLEMENT, NO_BASE } from "../../layout.ts";
import { highMask, k, lowMask, reverseVeto } from "../settings.ts";
import { addTig, extendTig, MAX_TIG_KMERS } from "../tigs.ts";
import { ENTRY_BYTES, entryAt, highOf } from "./table.ts";

// The last k-mer of the tig, and its reverse complement.
let forwardLow: u64 = 0;
let forwardHigh: u64 = 0;
let reverseLow: u64 = 0;
let reverseHigh: u64 = 0;

function swapNeighbours(word: u64, lower: u64, bits: u64): u64 {
  return word >> bits & lower | (word & lower) << bits;
}

function reverseComplement(word: u64): u64 {
  word = swapNeighbours(word, 0x3333333333333333, 2);
  word = swapNeighbours(word, 0x0f0f0f0f0f0f0f0f, 4);
  word = swapNeighbours(word, 0x00ff00ff00ff00ff, 8);
  return rotl<u64>(swapNeighbours(word, 0x0000ffff0000ffff, 16), 32) ^ 0xaaaaaaaaaaaaaaaa;
}

function takeStrands(entry: usize): void {
  forwardLow = load<u64>(entry);
  forwardHigh = highOf(entry);
  const last = reverseComplement(forwardLow);
  if (!WIDE || k <= 32) {
    reverseLow = last >> u64(64 - 2 * k);
    return;
  }
  const spare = u64(128 - 2 * k);
  reverseLow = reverseComplement(forwardHigh) >> spare | last << 64 - spare;
  reverseHigh = last >> spare;
}

function swapStrands(): void {
  const low = forwardLow;
  const high = forwardHigh;
  forwardLow = reverseLow;
  forwardHigh = reverseHigh;
  reverseLow = low;
  reverseHigh = high;
}

/** If the entry's k-mer follows the tig's last: makes it the last, and returns the base that it adds. */
function advanceTo(entry: usize): u32 {
  const low = load<u64>(entry);
  const high = highOf(entry);
  const isInHigh = WIDE && k > 32;
  const lastShift = u64(2 * (k - 1));
  // Each strand without the base that is to come.
  let nextLow = forwardLow >> 2 | forwardHigh << 62;
  let nextHigh = forwardHigh >> 2;
  const backLow = reverseLow << 2 & lowMask;
  const backHigh = WIDE ? (reverseHigh << 2 | reverseLow >> 62) & highMask : 0;
  const isBack = i32((low & ~3) == backLow) & i32(high == backHigh) & i32(!reverseVeto);
  const base = select(u32(low) ^ COMPLEMENT, u32((isInHigh ? high : low) >> lastShift), isBack) & 3;
  if (isInHigh) nextHigh |= u64(base) << lastShift;
  else nextLow |= u64(base) << lastShift;
  if (!(isBack | i32(low == nextLow) & i32(high == nextHigh))) return NO_BASE;
  forwardLow = nextLow;
  forwardHigh = nextHigh;
  reverseLow = backLow | base ^ COMPLEMENT;
  reverseHigh = backHigh;
  return base;
}

/** Whether the second entry's k-mer comes before the first's. */
function runsBackwards(entry: usize, end: usize): bool {
  if (reverseVeto || entry + ENTRY_BYTES == end) return false;
  takeStrands(entry);
  return advanceTo(entry + ENTRY_BYTES) == NO_BASE;
}

/** Adds some entries to the list of tigs that is being written. */
export function listTigs(first: u32, endIndex: u32): void {
  for (let entry = entryAt(first), end = entryAt(endIndex); entry < end;) {
    const isBackwards = runsBackwards(entry, end);
    takeStrands(entry);
    if (isBackwards) swapStrands();
    addTig(forwardLow, forwardHigh, 0);
    const limit = entry + min<usize>(end - entry, MAX_TIG_KMERS * ENTRY_BYTES);
    while ((entry += ENTRY_BYTES) < limit) {
      const base = advanceTo(entry);
      if (base == NO_BASE) break;
      extendTig(base);
    }
  }
}
