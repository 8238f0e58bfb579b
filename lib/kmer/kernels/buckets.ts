// Write buffers, one chunk for each bucket of a bucket file.
import { FILL_BITS, OVERRUN_BYTES } from "../layout.ts";
import { flushBucket } from "./host.ts";

let chunks: usize = 0;
let chunkBytes: u32 = 0;
let states: usize = 0;

export function openBuckets(chunksAddress: usize, bytesEach: u32, statesAddress: usize): void {
  chunks = chunksAddress;
  chunkBytes = bytesEach;
  states = statesAddress;
}

/** The state of a bucket, once its chunk has room for a small item. */
export function stateWithRoom(bucket: u32): u64 {
  const state = states + bucket * 8;
  if (u32(load<u16>(state)) + OVERRUN_BYTES > chunkBytes) flushBucket(bucket);
  return load<u64>(state);
}

/** Returns where to write the item. Whole vectors may be stored there. */
export function claim(bucket: u32, state: u64, bytes: u32, read: u64): usize {
  const fill = u32(u16(state));
  store<u64>(states + bucket * 8, read << FILL_BITS | u64(fill + bytes));
  return chunks + bucket * chunkBytes + fill;
}
