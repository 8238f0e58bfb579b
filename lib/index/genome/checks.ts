// Tells one genome from a mixture. The limits were set on the simulated and real sets of bench/genome.ts.
import { largest, sum } from "../../runtime/units.ts";
import { PLOIDY_SHARE } from "../hills.ts";
import type { Bin } from "../spectrum.ts";
import {
  expectedIn,
  firstFitted,
  FITTED_MULTIPLE,
  middleOf,
  misfitOf,
  type PeakFit,
} from "./peak_fit.ts";

/** However deep the sample is, errors may recur up to this share of its depth. */
export const ERROR_DEPTH_SHARE: number = 1 / 20;
/** Those of a repeat may go further. */
const REPEAT_ERROR_DEPTH_SHARE = 1 / 10;

/** As `misfitOf` has it. A genome may miss by its lumpiness more. */
const MOST_MISFIT = 0.025;
/** The lumpiness, times the root of the k-mers. */
const LUMPS = 7;
/** A peak's standard deviation beyond chance, as a share of its depth. Two wide peaks could fit any mixture. */
const WIDEST_PEAK = 0.25;
const WIDEST_OF_TWO = 0.17;
/** The copies of k-mers that recur and are yet too rare for the genome, as a share of the genome's. */
const MOST_SHALLOWER = 0.15;
const LEAST_RECURRING = 3;
/** The distinct k-mers that share one greater depth, as a share of those in the first two peaks. */
const MOST_DEEPER = 0.1;
/** The share in the first two peaks: of the distinct k-mers that are no errors, and of their copies. */
const LEAST_UNIQUE_KMERS = 3 / 4;
const LEAST_UNIQUE_COPIES = 1 / 5;

/** The share of its k-mers that chance may put out of place. A small genome is only a few reads long. */
export function lumpinessOf({ kmers: [half, main] }: PeakFit): number {
  return LUMPS / Math.sqrt(half + main);
}

/** Whether the peaks are as narrow and as regular as those of one genome. */
export function isEven(fit: PeakFit, bins: Bin[], valley: number): boolean {
  const { unit, width, kmers: [half, main] } = fit;
  const depth = 2 * unit;
  const variance = 4 * width ** 2 * depth;
  const widest = half < PLOIDY_SHARE * main ? WIDEST_PEAK : WIDEST_OF_TWO;
  return variance - depth <= (widest * depth) ** 2 &&
    misfitOf(fit, bins, valley) <= MOST_MISFIT + lumpinessOf(fit);
}

/** Whether what lies beside the peaks can be errors and repeats. */
export function isAlone(fit: PeakFit, bins: Bin[], valley: number): boolean {
  const { unit, kmers: [half, main] } = fit;
  const depth = 2 * unit;
  const between = (from: number, to: number): Bin[] =>
    bins.filter((bin) => bin.from >= from && bin.from < to);
  const kmersBetween = (from: number, to: number): number =>
    sum(between(from, to), ({ kmers }) => kmers);
  const copies = sum(between(valley, Infinity), (bin) => bin.copies);
  const shallower = sum(
    between(Math.max(LEAST_RECURRING, ERROR_DEPTH_SHARE * depth), firstFitted(valley, depth)),
    (bin) => bin.copies - middleOf(bin) * expectedIn(bin, fit),
  );
  const deeper = largest(
    between(FITTED_MULTIPLE * depth, Infinity),
    ({ from }) => kmersBetween(from, 1.5 * from),
  );
  const noErrors = kmersBetween(Math.max(valley, REPEAT_ERROR_DEPTH_SHARE * depth), Infinity);
  return shallower <= MOST_SHALLOWER * copies && deeper <= MOST_DEEPER * (half + main) &&
    half + main >= LEAST_UNIQUE_KMERS * noErrors &&
    (half + 2 * main) * unit >= LEAST_UNIQUE_COPIES * copies;
}
