// What the counts alone tell of a long read: how accurate it is, and how much of it other reads have.
import type { Abundances } from "../../../../index/abundances.ts";
import { largest, sum } from "../../../../runtime/units.ts";
import type { Fragment } from "../../../passes/fragment.ts";
import { readWindow, stretchesOf } from "./windows.ts";

export interface Measures {
  /** The share of its k-mers that are right, in ACCURACY_STEPS. */
  accuracySteps: number;
  /** The same share in its median window, which a repeat or a bad stretch does not lower. */
  usualAccuracy: number;
  /** The highest level of a window. */
  level: number;
  /**
   * In the stretch that has the fewest: the other copies of a right k-mer, on average and rounded up. It is 0
   * if a stretch is new.
   */
  supply: number;
}

export const ACCURACY_STEPS = 10_000;
/** A stretch is new if it has no more than this share of the right k-mers that the read's accuracy promises. */
const NEW_UP_TO = 1 / 4;

export function measuresOf(index: Abundances, read: Fragment): Measures {
  const windows = Array.from(
    readWindow.each(index, read),
    ({ samples, level, right, rightCopies }) => ({ samples, level, right, rightCopies }),
  );
  const overall = sum(windows, ({ right }) => right) / sum(windows, ({ samples }) => samples);
  const accuracySteps = Math.round(overall * ACCURACY_STEPS);
  const accuracy = accuracySteps / ACCURACY_STEPS;
  let supply = Infinity;
  for (const stretch of stretchesOf(read, accuracy)) {
    const right = sum(stretch, (number) => windows[number].right);
    const copies = sum(stretch, (number) => windows[number].rightCopies);
    const isNew = right <= NEW_UP_TO * accuracy * sum(stretch, (number) => windows[number].samples);
    supply = Math.min(supply, isNew ? 0 : Math.ceil(copies / right) - 1);
  }
  const shares = windows.map(({ right, samples }) => right / samples).sort((a, b) => a - b);
  const level = largest(windows, (window) => window.level);
  return { accuracySteps, usualAccuracy: shares[shares.length - 1 >> 1], level, supply };
}
