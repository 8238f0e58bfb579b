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

// A run is of k-mers in a row that overflow their cells and have neighbouring slots. Their counts are listed
// side by side, so only the first is looked for. These are by run.
const firstKmers = new Int32Array(KMERS_AT_ONCE + 1);
const firstSlots = new Float64Array(KMERS_AT_ONCE + 1);
const firstPlaces = new Uint32Array(KMERS_AT_ONCE);
/** Takes what is loaded only to fill the cache, so that it is not optimized away. */
const loaded = new Float64Array(KMERS_AT_ONCE);

/** Returns how many there are. After the last comes `to`. */
function listRuns(kmers: SpacedSlots, cells: Float64Array, from: number, to: number): number {
  const { slots, start, stride } = kmers;
  let runs = 0;
  for (let kmer = from, last = 0, wasLarge = 0; kmer < to; kmer++) {
    const slot = slots[start + stride * kmer];
    const isLarge = Number(cells[kmer] === CELL_OVERFLOW);
    firstKmers[runs] = kmer;
    firstSlots[runs] = slot;
    runs += isLarge & ~(wasLarge & Number(Math.abs(slot - last) === 1));
    last = slot;
    wasLarge = isLarge;
  }
  firstKmers[runs] = to;
  return runs;
}

function findRuns(index: Abundances, runs: number): void {
  const { large, largeRanks } = index;
  for (let run = 0; run < runs; run++) loaded[run] = largeRanks[2 * wordOf(firstSlots[run])];
  for (let run = 0; run < runs; run++) firstPlaces[run] = largePlace(index, firstSlots[run]);
  for (let run = 0; run < runs; run++) loaded[run] = large[firstPlaces[run]];
}

/** Returns the highest count. */
function copyRuns(index: Abundances, kmers: SpacedSlots, into: Float64Array, runs: number): number {
  const { large } = index;
  const { slots, start, stride } = kmers;
  let highest = 0;
  for (let run = 0; run < runs; run++) {
    const end = firstKmers[run + 1];
    const shift = firstPlaces[run] - firstSlots[run];
    for (let kmer = firstKmers[run]; kmer < end && into[kmer] === CELL_OVERFLOW; kmer++) {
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
    const runs = listRuns(kmers, into, from, Math.min(kmers.count, from + KMERS_AT_ONCE));
    findRuns(index, runs);
    highest = Math.max(highest, copyRuns(index, kmers, into, runs));
  }
  return highest;
}
