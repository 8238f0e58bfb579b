// Fits a row of peaks to a spectrum, at 1, 2, 3 and more times the depth of one copy of a sequence.
//
// A peak's variance is taken to be a fixed multiple of its depth. All peaks are then normal curves of one
// width, on the scale of the square root. The fit is by expectation and maximization.
import { largest, sum } from "../../runtime/units.ts";
import type { Bin } from "../spectrum.ts";

export interface PeakFit {
  /** The mean abundance of a k-mer that is there once. */
  unit: number;
  /** A standard deviation, on the scale of the root. Chance alone gives 1/2. */
  width: number;
  /** The distinct k-mers of each peak, from that of one copy on. */
  kmers: number[];
}

/** The fit goes up to this multiple of the depth. Deeper k-mers are repeats, and only add to the size. */
export const FITTED_MULTIPLE = 2.5;
const PEAKS = 6;
const MOST_ROUNDS = 100;
/** The share of the k-mers that a last round may still move. */
const SETTLED = 0.0002;
/** Counts of a few lumps must not draw a peak into one bin. */
const NARROWEST = 0.4;

/** The normal distribution function, to within 0.0002. */
function normalBelow(deviations: number): number {
  return 1 / (1 + Math.exp(-1.5976 * deviations * (1 + 0.04417 * deviations ** 2)));
}

/** The root of a count has a mean a little below the root of the mean count. */
function centreOf({ unit, width }: PeakFit, peak: number): number {
  return Math.sqrt(Math.max(0, (peak + 1) * unit + 3 / 8 - width ** 2));
}

function rootOf(abundance: number): number {
  return Math.sqrt(abundance + 3 / 8);
}

function expectedOf(peak: number, { from, to }: Bin, fit: PeakFit): number {
  const centre = centreOf(fit, peak);
  return fit.kmers[peak] * (normalBelow((rootOf(to - 1 / 2) - centre) / fit.width) -
    normalBelow((rootOf(from - 1 / 2) - centre) / fit.width));
}

/** How many k-mers the peaks put into a bin. */
export function expectedIn(bin: Bin, fit: PeakFit): number {
  let kmers = 0;
  for (let peak = 0; peak < PEAKS; peak++) kmers += expectedOf(peak, bin, fit);
  return kmers;
}

export function middleOf({ from, to }: Bin): number {
  return (from + to - 1) / 2;
}

/** The errors of a repeat recur beyond the valley, and would widen the peaks. */
export function firstFitted(valley: number, depth: number): number {
  return Math.max(valley, Math.floor(depth / 4));
}

function isFitted({ from }: Bin, valley: number, depth: number): boolean {
  return from >= firstFitted(valley, depth) && from < FITTED_MULTIPLE * depth;
}

/** The largest gap between the cumulative counts, as a share. The lumps of a small genome add little to that. */
export function misfitOf(fit: PeakFit, bins: Bin[], valley: number): number {
  const fitted = bins.filter((bin) => isFitted(bin, valley, 2 * fit.unit));
  let gap = 0;
  const widest = largest(fitted, (bin) => Math.abs(gap += bin.kmers - expectedIn(bin, fit)));
  return widest / sum(fitted, ({ kmers }) => kmers);
}

/** A bin that is not known is taken to have what the fit expects. */
function improved(fit: PeakFit, bins: Bin[], isKnown: (bin: Bin) => boolean): PeakFit {
  const kmers = fit.kmers.map(() => 0);
  let [copies, units, squares] = [0, 0, 0];
  for (const bin of bins) {
    const middle = middleOf(bin);
    const scale = isKnown(bin) ? bin.kmers / (expectedIn(bin, fit) || Infinity) : 1;
    for (let peak = 0; peak < PEAKS; peak++) {
      const own = scale * expectedOf(peak, bin, fit);
      kmers[peak] += own;
      copies += own * middle;
      units += own * (peak + 1);
      squares += own * (rootOf(middle) - centreOf(fit, peak)) ** 2;
    }
  }
  const width = Math.max(NARROWEST, Math.sqrt(squares / sum(kmers, Number)));
  return { unit: copies / units, width, kmers };
}

/** It starts with the k-mers in the first two peaks, the second at `depth`, and with peaks that are a tenth of that wide. */
export function fitPeaks(bins: Bin[], valley: number, depth: number): PeakFit {
  const isKnown = (bin: Bin): boolean => isFitted(bin, valley, depth);
  const all = sum(bins.filter(isKnown), ({ kmers }) => kmers);
  let fit: PeakFit = {
    unit: depth / 2,
    width: Math.max(1 / 2, Math.sqrt(depth) / 20),
    kmers: Array.from({ length: PEAKS }, (_, peak) => peak < 2 ? all / 2 : all / 100),
  };
  const near = bins.filter(({ from, to }) => to > depth / 20 && from < PEAKS * depth);
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const last = fit;
    fit = improved(last, near, isKnown);
    const moved = sum(fit.kmers.keys(), (peak) => Math.abs(fit.kmers[peak] - last.kmers[peak]));
    if (moved < SETTLED * all) break;
  }
  return fit;
}
