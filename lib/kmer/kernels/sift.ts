// Finds the fragments that hold certain k-mers, from the super-k-mers of one partition. Each distinct
// super-k-mer is looked up once; the merger holds its number in place of its copies.
import { SERIAL_BYTES, SIFT_CATCHES } from "../layout.ts";
import { addRun, finishBlocks, pieceAt, pieceCount, startBlocks } from "./block.ts";
import { setAnd8 } from "./far.ts";
import { bitOf, byteOf } from "./groups.ts";
import { addCounts } from "./host.ts";
import { probeCuts, slotsOfCut } from "./lookup.ts";
import { COPIES, emptyMerger, isMergerFull, mergedEntry } from "./merge.ts";
import { type Cut, CUT_BYTES, routePieces } from "./minimizers.ts";
import { superKmerBytes } from "./scatter.ts";
import { CATCHES, CUTS, MAX_SIFTED, SIFTED, workspace } from "./settings.ts";

// A super-k-mer that waits for its lookup is a 64-bit word: its number above its read's.
const SERIAL_BITS: u64 = 8 * SERIAL_BYTES;
const SERIAL_MASK: u64 = (u64(1) << SERIAL_BITS) - 1;

/** A byte for each slot. */
let catching: usize = 0;
let set: usize = 0;
let siftedEnd: usize = 0;
let superKmers: u32 = 0;

/** Each piece is one super-k-mer. */
function siftBlock(): void {
  const base = workspace;
  const bySlot = catching;
  const count = pieceCount;
  routePieces();
  for (let piece: u32 = 0; piece < count; piece++) {
    const cut = changetype<Cut>(base + CUTS + piece * CUT_BYTES);
    cut.position = pieceAt(piece).position;
    cut.kmers = pieceAt(piece).kmers;
  }
  probeCuts(base + CUTS + count * CUT_BYTES);
  for (let piece: u32 = 0; piece < count; piece++) {
    const first = slotsOfCut(base, base + CUTS + piece * CUT_BYTES);
    let sum: u32 = 0;
    for (let slot = first, end = first + u32(pieceAt(piece).kmers) * 4; slot < end; slot += 4) {
      sum += load<u8>(bySlot + load<u32>(slot));
    }
    store<u8>(base + pieceAt(piece).tag, min<u32>(sum, SIFT_CATCHES), CATCHES);
  }
}

/** The partition must be the open index. A fragment that is caught leaves the set. */
export function startSifting(catchingAddress: usize, setAddress: usize): void {
  catching = catchingAddress;
  set = setAddress;
  siftedEnd = workspace + SIFTED;
  startBlocks(siftBlock);
}

export function finishSifting(): void {
  const base = workspace;
  finishBlocks();
  let counted = base + SIFTED;
  for (let at = counted, end = siftedEnd; at < end; at += 8) {
    const sifted = load<u64>(at);
    const sum = u32(load<u8>(base + usize(sifted >> SERIAL_BITS), CATCHES));
    const read = sifted & SERIAL_MASK;
    if (sum == SIFT_CATCHES) setAnd8(byteOf(set, read), ~(1 << bitOf(read)));
    store<u64>(counted, u64(sum) << SERIAL_BITS | read);
    counted += 8 * u32(sum % SIFT_CATCHES != 0);
  }
  if (counted > base + SIFTED) addCounts(base + SIFTED, u32(counted - base - SIFTED) / 8);
  emptyMerger();
  siftedEnd = base + SIFTED;
  superKmers = 0;
}

export function siftSuperKmers(from: usize, end: usize): void {
  const listEnd = workspace + SIFTED + MAX_SIFTED * 8;
  while (from < end) {
    let next = siftedEnd;
    let limit = listEnd;
    for (; from < end && next < limit; next += 8) {
      const read = load<u64>(from) & SERIAL_MASK;
      const body = from + SERIAL_BYTES;
      const kmers = u32(load<u8>(body));
      from = body + superKmerBytes(kmers);
      const entry = inline.always(mergedEntry(body));
      let number = u32(load<u16>(entry, COPIES));
      if (!number) {
        store<u16>(entry, number = ++superKmers, COPIES);
        addRun(body + 1, 0, kmers, number);
        if (isMergerFull()) limit = next;
      }
      store<u64>(next, u64(number) << SERIAL_BITS | read);
    }
    siftedEnd = next;
    if (next >= limit) finishSifting();
  }
}
