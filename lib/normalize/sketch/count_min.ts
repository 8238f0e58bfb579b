// A Count-Min sketch (Cormode and Muthukrishnan 2005) over 64-bit k-mer hashes. It is cut into
// blocks of four short rows, and a k-mer has all its cells in one block: one cache miss, not four.
import type { Counters } from "../../runtime/memory/arrays.ts";
import type { Engine } from "../../runtime/run.ts";
import { defineSweep, sweep } from "../../runtime/threads/sweep.ts";
import { sum } from "../../runtime/units.ts";

const ROWS = 4;
const COLUMN_BITS = 4;
const COLUMNS = 1 << COLUMN_BITS;
export const BLOCK_CELLS = ROWS * COLUMNS;

export interface CountMin {
  cells: Counters;
  blocks: number;
  /** Counts stop here. */
  depth: number;
}

/** One word of a k-mer's hash chooses its block; */
function blockOf(blocks: number, word: number): number {
  return Math.floor((word >>> 0) * (blocks / 2 ** 32)) * BLOCK_CELLS;
}

/** the other, its cell in each row. */
function cellOf(row: number, word: number): number {
  return row * COLUMNS + (word >> row * COLUMN_BITS & COLUMNS - 1);
}

/** How many of k-mers `start` up to `end` are below the depth. Each has two words in `hashes`. */
export function estimateBelow(
  { cells, blocks, depth }: CountMin,
  hashes: Int32Array,
  start: number,
  end: number,
): number {
  let below = 0;
  // The first row alone makes a short loop, which has many cache misses in flight at once.
  for (let at = start; at < end; at++) {
    below += Number(cells[blockOf(blocks, hashes[2 * at]) + cellOf(0, hashes[2 * at + 1])] < depth);
  }
  if (below === end - start) return below;
  below = 0;
  for (let at = start; at < end; at++) {
    const block = blockOf(blocks, hashes[2 * at]);
    let row = 0;
    while (row < ROWS && cells[block + cellOf(row, hashes[2 * at + 1])] === depth) row++;
    if (row < ROWS) below++;
  }
  return below;
}

export function addKmers(
  { cells, blocks, depth }: CountMin,
  hashes: Int32Array,
  start: number,
  end: number,
): void {
  for (let at = start; at < end; at++) {
    const block = blockOf(blocks, hashes[2 * at]);
    for (let row = 0; row < ROWS; row++) {
      const cell = block + cellOf(row, hashes[2 * at + 1]);
      const count = cells[cell];
      cells[cell] = count + Number(count < depth);
    }
  }
}

export interface Crowding {
  /** The chance that a k-mer that was never added has a count. */
  falsePositiveRate: number;
  /** Estimated from the share of cells in use; Infinity once nearly all are. */
  distinct: number;
}

const countUsed = defineSweep("sketch: crowding", (cells: Counters, from, to) => {
  let used = 0;
  let chances = 0;
  for (let cell = from; cell < to;) {
    let chance = 1;
    for (let row = 0; row < ROWS; row++) {
      let usedInRow = 0;
      for (let column = 0; column < COLUMNS; column++) usedInRow += Number(cells[cell++] > 0);
      chance *= usedInRow / COLUMNS;
      used += usedInRow;
    }
    chances += chance;
  }
  return { used, chances };
});

export async function crowdingOf(run: Engine, { cells, blocks }: CountMin): Promise<Crowding> {
  const slices = await sweep(run, { from: 0, to: cells.length }, countUsed(cells));
  const share = sum(slices, ({ used }) => used) / cells.length;
  return {
    falsePositiveRate: sum(slices, ({ chances }) => chances) / blocks,
    distinct: share > 0.99 ? Infinity : -blocks * COLUMNS * Math.log1p(-share),
  };
}

/** For rows that are filled evenly. Blocks are not, which can double the rate. */
export function cellsForRate(distinct: number, falsePositiveRate: number): number {
  return ROWS * Math.ceil(-distinct / Math.log1p(-(falsePositiveRate ** (1 / ROWS))));
}
