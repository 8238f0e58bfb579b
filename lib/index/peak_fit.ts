// Fits a row of peaks to a spectrum, at 1, 2, 3 and more times the depth of one copy of a sequence.
//
// As in GenomeScope (Vurture et al. 2017), a peak's variance is a fixed multiple of its depth. All peaks are
// then normal curves of one width, on the scale of the square root. The fit is by expectation and maximization.
import { sum } from "../runtime/units.ts";
import type { Bin } from "./spectrum.ts";

export interface PeakFit {
  /** The mean abundance of a k-mer that is there once. */
  unit: number;
  /** A standard deviation, on the scale of the root. Chance alone gives 1/2. */
  width: number;
  /** The distinct k-mers of each peak, from that of one copy on. */
  kmers: number[];
}

const PEAKS = 6;
const ROUNDS = 200;
const NARROWEST = 0.4;

/** The normal distribution function, to within 0.0002 (Page 1977). */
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

/** How many k-mers each peak puts into a bin. */
export function expectedIn({ from, to }: Bin, fit: PeakFit): number[] {
  return fit.kmers.map((kmers, peak) => {
    const below = (edge: number): number =>
      normalBelow((rootOf(edge - 1 / 2) - centreOf(fit, peak)) / fit.width);
    return kmers * (below(to) - below(from));
  });
}

export function middleOf({ from, to }: Bin): number {
  return (from + to - 1) / 2;
}

/** A bin that is not trusted is taken to have what the fit expects. */
function improved(fit: PeakFit, bins: Bin[], isTrusted: (bin: Bin) => boolean): PeakFit {
  const kmers = fit.kmers.map(() => 0);
  let [copies, units, squares] = [0, 0, 0];
  for (const bin of bins) {
    const expected = expectedIn(bin, fit);
    const all = sum(expected, Number);
    if (!all) continue;
    const scale = isTrusted(bin) ? bin.kmers / all : 1;
    expected.forEach((own, peak) => {
      kmers[peak] += own * scale;
      copies += own * scale * middleOf(bin);
      units += own * scale * (peak + 1);
      squares += own * scale * (rootOf(middleOf(bin)) - centreOf(fit, peak)) ** 2;
    });
  }
  const width = Math.max(NARROWEST, Math.sqrt(squares / sum(kmers, Number)));
  return { unit: copies / units, width, kmers };
}

/** It starts with most k-mers in the second peak, at `depth`, and with peaks that are a tenth of that wide. */
export function fitPeaks(bins: Bin[], isTrusted: (bin: Bin) => boolean, depth: number): PeakFit {
  const all = sum(bins.filter(isTrusted), ({ kmers }) => kmers);
  let fit: PeakFit = {
    unit: depth / 2,
    width: Math.max(1 / 2, Math.sqrt(depth) / 20),
    kmers: Array.from({ length: PEAKS }, (_, peak) => peak === 1 ? all : all / 20),
  };
  for (let round = 0; round < ROUNDS; round++) fit = improved(fit, bins, isTrusted);
  return fit;
}
