// Copies the kept records, or the dropped ones, of a batch to the text of an output.
import { ROLE_DROPPED, ROLE_FIRST, ROLE_ORPHAN, ROLE_SECOND, WHOLE_READ } from "../../layout.ts";
import { copyVectors } from "../settings.ts";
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
 * `limits` has two words for each fragment: how many bases of each mate to keep, 0 to drop it. Unless
 * `carried` is 0, it is a table with a record for each fragment, which is written whole in place of a read.
 * Returns the bytes written.
 */
export function gather(
  output: usize,
  table: usize,
  reads: u32,
  limits: usize,
  roles: u32,
  asFasta: bool,
  carried: usize,
): u32 {
  let to = output;
  for (let row: u32 = 0, fragment: u32 = 0; row < reads; row++, fragment++, limits += 8) {
    const first = recordAt(table, row);
    const firstLimit = limitFor(roles, load<u32>(limits));
    const secondLimit = first.hasMate ? limitFor(roles, load<u32>(limits, 4)) : 0;
    const takesFirst = firstLimit != 0 &&
      (roles & (first.hasMate && !secondLimit ? ROLE_ORPHAN : ROLE_FIRST)) != 0;
    const takesSecond = secondLimit != 0 && (roles & (firstLimit ? ROLE_SECOND : ROLE_ORPHAN)) != 0;
    row += first.hasMate;
    if (!carried) {
      if (takesFirst) to = copyRecord(to, first, firstLimit, asFasta);
      if (takesSecond) to = copyRecord(to, recordAt(table, row), secondLimit, asFasta);
    } else if (takesFirst || takesSecond) {
      to = copyRecord(to, recordAt(carried, fragment), WHOLE_READ, asFasta);
    }
  }
  return u32(to - output);
}
