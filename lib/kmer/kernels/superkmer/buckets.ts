// Write buffers, one chunk for each bucket of a bucket file. Full chunks gather in a block for each segment
// of the file, and the blocks follow the chunks in memory.
import {
  CHUNK_HEADER_BYTES,
  CHUNK_LAST_BYTES,
  CHUNK_LAST_OFFSET,
  FILE_BLOCK_BYTES,
  FILL_BITS,
  MAX_SEGMENTS,
  OVERRUN_BYTES,
  TAIL_WORDS,
} from "../../layout.ts";
import { chunkCopy, chunkStore32, chunkStore64 } from "../far.ts";
import { sealChunk, writeBlock } from "../host.ts";
import { SEGMENT_SIZES, workspace } from "../settings.ts";

/** What the file will say of a bucket. */
@unmanaged
export class Tail {
  lastOffset: f64;
  lastBytes: f64;
  totalBytes: f64;
}

export let chunks: usize = 0;
export let chunkBytes: u32 = 0;
export let states: usize = 0;
let buckets: u32 = 0;
let segments: u32 = 0;

function tailOf(bucket: u32): Tail {
  return changetype<Tail>(states + (buckets + bucket * TAIL_WORDS) * 8);
}

/** At `statesAt`, the states are followed by the tails. */
export function openBuckets(
  chunksAt: usize,
  bytesEach: u32,
  statesAt: usize,
  count: u32,
  parts: u32,
): void {
  chunks = chunksAt;
  chunkBytes = bytesEach;
  states = statesAt;
  buckets = count;
  segments = parts;
  for (let bucket: u32 = 0; bucket < count; bucket++) {
    store<u64>(states + bucket * 8, CHUNK_HEADER_BYTES);
  }
  memory.fill(changetype<usize>(tailOf(0)), 0, count * TAIL_WORDS * 8);
  memory.fill(workspace + SEGMENT_SIZES, 0, MAX_SEGMENTS * 8);
}

function sizeOf(segment: u32): u64 {
  return load<u64>(workspace + segment * 8, SEGMENT_SIZES);
}

function append(segment: u32, from: usize, bytes: u32): void {
  const block = chunks + buckets * chunkBytes + segment * FILE_BLOCK_BYTES;
  const filled = u32(sizeOf(segment)) % FILE_BLOCK_BYTES;
  const fits = min<u32>(bytes, FILE_BLOCK_BYTES - filled);
  chunkCopy(block + filled, from, fits);
  if (filled + fits == FILE_BLOCK_BYTES) writeBlock(segment, FILE_BLOCK_BYTES);
  chunkCopy(block, from + fits, bytes - fits);
  store<u64>(workspace + segment * 8, sizeOf(segment) + bytes, SEGMENT_SIZES);
}

export function flush(bucket: u32): void {
  const bytes = u32(load<u16>(states + bucket * 8));
  if (bytes == CHUNK_HEADER_BYTES) return;
  const chunk = chunks + bucket * chunkBytes;
  const segment = bucket * segments / buckets;
  const tail = tailOf(bucket);
  chunkStore64(chunk + CHUNK_LAST_OFFSET, reinterpret<u64>(tail.lastOffset));
  chunkStore32(chunk + CHUNK_LAST_BYTES, u32(tail.lastBytes));
  sealChunk(chunk, bytes);
  tail.lastOffset = f64(sizeOf(segment));
  tail.lastBytes = bytes;
  tail.totalBytes += bytes - CHUNK_HEADER_BYTES;
  append(segment, chunk, bytes);
  store<u64>(states + bucket * 8, CHUNK_HEADER_BYTES);
}

/** Ends the file. */
export function flushBuckets(): void {
  for (let bucket: u32 = 0; bucket < buckets; bucket++) flush(bucket);
  for (let segment: u32 = 0; segment < segments; segment++) {
    writeBlock(segment, u32(sizeOf(segment)) % FILE_BLOCK_BYTES);
  }
}

/** The state of a bucket, once its chunk has room for a small item. */
export function stateWithRoom(bucket: u32): u64 {
  const state = states + bucket * 8;
  if (u32(load<u16>(state)) + OVERRUN_BYTES > chunkBytes) flush(bucket);
  return load<u64>(state);
}

/** Returns where to write the item. Whole vectors may be stored there. */
export function claim(bucket: u32, state: u64, bytes: u32, note: u64): usize {
  const fill = u32(u16(state));
  store<u64>(states + bucket * 8, note << FILL_BITS | u64(fill + bytes));
  return chunks + bucket * chunkBytes + fill;
}

/** JavaScript copies shared memory a few bytes at a time. This is several times as fast. */
export function copyBytes(to: usize, from: usize, bytes: u32): void {
  memory.copy(to, from, bytes);
}
