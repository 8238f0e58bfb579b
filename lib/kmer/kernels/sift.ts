// Works on a partition's records by the fragments that they came from. A set of fragments is a bit
// for each id.
import { FRAGMENT_ID_BYTES } from "../layout.ts";
import { addRun, finishBlocks, pieceAt, pieceCount, startBlocks } from "./block.ts";
import { lookUpWholeBlock } from "./lookup.ts";
import { COPIES, emptyMerger, isMergerFull, mergedEntry } from "./merge.ts";
import { superKmerBytes } from "./scatter.ts";
import { SIFTED_IDS, SIFTED_SLOTS, VECTOR_BYTES, workspace } from "./settings.ts";

// The merger remembers what was found of a super-k-mer, in place of its copies.
const UNKNOWN: u16 = 0;
const CLEAR: u16 = 1;
const CAUGHT: u16 = 2;

/** A byte for each slot: 1 if its k-mer catches the fragments that hold it, else 0. */
let catches: usize = 0;
let caught: usize = 0;

function wordOf(fragments: usize, id: u32): usize {
  return fragments + (id >> 5) * 4;
}

function catchFragment(id: u32): void {
  atomic.or<u32>(wordOf(caught, id), 1 << id);
}

/** Copies the records whose fragment is in a set, or those whose is not. Returns their end. */
export function chooseRecords(
  to: usize,
  from: usize,
  end: usize,
  fragments: usize,
  isIn: bool,
): usize {
  // Every record is copied, and the next overwrites one that is not wanted: a branch would be
  // guessed wrong half the time.
  while (from < end) {
    const id = load<u32>(from);
    const bytes = FRAGMENT_ID_BYTES + superKmerBytes(load<u8>(from, FRAGMENT_ID_BYTES));
    store<u32>(to, id);
    v128.store(to, v128.load(from, FRAGMENT_ID_BYTES), FRAGMENT_ID_BYTES);
    if (WIDE) {
      const more = v128.load(from + VECTOR_BYTES, FRAGMENT_ID_BYTES);
      v128.store(to + VECTOR_BYTES, more, FRAGMENT_ID_BYTES);
    }
    to += bytes & -((load<u32>(wordOf(fragments, id)) >> id ^ u32(!isIn)) & 1);
    from += bytes;
  }
  return to;
}

function siftBlock(): void {
  const base = workspace;
  const bySlot = catches;
  let slot = base + SIFTED_SLOTS;
  lookUpWholeBlock(slot);
  for (let index: u32 = 0; index < pieceCount; index++) {
    const piece = pieceAt(index);
    let isCaught: u32 = 0;
    for (const end = slot + u32(piece.kmers) * 4; slot < end; slot += 4) {
      isCaught |= load<u8>(bySlot + load<u32>(slot));
    }
    store<u16>(piece.tag, isCaught ? CAUGHT : CLEAR, COPIES);
    if (isCaught) catchFragment(load<u32>(base + index * 4, SIFTED_IDS));
  }
}

/** The records' partition must be the open index. */
export function startSifting(catchesAddress: usize, caughtAddress: usize): void {
  catches = catchesAddress;
  caught = caughtAddress;
  startBlocks(siftBlock);
}

export function finishSifting(): void {
  finishBlocks();
  emptyMerger();
}

export function siftRecords(from: usize, end: usize): void {
  while (from < end) {
    const id = load<u32>(from);
    const record = from + FRAGMENT_ID_BYTES;
    const kmers = u32(load<u8>(record));
    from = record + superKmerBytes(kmers);
    const entry = inline.always(mergedEntry(record));
    const finding = load<u16>(entry, COPIES);
    if (finding == CAUGHT) catchFragment(id);
    if (finding != UNKNOWN) continue;
    addRun(record + 1, 0, kmers, u32(entry));
    store<u32>(workspace + (pieceCount - 1) * 4, id, SIFTED_IDS);
    if (isMergerFull()) finishSifting();
  }
}
