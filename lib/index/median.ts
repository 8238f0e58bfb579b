// Median abundances, without sorting: nearly all are small enough to be counted into bins.
import { CELL_OVERFLOW } from "../kmer/layout.ts";
import { abundanceAt, type Abundances } from "./abundances.ts";
import type { Slots } from "./lookups.ts";

const bins = new Int32Array(CELL_OVERFLOW + 1);
const SHORT_READ_KMERS = 65536;
const shortCells = new Uint8Array(SHORT_READ_KMERS);
const shortCounts = new Float64Array(SHORT_READ_KMERS);

/** What a longer read's median takes for each k-mer, until the next garbage collection. */
export const MEDIAN_BYTES_PER_KMER = 9;

/** Hoare's selection: returns element `rank` of the first `count` values, were they sorted. */
export function valueOfRank(
  values: Float64Array | Uint32Array,
  count: number,
  rank: number,
): number {
  for (let low = 0, high = count - 1; low < high;) {
    const pivot = values[rank];
    let left = low;
    let right = high;
    while (left <= right) {
      while (values[left] < pivot) left++;
      while (values[right] > pivot) right--;
      if (left > right) break;
      const swapped = values[left];
      values[left++] = values[right];
      values[right--] = swapped;
    }
    if (right < rank) low = left;
    if (rank < left) high = right;
  }
  return values[rank];
}

/** The mean of elements `lowRank` and `highRank` of the sorted abundances, rounded down. */
function meanOfRanks(
  abundances: Abundances,
  slots: Slots,
  start: number,
  end: number,
  lowRank: number,
  highRank: number,
  ones = 0,
): number {
  const { cells } = abundances;
  bins.fill(0);
  const values = end - start > SHORT_READ_KMERS ? new Uint8Array(end - start) : shortCells;
  // A loop that only loads has more cache misses in flight than one that also counts.
  for (let at = start; at < end; at++) values[at - start] = cells[slots[at]];
  for (let at = 0; at < end - start; at++) bins[values[at]]++;
  bins[1] += ones;
  const small = ones + end - start - bins[CELL_OVERFLOW];
  const needsLarge = highRank >= small;
  const large = needsLarge && values !== shortCells
    ? new Float64Array(bins[CELL_OVERFLOW])
    : shortCounts;
  let count = 0;
  if (needsLarge) {
    for (let at = start; at < end; at++) {
      if (values[at - start] === CELL_OVERFLOW) large[count++] = abundanceAt(abundances, slots[at]);
    }
  }
  const valueOf = (rank: number): number => {
    if (rank >= small) return valueOfRank(large, count, rank - small);
    let value = 0;
    for (let seen = bins[0]; seen <= rank; seen += bins[value]) value++;
    return value;
  };
  const high = valueOf(highRank);
  return lowRank === highRank ? high : Math.floor((valueOf(lowRank) + high) / 2);
}

/** Element floor(n/2), as khmer has it. There must be a k-mer. */
export function upperMedian(
  abundances: Abundances,
  slots: Slots,
  start: number,
  end: number,
): number {
  const rank = (end - start) >> 1;
  return meanOfRanks(abundances, slots, start, end, rank, rank);
}

/** Of an even number, the mean of the middle two, rounded down. `ones` more abundances are 1. */
export function middleMedian(
  abundances: Abundances,
  slots: Slots,
  start: number,
  end: number,
  ones: number,
): number {
  const count = end - start + ones;
  return meanOfRanks(abundances, slots, start, end, (count - 1) >> 1, count >> 1, ones);
}
