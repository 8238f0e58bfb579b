// Notes which letters of a read are no bases, and which have a low quality. packed.ts draws the result.
import { GRADE_NO_BASE, GRADE_POOR, GRADE_UNSURE, POOR_BELOW, UNSURE_BELOW } from "../../layout.ts";
import { bitBytes } from "./packed.ts";
import { VECTOR_BYTES } from "../settings.ts";
import { firstBytes, usableBytes } from "./text.ts";

function markUnusable(to: usize, bases: usize, qualities: usize, length: u32, lowest: u32): void {
  for (let at: u32 = 0; at < length; at += VECTOR_BYTES) {
    const usable = usableBytes(bases + at, qualities + at, lowest);
    store<u16>(to + at / 8, i8x16.bitmask(v128.andnot(firstBytes(length - at), usable)));
  }
}

function bitsBelow(qualities: usize, limits: v128): i32 {
  return i8x16.bitmask(i8x16.lt_u(v128.load(qualities), limits));
}

/** Returns whether any is. */
function markBelow(to: usize, qualities: usize, length: u32, limit: u32): bool {
  const limits = i8x16.splat(i8(limit));
  let all = 0;
  let at: u32 = 0;
  for (; at + VECTOR_BYTES <= length; at += VECTOR_BYTES) {
    const bits = bitsBelow(qualities + at, limits);
    store<u16>(to + at / 8, bits);
    all |= bits;
  }
  const last = bitsBelow(qualities + at, limits) & (1 << length - at) - 1;
  store<u16>(to + at / 8, last);
  return (all | last) != 0;
}

/**
 * Writes those of the `wanted` grades that some letter has, and returns where they end. If GRADE_NO_BASE is
 * wanted, some letter must have it.
 */
export function writeGrades(
  start: usize,
  bases: usize,
  qualities: usize,
  length: u32,
  phred: u32,
  lowestUsable: u32,
  wanted: u32,
): usize {
  let found = wanted & GRADE_NO_BASE;
  let to = start + 1;
  if (found) {
    markUnusable(to, bases, qualities, length, lowestUsable);
    to += bitBytes(length);
  }
  if (wanted & GRADE_POOR && markBelow(to, qualities, length, phred + POOR_BELOW)) {
    found |= GRADE_POOR;
    to += bitBytes(length);
  }
  if (wanted & GRADE_UNSURE && markBelow(to, qualities, length, phred + UNSURE_BELOW)) {
    found |= GRADE_UNSURE;
    to += bitBytes(length);
  }
  store<u8>(start, found);
  return found ? to : start;
}
