// Lists records that another thread has scanned in the table of a batch.
import { recordAt } from "./text.ts";

/** The text of those that the last call took. */
export let adoptedBytes: u32 = 0;

/**
 * Takes some of the `records` that `from` lists, whose text stops at `end`. The other parameters, and
 * where it stops, are those of `scan`. Returns how many.
 */
export function adopt(
  from: usize,
  records: u32,
  end: usize,
  enoughBytes: u32,
  table: usize,
  stride: u32,
  maxRecords: u32,
): u32 {
  const start = recordAt(from, 0).start;
  const most = min(records, maxRecords);
  let count: u32 = 0;
  for (; count < most && recordAt(from, count).start - start < enoughBytes; count++) {
    const target = changetype<usize>(recordAt(table, count * stride));
    v128.store(target, v128.load(changetype<usize>(recordAt(from, count))));
  }
  adoptedBytes = u32((count < records ? recordAt(from, count).start : end) - start);
  return count;
}
