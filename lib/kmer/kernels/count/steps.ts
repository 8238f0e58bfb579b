// Finds the stretches of a block's listed k-mers whose entries follow each other in the table.
import { FALLS, held, LISTED, RISES, VECTOR_BYTES, workspace } from "../settings.ts";
import { ENTRY_BYTES } from "./table.ts";

function stepsAt(at: usize): v128 {
  return i32x4.sub(v128.load(at, 4), v128.load(at));
}

/** For each listed k-mer, whether the entry of the next is the one after its own, or the one before. */
export function markSteps(end: usize): void {
  const rise = held(i8x16.splat(i8(ENTRY_BYTES)));
  const fall = i8x16.neg(rise);
  for (let at = workspace + LISTED, to = workspace; at < end; at += 4 * VECTOR_BYTES, to += 2) {
    const steps = i8x16.narrow_i16x8_s(
      i16x8.narrow_i32x4_s(stepsAt(at), stepsAt(at + VECTOR_BYTES)),
      i16x8.narrow_i32x4_s(stepsAt(at + 2 * VECTOR_BYTES), stepsAt(at + 3 * VECTOR_BYTES)),
    );
    store<u16>(to, i8x16.bitmask(i8x16.eq(steps, rise)), RISES);
    store<u16>(to, i8x16.bitmask(i8x16.eq(steps, fall)), FALLS);
  }
}

/** How many steps of a kind, at RISES or FALLS, follow each other from this listed k-mer on. */
export function onesFrom(bits: usize, number: u32): u32 {
  return ctz(~(load<u32>(bits + (number >> 3)) >> (number & 7)));
}
