// Searches raw text for the ends of lines. JavaScript searches a byte at a time, and a line may have millions.
import { VECTOR_BYTES } from "../settings.ts";
import { CR, LF, lineEndsIn } from "./text.ts";

/** After the last whole line, or `from` if there is none. */
export function endOfWholeLines(from: usize, end: usize): usize {
  // A last CR may be half of a CRLF.
  if (end > from && load<u8>(end - 1) == CR) end--;
  while (end - from >= VECTOR_BYTES && !lineEndsIn(v128.load(end - VECTOR_BYTES))) {
    end -= VECTOR_BYTES;
  }
  while (end > from && load<u8>(end - 1) != LF && load<u8>(end - 1) != CR) end--;
  return end;
}

/** The first line after `from` that starts with a mark, or `end` if there is none. */
export function nextMarkedLine(from: usize, end: usize, mark: u32): usize {
  for (let at = from + 1; at < end; at += VECTOR_BYTES) {
    const marks = i8x16.eq(v128.load(at), i8x16.splat(i8(mark)));
    const found = i8x16.bitmask(v128.and(marks, i8x16.eq(v128.load(at - 1), i8x16.splat(LF))));
    if (found) return min(at + ctz(found), end);
  }
  return end;
}
