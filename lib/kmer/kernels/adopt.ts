// Moves records that another thread has scanned into a batch.
import { recordAt } from "./text.ts";

/** Where the batch's text ends after the last call. */
export let adoptedTo: u32 = 0;

/**
 * Takes some of the `records` that `from` lists in the first `cleanBytes` of `clean`. The other
 * parameters, and where it stops, are those of `scan`. Returns how many.
 */
export function adopt(
  clean: usize,
  cleanBytes: u32,
  from: usize,
  records: u32,
  text: usize,
  offset: u32,
  stopAt: u32,
  table: usize,
  stride: u32,
  maxRecords: u32,
): u32 {
  const start = recordAt(from, 0).start;
  const most = min(records, maxRecords);
  let count: u32 = 0;
  for (; count < most; count++) {
    const source = recordAt(from, count);
    const moved = source.start - start + offset;
    if (moved >= stopAt) break;
    const target = recordAt(table, count * stride);
    v128.store(changetype<usize>(target), v128.load(changetype<usize>(source)));
    target.start = moved;
  }
  const bytes = (count < records ? recordAt(from, count).start : cleanBytes) - start;
  memory.copy(text + offset, clean + start, bytes);
  adoptedTo = offset + bytes;
  return count;
}
