// Write buffers, one chunk for each bucket of a bucket file.
import { OVERRUN_BYTES } from "../layout.ts";
import { flushBucket } from "./host.ts";

let chunks: usize = 0;
let chunkBytes: u32 = 0;
/** For each bucket, the bytes of its chunk that are in use. */
let fills: usize = 0;

export function openBuckets(chunksAddress: usize, bytesEach: u32, fillsAddress: usize): void {
  chunks = chunksAddress;
  chunkBytes = bytesEach;
  fills = fillsAddress;
}

/** Returns where to write a small record. Whole vectors may be stored there. */
export function claim(bucket: u32, bytes: u32): usize {
  const fill = fills + bucket * 4;
  if (load<u32>(fill) + OVERRUN_BYTES > chunkBytes) flushBucket(bucket);
  const used = load<u32>(fill);
  store<u32>(fill, used + bytes);
  return chunks + bucket * chunkBytes + used;
}
