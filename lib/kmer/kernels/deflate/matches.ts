// Finds the repeats in a block of reads. A general compressor tries every position, and spends most of its time
// on chance repeats of a few bases, which save nothing. Reads repeat in only three ways that do:
//
//   - a header has pieces of earlier headers;
//   - qualities come in runs;
//   - in deep data, a read has a long stretch of a recent one.
import { MULTIPLIER_A } from "../hashes.ts";
import { held, VECTOR_BYTES, workspace } from "../settings.ts";
import { FASTA_MARK, FASTQ_MARK, LF, LOWER_CASE_BIT } from "../text/text.ts";

const MAX_TEXT_BYTES: u32 = 1 << 16;
// RFC 1951 allows 258, but that length has a symbol of its own.
const MAX_LENGTH: u32 = 257;
const MAX_DISTANCE: u32 = 1 << 15;

// The least that pays, of each kind.
const LEAST_IN_HEADER: u32 = 4;
const LEAST_RUN: u32 = 6;
const LEAST_STRETCH: u32 = 16;
const LOWER_A: i8 = 97;
const LOWER_C: i8 = 99;
const SEEN_BITS: u32 = 12;
/** One unaligned load is sure to hold the bits below this one. */
const LAST_BIT: u64 = 1 << 56;

/** Positions count from the start of the text. */
@unmanaged
export class Match {
  position: u16;
  length: u16;
  distance: u16;
}

export const MATCH_BYTES: u32 = offsetof<Match>();

// In the workspace: a bit for each position that is worth a try, the last position with each hash, and the matches.
const PROMISING: u32 = 0;
const SEEN: u32 = PROMISING + MAX_TEXT_BYTES / 8 + VECTOR_BYTES;
export const MATCHES: u32 = SEEN + (2 << SEEN_BITS);
export const MATCHES_END: u32 = MATCHES + MAX_TEXT_BYTES / LEAST_IN_HEADER * MATCH_BYTES;

let text: usize = 0;
let bytes: u32 = 0;
/** Where the last match ends, and where the next is to be listed. */
let covered: u32 = 0;
let listEnd: usize = 0;

/** A stretch of bases is looked for only at each AC, which a copy of it has in the same places. */
function markPromising(limit: u32): void {
  const lower = held(i8x16.splat(i8(LOWER_CASE_BIT)));
  const a = held(i8x16.splat(LOWER_A));
  const c = held(i8x16.splat(LOWER_C));
  const lineEnd = held(i8x16.splat(i8(LF)));
  const fastq = held(i8x16.splat(i8(FASTQ_MARK)));
  const fasta = held(i8x16.splat(i8(FASTA_MARK)));
  for (let at = text, end = at + limit, to = workspace; at < end; at += VECTOR_BYTES, to += 2) {
    const own = v128.load(at);
    const next = v128.load(at, 1);
    const isAc = v128.and(i8x16.eq(v128.or(own, lower), a), i8x16.eq(v128.or(next, lower), c));
    const isMark = v128.or(i8x16.eq(next, fastq), i8x16.eq(next, fasta));
    // Four of a run's bytes are enough for a guess.
    const isRun = v128.and(
      v128.and(i8x16.eq(own, next), i8x16.eq(own, v128.load(at, 2))),
      v128.and(
        i8x16.eq(own, v128.load(at, LEAST_RUN - 1)),
        i8x16.eq(own, v128.load(at, LEAST_RUN)),
      ),
    );
    const isHeader = v128.and(i8x16.eq(own, lineEnd), isMark);
    store<u16>(to, i8x16.bitmask(v128.or(isAc, v128.or(isHeader, isRun))), PROMISING);
  }
}

function sameBytes(position: u32, distance: u32): u32 {
  const at = text + position;
  const most = min(bytes - position, MAX_LENGTH);
  let length: u32 = 0;
  let same: u32;
  do {
    same = ctz(~i8x16.bitmask(i8x16.eq(v128.load(at + length), v128.load(at + length - distance))));
    length += same;
  } while (same == VECTOR_BYTES && length < most);
  return min(length, most);
}

/** Lists a match if it is long enough, with what it has before this position. */
function tryMatch(position: u32, distance: u32, least: u32): void {
  const at = text;
  const floor = max(covered, distance);
  while (
    position > floor && load<u8>(at + position - 1) == load<u8>(at + position - 1 - distance)
  ) {
    position--;
  }
  const length = sameBytes(position, distance);
  if (length < least) return;
  const match = changetype<Match>(listEnd);
  match.position = u16(position);
  match.length = u16(length);
  match.distance = u16(distance);
  listEnd += MATCH_BYTES;
  covered = position + length;
}

/** Tries the last position that started with the same `keyBytes`. */
function trySeen(position: u32, keyBytes: u32, least: u32): void {
  const spare = u64(64 - 8 * keyBytes);
  const key = load<u64>(text + position) << spare;
  const seenAt = workspace + u32(key * MULTIPLIER_A >> 64 - SEEN_BITS) * 2;
  const earlier = u32(load<u16>(seenAt, SEEN));
  store<u16>(seenAt, position, SEEN);
  if (load<u64>(text + earlier) << spare != key) return;
  if (position - earlier - 1 < MAX_DISTANCE) tryMatch(position, position - earlier, least);
}

function lineEndAfter(position: u32, limit: u32): u32 {
  let ends: u32 = 0;
  for (; !ends && position < limit; position += min(ctz(ends), VECTOR_BYTES)) {
    ends = i8x16.bitmask(i8x16.eq(v128.load(text + position), i8x16.splat(i8(LF))));
  }
  return min(position, limit);
}

/** Tries every position of a line. Returns the last. */
function tryHeader(position: u32, limit: u32): u32 {
  const end = lineEndAfter(position, limit);
  for (; position < end; position = max(position + 1, covered)) {
    inline.always(trySeen(position, LEAST_IN_HEADER, LEAST_IN_HEADER));
  }
  return end - 1;
}

/** Lists the matches at MATCHES, and returns the list's end. They depend on no byte outside the text. */
export function findMatches(address: usize, count: u32): usize {
  text = address;
  bytes = count;
  covered = 0;
  listEnd = workspace + MATCHES;
  const limit = max<i32>(count - VECTOR_BYTES, 0);
  markPromising(limit);
  memory.fill(workspace + SEEN, 0, MATCHES - SEEN);
  for (let position: u32 = 0; position < u32(limit);) {
    const bits = load<u64>(workspace + (position >> 3), PROMISING) >> u64(position & 7) | LAST_BIT;
    position += u32(ctz(bits));
    if (bits == LAST_BIT || position >= u32(limit)) continue;
    const own = load<u8>(address + position);
    if (own == load<u8>(address + position + 1)) tryMatch(position + 1, 1, LEAST_RUN);
    else if (own == LF) position = tryHeader(position + 1, limit);
    else inline.always(trySeen(position, 8, LEAST_STRETCH));
    position = max(position + 1, covered);
  }
  return listEnd;
}
