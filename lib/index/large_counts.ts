// Fetches the large counts of many k-mers of a read. Each takes two loads, of which the second needs the
// first. So each kind of load has a short loop to itself, in which the cache misses overlap.
import { CELL_OVERFLOW } from "../kmer/layout.ts";
import { wordOf } from "../runtime/memory/bits.ts";
import { type Abundances, largePlace, type Slots } from "./abundances.ts";

/** The k-mers whose slots are `slots[start]`, `slots[start + stride]` and so on. */
export interface SpacedSlots {
  slots: Slots;
  start: number;
  stride: number;
  count: number;
}

const KMERS_AT_ONCE = 512;

// A streak is of k-mers in a row that overflow their cells and have neighbouring slots. Their counts are listed
// side by side, so only the first is looked for. These are by streak.
const firstKmers = new Int32Array(KMERS_AT_ONCE + 1);
const firstSlots = new Float64Array(KMERS_AT_ONCE + 1);
const firstPlaces = new Uint32Array(KMERS_AT_ONCE);
/** Takes what is loaded only to fill the cache, so that it is not optimized away. */
const loaded = new Float64Array(KMERS_AT_ONCE);

/** Returns how many there are. After the last comes `to`. */
function listStreaks(kmers: SpacedSlots, cells: Float64Array, from: number, to: number): number {
  const { slots, start, stride } = kmers;
  let streaks = 0;
  for (let kmer = from, last = 0, wasLarge = 0; kmer < to; kmer++) {
    const slot = slots[start + stride * kmer];
    const isLarge = Number(cells[kmer] === CELL_OVERFLOW);
    firstKmers[streaks] = kmer;
    firstSlots[streaks] = slot;
    streaks += isLarge & ~(wasLarge & Number(Math.abs(slot - last) === 1));
    last = slot;
    wasLarge = isLarge;
  }
  firstKmers[streaks] = to;
  return streaks;
}

function findStreaks(index: Abundances, streaks: number): void {
  const { large, largeRanks } = index;
  for (let streak = 0; streak < streaks; streak++) {
    loaded[streak] = largeRanks[2 * wordOf(firstSlots[streak])];
  }
  for (let streak = 0; streak < streaks; streak++) {
    firstPlaces[streak] = largePlace(index, firstSlots[streak]);
  }
  for (let streak = 0; streak < streaks; streak++) loaded[streak] = large[firstPlaces[streak]];
}

/** Returns the highest count. */
function copyStreaks(
  index: Abundances,
  kmers: SpacedSlots,
  into: Float64Array,
  streaks: number,
): number {
  const { large } = index;
  const { slots, start, stride } = kmers;
  let highest = 0;
  for (let streak = 0; streak < streaks; streak++) {
    const end = firstKmers[streak + 1];
    const shift = firstPlaces[streak] - firstSlots[streak];
    for (let kmer = firstKmers[streak]; kmer < end && into[kmer] === CELL_OVERFLOW; kmer++) {
      const abundance = into[kmer] = large[slots[start + stride * kmer] + shift];
      if (abundance > highest) highest = abundance;
    }
  }
  return highest;
}

/** `into` has the k-mers' cells, and gets the counts of those that overflow. Returns the highest of these. */
export function putLargeCounts(index: Abundances, kmers: SpacedSlots, into: Float64Array): number {
  let highest = 0;
  for (let from = 0; from < kmers.count; from += KMERS_AT_ONCE) {
    const streaks = listStreaks(kmers, into, from, Math.min(kmers.count, from + KMERS_AT_ONCE));
    findStreaks(index, streaks);
    highest = Math.max(highest, copyStreaks(index, kmers, into, streaks));
  }
  return highest;
}
