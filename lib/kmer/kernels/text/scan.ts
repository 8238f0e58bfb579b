// The one FASTQ and FASTA parser. It checks each record while copying it out in its clean form, so
// wrapped or CRLF input takes the same path as tidy input. The caller passes only whole lines.
import {
  SCAN_BAD_BASE,
  SCAN_BAD_QUALITY,
  SCAN_BAD_START,
  SCAN_BETWEEN_RECORDS,
  SCAN_FULL,
  SCAN_INSIDE_RECORD,
  SCAN_OTHER_LENGTH,
  SCAN_OTHER_NAME,
} from "../../layout.ts";
import { held, VECTOR_BYTES } from "../settings.ts";
import {
  CR,
  FASTA_MARK,
  FASTQ_MARK,
  LF,
  lineEndsIn,
  LOWER_CASE_BIT,
  PLUS,
  recordAt,
  SPACE,
  TAB,
  type TextRecord,
  writeLineEnd,
  writeSeparator,
} from "./text.ts";

const STAR: u8 = 42;
const DASH: u8 = 45;
const DOT: u8 = 46;
const COMMENT_MARK: u8 = 59;
const LOWER_A: u8 = 97;
const LETTERS: u8 = 26;
const LOWEST_QUALITY: u8 = 33;
const QUALITIES: u8 = 94;
const UTF8_MARK: u32 = 0xbfbbef;
const UTF8_MARK_BYTES: u32 = 3;
const ACCEPTED: i32 = -1;

// How far the last call came: up to the first record that it did not finish.
export let scannedTo: usize = 0;
export let scannedLines: u32 = 0;
export let scannedRecords: u32 = 0;
export let textBytes: u32 = 0;
/** Lines into the unfinished record. */
export let faultLine: u32 = 0;
export let faultByte: u32 = 0;

function copyLine(to: usize, from: usize): u32 {
  let length: u32 = 0;
  while (true) {
    const bytes = v128.load(from + length);
    v128.store(to + length, bytes);
    const found = lineEndsIn(bytes);
    if (found) return length + ctz(found);
    length += VECTOR_BYTES;
  }
}

/** Copies bytes as long as they are among so many from the `lowest` on, once they have the bits `added`. */
function copyInRange(to: usize, from: usize, added: u8, lowest: u8, count: u8): u32 {
  const bits = held(i8x16.splat(added));
  // With the range moved to the bottom of the signed bytes, one comparison tells.
  const shift = held(i8x16.splat(i8.MIN_VALUE - lowest));
  const last = held(i8x16.splat(i8.MIN_VALUE + count - 1));
  let length: u32 = 0;
  while (true) {
    const bytes = v128.load(from + length);
    v128.store(to + length, bytes);
    const found = i8x16.bitmask(i8x16.gt_s(i8x16.add(v128.or(bytes, bits), shift), last));
    if (found) return length + ctz(found);
    length += VECTOR_BYTES;
  }
}

function copyBases(to: usize, from: usize): u32 {
  let length: u32 = 0;
  while (true) {
    length += copyInRange(to + length, from + length, LOWER_CASE_BIT, LOWER_A, LETTERS);
    const stop = load<u8>(from + length);
    if (stop != DOT && stop != DASH && stop != STAR) return length;
    length++;
  }
}

/** Steps over trailing blanks and one line end. Returns 0 if something else comes first. */
function finishLine(from: usize, end: usize): usize {
  let at = from;
  while (load<u8>(at) == SPACE || load<u8>(at) == TAB) at++;
  if (load<u8>(at) == CR) {
    if (at + 1 < end && load<u8>(at + 1) == LF) at++;
  } else if (load<u8>(at) != LF) {
    faultByte = load<u8>(from);
    return 0;
  }
  faultLine++;
  return at + 1;
}

function skipLine(at: usize, end: usize): usize {
  while (load<u8>(at) != LF && load<u8>(at) != CR) at++;
  return finishLine(at, end);
}

