// Merges equal super-k-mers before their k-mers are counted, an idea from FastK. In deep data
// this leaves a sixth of the work.
//
// An entry is the super-k-mer, zero-padded, with the number of copies in its last 16 bits.
import { MULTIPLIER_A, MULTIPLIER_B } from "../hashes.ts";
import { k, lowBits, MASKS, maxSuperKmer, MERGED_BYTES, workspace } from "../settings.ts";

export const COPIES: u32 = MERGED_BYTES - 2;
const LAST_WORD: u32 = MERGED_BYTES - 8;
const COPIES_BITS: u64 = 16;

export let entries: usize = 0;
/** The low bits of a hash, which choose no entry. */
let spareBits: u64 = 0;
let lastOffset: u32 = 0;
let mostUsed: u32 = 0;
/** Addresses of the entries in use. */
export let used: usize = 0;
export let usedCount: u32 = 0;

/** `entriesAddress` must hold zeros; the merger leaves it so. */
export function openMerger(entriesAddress: usize, usedAddress: usize): void {
  entries = entriesAddress;
  used = usedAddress;
  for (let kmers: u32 = 1; kmers <= maxSuperKmer; kmers++) {
    const bits = 8 + 2 * (kmers + k - 1);
    for (let at: u32 = 0; at < MERGED_BYTES; at += 8) {
      store<u64>(workspace + kmers * MERGED_BYTES + at, lowBits(bits - at * 8), MASKS);
    }
  }
}

export function resetMerger(bits: u32): void {
  spareBits = 64 - bits;
  lastOffset = (MERGED_BYTES << bits) - MERGED_BYTES;
  mostUsed = 1 << (bits - 1);
}

export function isMergerFull(): bool {
  return usedCount >= mostUsed;
}

export function emptyMerger(): void {
  for (let index: u32 = 0; index < usedCount; index++) {
    const entry = load<usize>(used + index * 4);
    v128.store(entry, i8x16.splat(0));
    if (WIDE) v128.store(entry, i8x16.splat(0), 16);
  }
  usedCount = 0;
}

/** The entry of the super-k-mer at `from`. A new one has no copies. */
export function mergedEntry(from: usize): usize {
  const mask = workspace + MASKS + u32(load<u8>(from)) * MERGED_BYTES;
  const first = load<u64>(from) & load<u64>(mask);
  const second = WIDE ? load<u64>(from, 8) & load<u64>(mask, 8) : u64(0);
  const third = WIDE ? load<u64>(from, 16) & load<u64>(mask, 16) : u64(0);
  const last = load<u64>(from, LAST_WORD) & load<u64>(mask, LAST_WORD);
  const hash = (first ^ rotl<u64>(third, 23)) * MULTIPLIER_A +
    (last ^ rotl<u64>(second, 41)) * MULTIPLIER_B;
  let offset = u32(hash >> spareBits) * MERGED_BYTES;
  while (true) {
    const entry = entries + offset;
    const stored = load<u64>(entry);
    let difference = stored ^ first | (load<u64>(entry, LAST_WORD) ^ last) << COPIES_BITS;
    if (WIDE) difference |= load<u64>(entry, 8) ^ second | load<u64>(entry, 16) ^ third;
    if (!difference) return entry;
    if (!stored) {
      store<u64>(entry, first);
      if (WIDE) store<u64>(entry, second, 8);
      if (WIDE) store<u64>(entry, third, 16);
      store<u64>(entry, last, LAST_WORD);
      store<usize>(used + usedCount++ * 4, entry);
      return entry;
    }
    offset = (offset + MERGED_BYTES) & lastOffset;
  }
}
