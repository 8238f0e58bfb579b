// One thread's cache of the super-k-mers that it has looked up. Deep reads ask for the same ones again and
// again, and an answer from here takes one cache miss, where the index takes nearly four.
//
// An entry has the bases of a super-k-mer on its smaller strand, and its strip on that strand:
//
//   | 48: its strip | 80: its bases |
//
// While a block is looked up, each cut has a note. That is like an entry, with the entry's number for a slot.
// Its strip falls if the cut is on the other strand.
import {
  BLOCK_KMERS,
  CACHE_ENTRY_BYTES,
  MAX_CACHED_K,
  STRIP_FALLS,
  STRIP_KMERS,
  STRIP_SLOT_SHIFT,
} from "../../layout.ts";
import { MULTIPLIER_A, MULTIPLIER_B, reduce } from "../hashes.ts";
import { CUTS, FORWARD, FOUND, k, keepLoads, lowBits, MASKS, workspace } from "../settings.ts";
import { OTHER_STRAND, smallerStrand } from "../superkmer/block.ts";
import { CUT_BYTES } from "../superkmer/minimizers.ts";
import { shiftedVector } from "../superkmer/scatter.ts";
import { followingIn } from "../text/packed.ts";
import { NOT_FOUND } from "./probe.ts";

const STRIP_SHIFT: u64 = 2 * (MAX_CACHED_K + STRIP_KMERS - 1) - 64;
/** Of an entry's high word: its bases and how many k-mers it has. */
const KEY_BITS: u64 = (u64(STRIP_KMERS) << STRIP_SHIFT) - 1;
/** An entry that is filled with this byte matches nothing: it has one k-mer, but more bases than that. */
const EMPTY: u8 = 0xf0;

let notes: usize = 0;
let entries: usize = 0;
export let cacheSize: u32 = 0;

/** There must be room for so many entries, and for BLOCK_KMERS more. */
export function openCache(address: usize, size: u32): void {
  notes = address;
  entries = notes + BLOCK_KMERS * CACHE_ENTRY_BYTES;
  cacheSize = size;
  memory.fill(entries, EMPTY, size * CACHE_ENTRY_BYTES);
  for (let kmers: u32 = 1; kmers <= u32(STRIP_KMERS); kmers++) {
    const bits = 2 * (kmers + k - 1);
    store<u64>(workspace + kmers * CACHE_ENTRY_BYTES, lowBits(bits), MASKS);
    store<u64>(workspace + kmers * CACHE_ENTRY_BYTES, lowBits(bits - 64), MASKS + 8);
  }
}

function stripIn(entry: usize): u64 {
  return load<u64>(entry, 8) >> STRIP_SHIFT;
}

function entryOf(note: usize): usize {
  return entries + usize(stripIn(note) >> STRIP_SLOT_SHIFT) * CACHE_ENTRY_BYTES;
}

/** From a cut's strand to its entry's, or back. */
function turned(strip: u64, note: usize): u64 {
  return strip ^ stripIn(note) & STRIP_FALLS;
}

function writeNote(note: usize, cut: u32): void {
  const kmers = min<u32>(cut >> 16, STRIP_KMERS);
  const start = smallerStrand(u16(cut), kmers);
  const bases = shiftedVector(workspace + FORWARD + (start >> 2), (start & 3) * 2);
  const own = v128.and(bases, v128.load(workspace + kmers * CACHE_ENTRY_BYTES, MASKS));
  const low = i64x2.extract_lane(own, 0);
  const high = i64x2.extract_lane(own, 1);
  const number = reduce(u32(low * MULTIPLIER_A + high * MULTIPLIER_B >> 32), cacheSize);
  const strip = number << STRIP_SLOT_SHIFT | u32(start >= OTHER_STRAND) * STRIP_FALLS | kmers - 1;
  store<u64>(note, low);
  store<u64>(note, u64(strip) << STRIP_SHIFT | high, 8);
}

/** Stores the strips that it has of the block's cuts at FOUND. The others stay in the list, whose end is returned. */
export function recallCuts(end: usize): usize {
  const first = workspace + CUTS;
  let notesEnd = notes;
  for (let at = first; at < end; at += CUT_BYTES, notesEnd += CACHE_ENTRY_BYTES) {
    writeNote(notesEnd, load<u32>(at));
  }
  let sum: u64 = 0;
  for (let note = notes; note < notesEnd; note += CACHE_ENTRY_BYTES) {
    sum += load<u64>(entryOf(note));
  }
  keepLoads(sum);

  let left: u32 = 0;
  for (let at = first, note = notes; at < end; at += CUT_BYTES, note += CACHE_ENTRY_BYTES) {
    const cut = load<u32>(at);
    const entry = entryOf(note);
    const differs = load<u64>(entry) ^ load<u64>(note) |
      (load<u64>(entry, 8) ^ load<u64>(note, 8)) & KEY_BITS;
    store<u64>(workspace + u32(u16(cut)) * 8, turned(stripIn(entry), note), FOUND);
    store<u32>(first + left * CUT_BYTES, cut);
    v128.store(notes + left * CACHE_ENTRY_BYTES, v128.load(note));
    left += 1 - (u32(!differs) & u32(cut >> 16 <= u32(STRIP_KMERS)));
  }
  return first + left * CUT_BYTES;
}

/** Takes those of the cuts that stayed which have turned out to be one strip. */
export function rememberCuts(end: usize): void {
  const first = workspace + CUTS;
  for (let at = first, note = notes; at < end; at += CUT_BYTES, note += CACHE_ENTRY_BYTES) {
    const cut = load<u32>(at);
    const strip = load<u64>(workspace + u32(u16(cut)) * 8, FOUND);
    if (followingIn(strip) + 1 != cut >> 16 || strip == NOT_FOUND) continue;
    store<u64>(entryOf(note), load<u64>(note));
    store<u64>(entryOf(note), turned(strip, note) << STRIP_SHIFT | load<u16>(note, 8), 8);
  }
}
