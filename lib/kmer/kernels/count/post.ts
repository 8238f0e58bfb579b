// Posts strips back to the reads that they are from. A bucket takes the batches that start in one range
// of places. A posted strip is a 64-bit word:
//
//   | 32: its lowest slot, within its partition | POSTED_FALLS | 31: its place, within the bucket |
//
// A word with NEW_PARTITION below a partition's number comes before the strips of that partition, and
// starts every chunk.
import { FILL_BITS, OVERRUN_BYTES, POSTED_BYTES } from "../../layout.ts";
import { chunkBytes, chunks, claim, states, stateWithRoom } from "../superkmer/buckets.ts";

export const FALLS_SHIFT: u32 = 31;
export const POSTED_FALLS: u32 = 1 << FALLS_SHIFT;
export const NEW_PARTITION: u32 = u32.MAX_VALUE;

let firstPlaces: usize = 0;
let placeBits: u64 = 0;
/** One more than the partition's number, as an empty bucket has 0. */
let sender: u64 = 0;

/** Ranges have 2 to the power `bits` places. `firsts` has the first place of each bucket, in 64 bits. */
export function openPost(firsts: usize, bits: u32): void {
  firstPlaces = firsts;
  placeBits = bits;
}

export function startPartition(partition: u32): void {
  sender = partition + 1;
}

function firstPlaceOf(bucket: u32): u64 {
  return load<u64>(firstPlaces + bucket * 8);
}

function bucketOf(place: u64): u32 {
  let bucket = u32(place >> placeBits);
  bucket -= u32(place < firstPlaceOf(bucket));
  // Only long reads make a batch reach further.
  while (place < firstPlaceOf(bucket)) bucket--;
  return bucket;
}

/** `strip` lacks only its place. Returns false if `makeReady` must come first. */
export function tryPost(strip: u64, place: u64): bool {
  const bucket = bucketOf(place);
  const stateAt = states + bucket * 8;
  const state = load<u64>(stateAt);
  // It is this large too if the last strip is another partition's.
  const fill = state ^ sender << FILL_BITS;
  if (fill + OVERRUN_BYTES > chunkBytes) return false;
  store<u64>(stateAt, state + POSTED_BYTES);
  store<u64>(chunks + bucket * chunkBytes + u32(fill), strip | place - firstPlaceOf(bucket));
  return true;
}

export function makeReady(place: u64): void {
  const bucket = bucketOf(place);
  const to = claim(bucket, stateWithRoom(bucket), POSTED_BYTES, sender);
  store<u64>(to, (sender - 1) << 32 | NEW_PARTITION);
}
