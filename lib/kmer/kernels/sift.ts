// Finds the fragments whose records hold a k-mer that catches them.
import { FRAGMENT_ID_BYTES } from "../layout.ts";
import { addRun, finishBlocks, pieceAt, pieceCount, startBlocks } from "./block.ts";
import { wordOf } from "./groups.ts";
import { lookUpWholeBlock } from "./lookup.ts";
import { COPIES, emptyMerger, isMergerFull, mergedEntry } from "./merge.ts";
import { superKmerBytes } from "./scatter.ts";
import { MAX_SUSPECTS, SIFTED_SLOTS, SUSPECTS, workspace } from "./settings.ts";

// The merger remembers what is known of a super-k-mer, in place of its copies.
const UNKNOWN: u16 = 0;
const CLEAR: u16 = 1;
const CAUGHT: u16 = 2;

/** A record that is not known to be clear. */
@unmanaged
export class Suspect {
  entry: usize;
  id: u32;
}

/** A byte for each slot: 1 if its k-mer catches the fragments that hold it, else 0. */
let catches: usize = 0;
let caught: usize = 0;
let suspectsEnd: usize = 0;

function siftBlock(): void {
  const bySlot = catches;
  let slot = workspace + SIFTED_SLOTS;
  lookUpWholeBlock(slot);
  for (let index: u32 = 0; index < pieceCount; index++) {
    const piece = pieceAt(index);
    let isCaught: u32 = 0;
    for (const end = slot + u32(piece.kmers) * 4; slot < end; slot += 4) {
      isCaught |= load<u8>(bySlot + load<u32>(slot));
    }
    store<u16>(piece.tag, select(CAUGHT, CLEAR, isCaught), COPIES);
  }
}

function catchSuspects(): void {
  finishBlocks();
  for (let at = workspace + SUSPECTS; at < suspectsEnd; at += offsetof<Suspect>()) {
    const suspect = changetype<Suspect>(at);
    if (load<u16>(suspect.entry, COPIES) != CAUGHT) continue;
    atomic.or<u32>(wordOf(caught, suspect.id), 1 << suspect.id);
  }
  suspectsEnd = workspace + SUSPECTS;
}

/** The records' partition must be the open index. */
export function startSifting(catchesAddress: usize, caughtAddress: usize): void {
  catches = catchesAddress;
  caught = caughtAddress;
  suspectsEnd = workspace + SUSPECTS;
  startBlocks(siftBlock);
}

export function finishSifting(): void {
  catchSuspects();
  emptyMerger();
}

export function siftRecords(from: usize, end: usize): void {
  const lastSuspect = workspace + SUSPECTS + (MAX_SUSPECTS - 1) * offsetof<Suspect>();
  while (from < end) {
    const id = load<u32>(from);
    const record = from + FRAGMENT_ID_BYTES;
    const kmers = u32(load<u8>(record));
    from = record + superKmerBytes(kmers);
    const entry = inline.always(mergedEntry(record));
    const known = load<u16>(entry, COPIES);
    changetype<Suspect>(suspectsEnd).entry = entry;
    changetype<Suspect>(suspectsEnd).id = id;
    suspectsEnd += u32(known != CLEAR) * offsetof<Suspect>();
    if (known == UNKNOWN) {
      // It counts as caught until its block has been looked up.
      store<u16>(entry, CAUGHT, COPIES);
      addRun(record + 1, 0, kmers, u32(entry));
      if (isMergerFull()) finishSifting();
    }
    if (suspectsEnd > lastSuspect) catchSuspects();
  }
}
