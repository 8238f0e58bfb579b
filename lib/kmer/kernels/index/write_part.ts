// The third step in building an index: a part's tigs and counts are written, and its keys are listed.
import { CELL_OVERFLOW } from "../../layout.ts";
import { k } from "../settings.ts";
import { wordAt } from "../superkmer/block.ts";
import { addTig, extendTig, tigBytes, tigSlots } from "../tigs.ts";
import { COUNT_SHIFT, MARKED } from "./divide.ts";
import { ANCHOR_MARK, anchorAt, middleOffset, TIED } from "./keys.ts";
import {
  clearLinks,
  firstLink,
  highOf,
  nextLink,
  nextOf,
  noteOf,
  offsetOf,
  orderTigs,
} from "./link.ts";
import { addKey, keysEnd, startKeys } from "./perfect_hash.ts";

const ANCHORS_PER_TIG: u32 = 2;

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

/** A k-mer that its anchor does not lead to is a key of its own. `pointer` is where the tig will be. */
function listKeys(first: usize, pointer: u32): void {
  let isAnchored = false;
  for (let entry = first; entry; entry = nextOf(entry)) {
    const offset = offsetOf(entry);
    const startsSide = entry == first || offset == middleOffset() - 1;
    if (startsSide) isAnchored = offset != TIED && claimAnchor(entry, pointer);
    if (!isAnchored) addKey(load<u64>(entry), highOf(entry), pointer);
  }
}

/**
 * Writes the part to the list of tigs that has been started. `order` needs a word for each k-mer. `large` gets
 * doubles, and `marked` the slots of the marked k-mers, as words.
 */
export function writePart(
  order: usize,
  keys: usize,
  cells: usize,
  large: usize,
  marked: usize,
): void {
  const end = orderTigs(order);
  largeCounts = markedKmers = 0;
  startKeys(keys);
  clearLinks(u32(end - order) / 4 * ANCHORS_PER_TIG);
  for (; order < end; order += 4) {
    const first = load<usize>(order);
    listKeys(first, tigBytes);
    for (let entry = first; entry; entry = nextOf(entry)) {
      const count = noteOf(entry) >> COUNT_SHIFT;
      store<u8>(cells + tigSlots, u8(min<u64>(count, CELL_OVERFLOW)));
      if (count >= u64(CELL_OVERFLOW)) store<f64>(large + largeCounts++ * 8, f64(i64(count)));
      if (noteOf(entry) & MARKED) store<u32>(marked + markedKmers++ * 4, tigSlots);
      if (entry == first) addTig(load<u64>(entry), highOf(entry), offsetOf(entry));
      else extendTig(u32(wordAt(entry, k - 1)) & 3);
    }
  }
}
