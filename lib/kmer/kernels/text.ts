// Clean FASTQ and FASTA text, and the table of its records.
import { RECORD_WORDS, SEPARATOR_BYTES } from "../layout.ts";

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