/** Trimmers append to the header and leave the "+" line alone, so only the first word counts. */
function repeatsName(name: usize, repeat: usize): bool {
  if (load<u8>(repeat) <= SPACE) return true;
  while (load<u8>(name) > SPACE && load<u8>(name) == load<u8>(repeat)) {
    name++;
    repeat++;
  }
  return load<u8>(name) <= SPACE && load<u8>(repeat) <= SPACE;
}

function accept(next: usize, written: u32): i32 {
  scannedTo = next;
  scannedLines += faultLine;
  textBytes = written;
  return ACCEPTED;
}

function scanRecord(fastq: bool, end: usize, isLast: bool, text: usize, record: TextRecord): i32 {
  const header = scannedTo;
  let to = text + textBytes;
  const headerLength = copyLine(to, header);
  to = writeLineEnd(to + headerLength);
  let at = finishLine(header + headerLength, end);

  const firstBase = to;
  while (at < end && load<u8>(at) != (fastq ? PLUS : FASTA_MARK)) {
    if (!fastq && load<u8>(at) == COMMENT_MARK) {
      at = skipLine(at, end);
    } else if (!fastq && hasUtf8Mark(at)) {
      break;
    } else {
      const length = copyBases(to, at);
      to += length;
      at = finishLine(at + length, end);
      if (!at) return SCAN_BAD_BASE;
    }
  }
  if (at == end && (fastq || !isLast)) return SCAN_INSIDE_RECORD;
  const bases = u32(to - firstBase);

  if (fastq) {
    if (!repeatsName(header + 1, at + 1)) return SCAN_OTHER_NAME;
    at = skipLine(at + 1, end);
    to = writeSeparator(to);
    const firstQualityLine = faultLine;
    const qualitiesEnd = to + bases;
    while (to < qualitiesEnd) {
      if (at == end) return SCAN_INSIDE_RECORD;
      const length = copyInRange(to, at, 0, LOWEST_QUALITY, QUALITIES);
      to += length;
      if (to > qualitiesEnd) {
        faultLine = firstQualityLine;
        return SCAN_OTHER_LENGTH;
      }
      at = finishLine(at + length, end);
      if (!at) return SCAN_BAD_QUALITY;
    }
  }
  record.start = text + textBytes;
  record.nameBytes = headerLength - 1;
  record.bases = bases;
  record.hasMate = 0;
  return accept(at, u32(writeLineEnd(to) - text));
}

/** Files joined by `cat` have one at each seam. */
function hasUtf8Mark(at: usize): bool {
  return (load<u32>(at) & 0xffffff) == UTF8_MARK;
}

/** Skips a blank line, a FASTA comment or a UTF-8 mark. */
function skipFiller(fastq: bool, end: usize): i32 {
  const at = scannedTo;
  if (hasUtf8Mark(at)) return accept(at + UTF8_MARK_BYTES, textBytes);
  const next = !fastq && load<u8>(at) == COMMENT_MARK ? skipLine(at, end) : finishLine(at, end);
  return next ? accept(next, textBytes) : SCAN_BAD_START;
}

/**
 * Writes records at `text`, and lists them in every `stride`th row of `table`, until there are
 * `maxRecords` or their text has `enoughBytes`.
 */
export function scan(
  fastq: bool,
  from: usize,
  end: usize,
  isLast: bool,
  text: usize,
  enoughBytes: u32,
  table: usize,
  stride: u32,
  maxRecords: u32,
): i32 {
  scannedTo = from;
  scannedLines = 0;
  scannedRecords = 0;
  textBytes = 0;
  while (scannedRecords < maxRecords && textBytes < enoughBytes) {
    if (scannedTo == end) return SCAN_BETWEEN_RECORDS;
    faultLine = 0;
    const isRecord = load<u8>(scannedTo) == (fastq ? FASTQ_MARK : FASTA_MARK);
    const status = isRecord
      ? scanRecord(fastq, end, isLast, text, recordAt(table, scannedRecords * stride))
      : skipFiller(fastq, end);
    if (status != ACCEPTED) return status;
    scannedRecords += u32(isRecord);
  }
  return SCAN_FULL;
}
