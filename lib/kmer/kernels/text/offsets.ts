// Looks for the signs by which lib/input/packing/phred.ts tells Phred+33 from Phred+64.
import { HIGHEST_64, HIGHEST_SHORT_READ_33, LOWEST_64 } from "../../layout.ts";
import { VECTOR_BYTES } from "../settings.ts";
import { firstBytes, qualitiesOf, recordAt } from "./text.ts";

// Of the reads last looked at: how many have a score that only +33 has, one that +64 usually has, or both.
export let lowReads: u32 = 0;
export let highReads: u32 = 0;
export let wideReads: u32 = 0;
/** Whether a score is too high for +64. */
export let exceeds64: bool = false;
// The rows of the first low read and of the first high one.
export let firstLowRow: u32 = 0;
export let firstHighRow: u32 = 0;

/** The rows from `first` on, `step` apart, must be FASTQ. */
export function findOffsetSigns(table: usize, reads: u32, first: u32, step: u32): void {
  lowReads = highReads = wideReads = 0;
  let highestOfAll = i8x16.splat(0);
  for (let row = first; row < reads; row += step) {
    const record = recordAt(table, row);
    const qualities = qualitiesOf(record);
    const length = record.bases;
    // Only the first vector can reach past the read. The rest are taken from its end, and may overlap that.
    const inside = firstBytes(length);
    let lowest = v128.or(v128.load(qualities), v128.not(inside));
    let highest = v128.and(v128.load(qualities), inside);
    for (let at = i32(length - VECTOR_BYTES); at > 0; at -= VECTOR_BYTES) {
      const scores = v128.load(qualities + at);
      lowest = i8x16.min_u(lowest, scores);
      highest = i8x16.max_u(highest, scores);
    }
    highestOfAll = i8x16.max_u(highestOfAll, highest);
    const isLow = v128.any_true(i8x16.lt_u(lowest, i8x16.splat(i8(LOWEST_64))));
    const isHigh = v128.any_true(i8x16.gt_u(highest, i8x16.splat(i8(HIGHEST_SHORT_READ_33))));
    if (!lowReads) firstLowRow = row;
    if (!highReads) firstHighRow = row;
    lowReads += u32(isLow);
    highReads += u32(isHigh);
    wideReads += u32(isLow) & u32(isHigh);
  }
  exceeds64 = v128.any_true(i8x16.gt_u(highestOfAll, i8x16.splat(i8(HIGHEST_64))));
}
