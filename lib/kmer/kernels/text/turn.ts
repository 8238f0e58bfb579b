// A read's reverse complement. In a stranded library, that of a second mate lies on the first mate's strand.
import { VECTOR_BYTES } from "../settings.ts";
import { usableBytes } from "./text.ts";

const LETTER_N: i8 = 78;

/** The last vector before `end`, backwards. */
function loadBackwards(end: usize): v128 {
  const order = i8x16(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
  return v128.swizzle(v128.load(end - VECTOR_BYTES), order);
}

export function copyReversed(to: usize, from: usize, length: u32): void {
  for (let at: u32 = 0; at < length; at += VECTOR_BYTES) {
    v128.store(to + at, loadBackwards(from + length - at));
  }
}

/** A letter that is no base becomes N. */
export function copyTurned(to: usize, bases: usize, length: u32): void {
  const complementByLowNibble = i8x16(
    0,
    0x54,
    0,
    0x47,
    0x41,
    0x41,
    0,
    0x43,
    0,
    0,
    0,
    0,
    0,
    0,
    0,
    0,
  );
  copyReversed(to, bases, length);
  for (let at = to; at < to + length; at += VECTOR_BYTES) {
    const complements = v128.swizzle(
      complementByLowNibble,
      v128.and(v128.load(at), i8x16.splat(15)),
    );
    v128.store(at, v128.bitselect(complements, i8x16.splat(LETTER_N), usableBytes(at, 0, 0)));
  }
}
