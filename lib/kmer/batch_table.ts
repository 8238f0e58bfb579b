// The table that the kernels make of a packed batch. It has a row for each mate of each fragment, and one more.
import { ROW_START, ROW_WORDS } from "./layout.ts";

export function tableWords(fragments: number): number {
  return (2 * fragments + 1) * ROW_WORDS;
}

/** How many k-mers of a batch come before a row's. */
export function kmersBefore(table: Uint32Array, row: number): number {
  return table[row * ROW_WORDS + ROW_START];
}
