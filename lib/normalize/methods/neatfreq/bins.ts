// A read's number is twice its fragment's id, plus its mate. Its state is its bin until it becomes one
// of these.
export const DROPPED = 0;
export const TAKEN: number = 2 ** 16 - 1;

export interface Bins {
  states: Uint16Array;
  /** For each bin: how many reads it has, and how many of them to take. */
  sizes: number[];
  wanted: number[];
}
