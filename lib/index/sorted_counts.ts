// The ranks of a read's counts, without sorting: nearly all are small enough to be tallied.
import { CELL_OVERFLOW } from "../kmer/layout.ts";
import { valueAt } from "../runtime/memory/far_index.ts";
import { regrown } from "../runtime/memory/regrow.ts";
import { type Abundances, largePlace, type Slots } from "./abundances.ts";

/** What each thread holds for each k-mer of the longest read that it has met. */
export const SORTED_BYTES_PER_KMER = 9;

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

/** One read's counts, as if sorted. */
class SortedCounts {
  length = 0;
  readonly #tallies = new Int32Array(CELL_OVERFLOW + 1);
  #cells = new Uint8Array(0);
  #large = new Float64Array(0);

  /** `ones` more counts are 1. */
  load(counts: Abundances, slots: Slots, start: number, end: number, ones = 0): this {
    const kmers = end - start;
    if (this.#cells.length < kmers) {
      this.#cells = regrown(this.#cells, kmers);
      this.#large = regrown(this.#large, kmers);
    }
    const { cells } = counts;
    const own = this.#cells;
    const tallies = this.#tallies.fill(0);
    // A loop that only loads has more cache misses in flight than one that also counts.
    for (let at = 0; at < kmers; at++) own[at] = valueAt(cells, slots[start + at]);
    for (let at = 0; at < kmers; at++) tallies[own[at]]++;
    if (tallies[CELL_OVERFLOW]) this.#loadLarge(counts, slots, start, kmers);
    tallies[1] += ones;
    this.length = kmers + ones;
    return this;
  }

  /** A count that has overflowed its cell may have been lowered since. */
  #loadLarge(counts: Abundances, slots: Slots, start: number, kmers: number): void {
    let large = 0;
    for (let at = 0; at < kmers; at++) {
      if (this.#cells[at] < CELL_OVERFLOW) continue;
      const count = counts.large[largePlace(counts, slots[start + at])];
      if (count < CELL_OVERFLOW) this.#tallies[count]++;
      else this.#large[large++] = count;
    }
    this.#tallies[CELL_OVERFLOW] = large;
  }

  atLeast(count: number): number {
    const tallies = this.#tallies;
    let left = this.length;
    for (let lower = 0; lower < Math.min(count, CELL_OVERFLOW); lower++) left -= tallies[lower];
    if (count <= CELL_OVERFLOW) return left;
    for (let at = 0; at < tallies[CELL_OVERFLOW]; at++) left -= Number(this.#large[at] < count);
    return left;
  }

  /** The highest count has rank 0. */
  fromTop(rank: number): number {
    const tallies = this.#tallies;
    const large = tallies[CELL_OVERFLOW];
    if (rank < large) return valueOfRank(this.#large, large, large - 1 - rank);
    let count = 0;
    for (let higher = this.length - tallies[0]; higher > rank; higher -= tallies[count]) count++;
    return count;
  }

  /** Of an even number, the higher of the middle two, as khmer has it. There must be a count. */
  upperMedian(): number {
    return this.fromTop(this.length - 1 >> 1);
  }

  /** Of an even number, the mean of the middle two, rounded down. */
  middleMedian(): number {
    return Math.floor((this.upperMedian() + this.fromTop(this.length >> 1)) / 2);
  }
}

/** One serves all of a thread's reads, in turn. */
export const sorted: SortedCounts = new SortedCounts();
