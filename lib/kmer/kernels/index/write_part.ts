// The third step in building an index: a part's tigs and counts are written, and its keys are listed.
import { CELL_OVERFLOW } from "../../layout.ts";
import { highOf } from "../settings.ts";
import { addTig, tigBytes, tigSlots } from "../tigs.ts";
import { COUNT_SHIFT, MARKED } from "./divide.ts";
import { ANCHOR_MARK, anchorAt, middleOffset, TIED } from "./keys.ts";
import { clearLinks, firstLink, nextLink, nextOf, noteOf, offsetOf, orderTigs } from "./link.ts";
import { addKey, keysEnd, startKeys } from "./perfect_hash.ts";

const ANCHORS_PER_TIG: u32 = 2;

let cells: usize = 0;
let large: usize = 0;
let marked: usize = 0;
// In the last part: how many counts are too large for a cell, and how many k-mers are marked.
export let largeCounts: u32 = 0;
export let markedKmers: u32 = 0;

/** Makes the k-mer's anchor a key, unless an earlier tig has it. */
function claimAnchor(entry: usize, pointer: u32): bool {
  const anchor = anchorAt(entry, 0, offsetOf(entry));
  let link = firstLink(anchor, 0);
  for (let key = load<usize>(link); key; key = load<usize>(link = nextLink(link))) {
    if (load<u64>(key) == anchor) return false;
  }
  store<usize>(link, keysEnd);
  addKey(anchor, ANCHOR_MARK, pointer);
  return true;
}

function writeCount(slot: u32, note: u64): void {
  const count = note >> COUNT_SHIFT;
  store<u8>(cells + slot, u8(min<u64>(count, CELL_OVERFLOW)));
  if (count >= u64(CELL_OVERFLOW)) store<f64>(large + largeCounts++ * 8, f64(i64(count)));
  if (note & MARKED) store<u32>(marked + markedKmers++ * 4, slot);
}

/** Each key points to the tig. A k-mer that its anchor does not lead to is a key of its own. */
function writeTig(first: usize): void {
  const pointer = tigBytes;
  const offset = offsetOf(first);
  let isAnchored = offset != TIED && claimAnchor(first, pointer);
  let last = first;
  let kmers: u32 = 0;
  while (true) {
    writeCount(tigSlots + kmers, noteOf(last));
    if (!isAnchored) addKey(load<u64>(last), highOf(last), pointer);
    const wasBefore = offset - kmers++ == middleOffset();
    if (!nextOf(last)) break;
    last = nextOf(last);
    if (wasBefore) isAnchored = claimAnchor(last, pointer);
  }
  addTig(kmers, offset, load<u64>(first), highOf(first), load<u64>(last), highOf(last));
}

/**
 * Writes the part to the list of tigs that has been started. `order` needs a word for each k-mer. `largeAt` gets
 * doubles, and `markedAt` the slots of the marked k-mers, as words.
 */
export function writePart(
  order: usize,
  keys: usize,
  cellsAt: usize,
  largeAt: usize,
  markedAt: usize,
): void {
  const end = orderTigs(order);
  cells = cellsAt;
  large = largeAt;
  marked = markedAt;
  largeCounts = markedKmers = 0;
  startKeys(keys);
  clearLinks(u32(end - order) / 4 * ANCHORS_PER_TIG);
  for (; order < end; order += 4) writeTig(load<usize>(order));
}
