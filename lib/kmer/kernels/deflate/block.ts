// Writes some reads as one final block of DEFLATE (RFC 1951), with codes of its own.
import { workspace } from "../settings.ts";
import { CODE_SHIFT, makeCodes, MAX_CODE_BITS, reversed } from "./huffman.ts";
import { findMatches, type Match, MATCH_BYTES, MATCHES, MATCHES_END } from "./matches.ts";

// One list of symbols has both alphabets: the bytes, the block's end and the lengths, and then the distances.
const END_OF_BLOCK: u32 = 256;
const FIRST_LENGTH: u32 = END_OF_BLOCK + 1;
const FIRST_DISTANCE: u32 = FIRST_LENGTH + 28;
const DISTANCES: u32 = 30;
const SYMBOLS: u32 = FIRST_DISTANCE + DISTANCES;
const LEAST_LENGTH: u32 = 3;
// A length or a distance is a symbol, which has so many of its leading bits, and then its other bits as they are.
const LENGTH_BITS: u32 = 3;
const DISTANCE_BITS: u32 = 2;

const FINAL_STORED: u32 = 1;
const FINAL_DYNAMIC: u32 = 5;
const STORED_HEAD_BYTES: u32 = 5;
/** The head gives each code's length in four bits. The value that no length has stands for a run of zeros. */
const ZEROS: u32 = MAX_CODE_BITS + 1;
const LEAST_ZEROS: u32 = 11;
const MOST_ZEROS: u32 = 138;
/** Which of the head's 19 symbols are used, in their order there: all but 16, 17 and the last, which is 15. */
const HEAD_SYMBOLS: u32 = 18;
const UNUSED_HEAD_SYMBOLS: u32 = 2;
const MOST_HEAD_BYTES: u32 = 16 + SYMBOLS / 2;

// In the workspace, a word for each symbol. Equal bytes in a row would wait for each other in one list of counts.
const COUNTS: u32 = MATCHES_END;
const OTHER_COUNTS: u32 = COUNTS + SYMBOLS * 4;
const CODES: u32 = OTHER_COUNTS + SYMBOLS * 4;
const NODES: u32 = CODES + SYMBOLS * 4;

// The bits that do not yet fill a byte, how many they are, and where that byte goes.
let waiting: u64 = 0;
let waitingBits: u64 = 0;
let next: usize = 0;

/** Up to 56 bits. It writes a whole word. */
function put(value: u64, bits: u64): void {
  const all = waiting | value << waitingBits;
  const count = waitingBits + bits;
  store<u64>(next, all);
  next += usize(count >> 3);
  waiting = all >> (count & ~7);
  waitingBits = count & 7;
}

function extraBits(value: u32, leading: u32): u32 {
  return max<i32>(32 - clz(value) - leading, 0);
}

function symbolOf(value: u32, leading: u32): u32 {
  const extra = extraBits(value, leading);
  return (extra << leading - 1) + (value >> extra);
}

function add(at: usize, amount: u32): void {
  store<u32>(at, load<u32>(at) + amount);
}

function countBytes(at: usize, end: usize): void {
  const counts = workspace + COUNTS;
  const others = workspace + OTHER_COUNTS;
  for (const last = end - 3; at < last; at += 4) {
    const word = load<u32>(at);
    add(counts + u32(u8(word)) * 4, 1);
    add(others + u32(u8(word >> 8)) * 4, 1);
    add(counts + u32(u8(word >> 16)) * 4, 1);
    add(others + (word >> 24) * 4, 1);
  }
  for (; at < end; at++) add(counts + u32(load<u8>(at)) * 4, 1);
}

/** Returns the bits that follow the symbols. */
function countSymbols(text: usize, bytes: u32, listEnd: usize): u32 {
  const counts = workspace + COUNTS;
  memory.fill(counts, 0, CODES - COUNTS);
  let from = text;
  let extra: u32 = 0;
  for (let at = workspace + MATCHES; at < listEnd; at += MATCH_BYTES) {
    const match = changetype<Match>(at);
    const length = match.length - LEAST_LENGTH;
    const distance = u32(match.distance) - 1;
    const start = text + match.position;
    countBytes(from, start);
    add(counts + (FIRST_LENGTH + symbolOf(length, LENGTH_BITS)) * 4, 1);
    add(counts + (FIRST_DISTANCE + symbolOf(distance, DISTANCE_BITS)) * 4, 1);
    extra += extraBits(length, LENGTH_BITS) + extraBits(distance, DISTANCE_BITS);
    from = start + match.length;
  }
  countBytes(from, text + bytes);
  for (let at = counts; at < counts + END_OF_BLOCK * 4; at += 4) {
    add(at, load<u32>(at, OTHER_COUNTS - COUNTS));
  }
  add(counts + END_OF_BLOCK * 4, 1);
  // A code needs two symbols, even where none is used.
  add(counts + FIRST_DISTANCE * 4, 1);
  add(counts + (FIRST_DISTANCE + 1) * 4, 1);
  return extra;
}

