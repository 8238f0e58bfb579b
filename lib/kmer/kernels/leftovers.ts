// K-mers that a full table could not take, as super-k-mers of scatter.ts, to be numbered afterwards.
import { OVERRUN_BYTES } from "../layout.ts";
import { flushLeftovers } from "./host.ts";
import {
  BIN_BYTES,
  FLIP_SHIFT,
  JUMP,
  JUMP_BYTES,
  shiftedVector,
  STEP_BYTES,
  superKmerBytes,
} from "./scatter.ts";
import { VECTOR_BYTES } from "./settings.ts";

let start: usize = 0;
let next: usize = 0;
let limit: usize = 0;

export function openLeftovers(from: usize, end: usize): void {
  start = next = from;
  limit = end - OVERRUN_BYTES;
}

export function finishLeftovers(): void {
  if (next > start) flushLeftovers(next);
  next = start;
}

/** Some k-mers of these bases. */
export function addLeftover(bases: usize, first: u32, kmers: u32, place: u64, flip: u32): void {
  const body = next + JUMP_BYTES + BIN_BYTES + STEP_BYTES;
  store<u32>(next, JUMP);
  store<u64>(next, place, 4);
  store<u32>(next, flip << FLIP_SHIFT, JUMP_BYTES);
  store<u8>(body, kmers);
  for (let at: u32 = 0; at < 2 * VECTOR_BYTES; at += VECTOR_BYTES) {
    v128.store(body + 1 + at, shiftedVector(bases + (first >> 2) + at, (first & 3) * 2));
  }
  next = body + superKmerBytes(kmers);
  if (next > limit) finishLeftovers();
}
