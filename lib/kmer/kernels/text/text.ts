// Clean FASTQ and FASTA text, and the table of its records.
import { RECORD_WORDS, SEPARATOR_BYTES } from "../../layout.ts";
import { VECTOR_BYTES } from "../settings.ts";

export const TAB: u8 = 9;
export const LF: u8 = 10;
export const CR: u8 = 13;
export const SPACE: u8 = 32;
export const PLUS: u8 = 43;
export const FASTA_MARK: u8 = 62;
export const FASTQ_MARK: u8 = 64;
export const LOWER_CASE_BIT: u8 = 32;

const RECORD_BYTES: u32 = RECORD_WORDS * 4;

/** Fields in the order of the RECORD_ constants. */
@unmanaged
export class TextRecord {
  start: usize;
  nameBytes: u32;
  bases: u32;
  hasMate: u32;
}

export function recordAt(table: usize, row: u32): TextRecord {
  return changetype<TextRecord>(table + row * RECORD_BYTES);
}

export function isFastq(record: TextRecord): bool {
  return load<u8>(record.start) == FASTQ_MARK;
}

/** The mark, the name and the line end. */
export function headerBytes(record: TextRecord): u32 {
  return record.nameBytes + 2;
}

export function basesOf(record: TextRecord): usize {
  return record.start + headerBytes(record);
}

export function qualitiesOf(record: TextRecord): usize {
  return basesOf(record) + record.bases + SEPARATOR_BYTES;
}

export function writeSeparator(to: usize): usize {
  store<u32>(to, u32(LF) | u32(PLUS) << 8 | u32(LF) << 16);
  return to + SEPARATOR_BYTES;
}

export function writeLineEnd(to: usize): usize {
  store<u8>(to, LF);
  return to + 1;
}

/** A bit for each LF and CR. */
export function lineEndsIn(bytes: v128): i32 {
  return i8x16.bitmask(v128.or(i8x16.eq(bytes, i8x16.splat(LF)), i8x16.eq(bytes, i8x16.splat(CR))));
}

/** All ones in the first `count` bytes. */
export function firstBytes(count: u32): v128 {
  const bytes = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  return i8x16.lt_s(bytes, i8x16.splat(i8(min(count, VECTOR_BYTES))));
}

/** The letters acgtu differ in their low four bits. */
export function basesByLowNibble(): v128 {
  return i8x16(0, 0x61, 0, 0x63, 0x74, 0x75, 0, 0x67, 0, 0, 0, 0, 0, 0, 0, 0);
}

/** All ones where a letter is one of acgtu, in either case, and its quality is high enough. */
export function usableBytes(bases: usize, qualities: usize, minQuality: u32): v128 {
  const byLowNibble = basesByLowNibble();
  const letters = v128.or(v128.load(bases), i8x16.splat(LOWER_CASE_BIT));
  const usable = i8x16.eq(letters, v128.swizzle(byLowNibble, v128.and(letters, i8x16.splat(15))));
  if (!minQuality) return usable;
  return v128.and(usable, i8x16.ge_u(v128.load(qualities), i8x16.splat(i8(minQuality))));
}
