// Table entries as lines of text.
import { k, reverseVeto } from "../settings.ts";
import { COUNT, entryAt } from "./table.ts";
import { TAB, writeLineEnd } from "../text/text.ts";

/** "ACTG", the letters of codes 0 to 3. */
const LETTERS: u32 = 0x47544341;
const DIGIT_ZERO: u8 = 48;

function letterAt(entry: usize, index: u32, isReverse: bool): u8 {
  const at = isReverse ? k - 1 - index : index;
  const code = (u32(load<u8>(entry + (at >> 2))) >> ((at & 3) * 2)) & 3;
  return u8(LETTERS >> ((isReverse ? code ^ 2 : code) * 8));
}

/** The table orders strands by their codes; readers expect the alphabet. */
function reverseComesFirst(entry: usize): bool {
  for (let index: u32 = 0; index < k && !reverseVeto; index++) {
    const forward = letterAt(entry, index, false);
    const reverse = letterAt(entry, index, true);
    if (forward != reverse) return reverse < forward;
  }
  return false;
}

function writeDecimal(to: usize, value: u64): usize {
  for (let rest = value; rest; rest /= 10) to++;
  for (let at = to; value; value /= 10) store<u8>(--at, DIGIT_ZERO + u8(value % 10));
  return to;
}

/** Returns the bytes written. */
export function dumpTable(text: usize, first: u32, end: u32): u32 {
  let to = text;
  for (let index = first; index < end; index++) {
    const entry = entryAt(index);
    const isReverse = reverseComesFirst(entry);
    for (let at: u32 = 0; at < k; at++) store<u8>(to++, letterAt(entry, at, isReverse));
    store<u8>(to++, TAB);
    to = writeLineEnd(writeDecimal(to, u64(load<f64>(entry, COUNT))));
  }
  return u32(to - text);
}
