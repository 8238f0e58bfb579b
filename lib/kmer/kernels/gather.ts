// Copies the kept records, or the dropped ones, of a batch to the text of an output.
import { ROLE_DROPPED, ROLE_FIRST, ROLE_ORPHAN, ROLE_SECOND, WHOLE_READ } from "../layout.ts";
import { copyVectors } from "./settings.ts";
import {
  FASTA_MARK,
  headerBytes,
  isFastq,
  qualitiesOf,
  recordAt,
  type TextRecord,
  writeLineEnd,
  writeSeparator,
} from "./text.ts";

function copyRecord(to: usize, record: TextRecord, limit: u32, asFasta: bool): usize {
  const bases = min(record.bases, limit);
  copyVectors(to, record.start, headerBytes(record) + bases);
  if (asFasta) store<u8>(to, FASTA_MARK);
  to += headerBytes(record) + bases;
  if (!asFasta && isFastq(record)) {
    to = writeSeparator(to);
    copyVectors(to, qualitiesOf(record), bases);
    to += bases;
  }
  return writeLineEnd(to);
}

function limitFor(roles: u32, limit: u32): u32 {
  return roles & ROLE_DROPPED ? (limit ? 0 : WHOLE_READ) : limit;
}

/**
 * `limits` has two words for each fragment: how many bases of each mate to keep, 0 to drop it.
 * Returns the bytes written.
 */
export function gather(
  output: usize,
  table: usize,
  reads: u32,
  limits: usize,
  roles: u32,
  asFasta: bool,
): u32 {
  let to = output;
  for (let row: u32 = 0; row < reads; row++, limits += 8) {
    const first = recordAt(table, row);
    const firstLimit = limitFor(roles, load<u32>(limits));
    const secondLimit = first.hasMate ? limitFor(roles, load<u32>(limits, 4)) : 0;
    if (firstLimit && roles & (first.hasMate && !secondLimit ? ROLE_ORPHAN : ROLE_FIRST)) {
      to = copyRecord(to, first, firstLimit, asFasta);
    }
    row += first.hasMate;
    if (secondLimit && roles & (firstLimit ? ROLE_SECOND : ROLE_ORPHAN)) {
      to = copyRecord(to, recordAt(table, row), secondLimit, asFasta);
    }
  }
  return u32(to - output);
}