function codeOf(codes: usize, symbol: u32): u32 {
  return load<u32>(codes + symbol * 4);
}

function putHead(): void {
  const codes = workspace + CODES;
  put(FINAL_DYNAMIC, 3);
  put(FIRST_DISTANCE - FIRST_LENGTH, 5);
  put(DISTANCES - 1, 5);
  put(HEAD_SYMBOLS - 4, 4);
  for (let at: u32 = 0; at < HEAD_SYMBOLS; at++) put(at < UNUSED_HEAD_SYMBOLS ? 0 : 4, 3);
  for (let symbol: u32 = 0; symbol < SYMBOLS;) {
    let zeros: u32 = 0;
    while (zeros < min(MOST_ZEROS, SYMBOLS - symbol) && !codeOf(codes, symbol + zeros)) zeros++;
    if (zeros < LEAST_ZEROS) put(reversed(u8(codeOf(codes, symbol++)), 4), 4);
    else {
      put(ZEROS | zeros - LEAST_ZEROS << 4, 4 + 7);
      symbol += zeros;
    }
  }
}

function putSymbol(symbol: u32): void {
  const code = codeOf(workspace + CODES, symbol);
  put(code >> CODE_SHIFT, u8(code));
}

/** Four at a time, as `put` would, but on locals, which stay in registers. */
function putBytes(at: usize, end: usize): void {
  const codes = workspace + CODES;
  let to = next;
  let all = waiting;
  let bits = waitingBits;
  for (const last = end - 3; at < last; at += 4) {
    // A shift uses only the low bits of a code, which are its length.
    const word = load<u32>(at);
    const a = codeOf(codes, u8(word));
    const b = codeOf(codes, u8(word >> 8));
    const c = codeOf(codes, u8(word >> 16));
    const d = codeOf(codes, word >> 24);
    const first = a >> CODE_SHIFT | b >> CODE_SHIFT << a;
    const second = c >> CODE_SHIFT | d >> CODE_SHIFT << c;
    all |= (u64(first) | u64(second) << u64(a + b)) << bits;
    bits += u8(a + b + c + d);
    store<u64>(to, all);
    to += usize(bits >> 3);
    all >>= bits & ~7;
    bits &= 7;
  }
  next = to;
  waiting = all;
  waitingBits = bits;
  for (; at < end; at++) inline.always(putSymbol(load<u8>(at)));
}

function putValue(firstSymbol: u32, value: u32, leading: u32): void {
  const code = codeOf(workspace + CODES, firstSymbol + symbolOf(value, leading));
  const extra = extraBits(value, leading);
  inline.always(put(code >> CODE_SHIFT | (value & (1 << extra) - 1) << code, u8(code) + extra));
}

/**
 * Takes from 1 to 65,535 bytes. Returns how many it writes, which is at most 5 more, but it may touch another
 * word.
 */
export function deflate(to: usize, text: usize, bytes: u32): u32 {
  const counts = workspace + COUNTS;
  const codes = workspace + CODES;
  const nodes = workspace + NODES;
  const listEnd = findMatches(text, bytes);
  const bits = countSymbols(text, bytes, listEnd) +
    makeCodes(codes, counts, FIRST_DISTANCE, nodes) +
    makeCodes(codes + FIRST_DISTANCE * 4, counts + FIRST_DISTANCE * 4, DISTANCES, nodes);
  if (MOST_HEAD_BYTES + bits / 8 > bytes) {
    store<u8>(to, FINAL_STORED);
    store<u32>(to, bytes | ~bytes << 16, 1);
    memory.copy(to + STORED_HEAD_BYTES, text, bytes);
    return STORED_HEAD_BYTES + bytes;
  }

  next = to;
  waiting = waitingBits = 0;
  putHead();
  let from = text;
  for (let at = workspace + MATCHES; at < listEnd; at += MATCH_BYTES) {
    const match = changetype<Match>(at);
    const start = text + match.position;
    const length = match.length - LEAST_LENGTH;
    const distance = u32(match.distance) - 1;
    putBytes(from, start);
    inline.always(putValue(FIRST_LENGTH, length, LENGTH_BITS));
    inline.always(putValue(FIRST_DISTANCE, distance, DISTANCE_BITS));
    from = start + match.length;
  }
  putBytes(from, text + bytes);
  putSymbol(END_OF_BLOCK);
  return u32(next - to) + u32(waitingBits != 0);
}
