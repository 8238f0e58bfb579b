// What a spectrum says of the sample's genome, if it shows just one. docs/reports.md has the method.
import type { KmerShape } from "../kmer/kernels.ts";
import { largest, sum } from "../runtime/units.ts";
import { hillsOf, PLOIDY_SHARE, smoothed } from "./hills.ts";
import { expectedIn, fitPeaks, middleOf, type PeakFit } from "./peak_fit.ts";
import { type Bin, binsOf, highestAbundance, type Spectrum, totalKmers } from "./spectrum.ts";

export interface Genome {
  /** Of one haplotype, in bases. */
  size: number;
  /** The share of its bases in which two haplotypes differ. */
  heterozygosity: number;
  /** Rarer k-mers are mostly errors. */
  leastAbundance: number;
}

export interface NoGenome {
  reason: string;
}

const BIN_GROWTH = 0.02;
/** The genome's peak is the shallowest hill with this share of all copies. A hill of errors has less. */
const LEAST_PEAK_SHARE = 0.1;
/** A shallower peak cannot be told from the errors. */
const LEAST_DEPTH = 10;
/** However deep the sample is, errors may recur up to this share of its depth. */
const ERROR_DEPTH_SHARE = 1 / 20;
const HIGHEST_VALLEY = 2 / 3;
/** The fit goes up to this multiple of the depth. Deeper k-mers are repeats, and only add to the size. */
const FITTED_MULTIPLE = 2.5;
const HILL_MULTIPLES = [1, 1.5, 2];
/** Peaks at half the spacing fit at least as well, so a fit pays this for the share that it takes as repeats. */
const REPEAT_COST = 1 / 4;

// One genome stays within these. They were set on the simulated and real sets of docs/evidence.md.
const MOST_MISFIT = 0.025;
/** A small genome has few reads' lengths, so it may miss by this over the root of its k-mers as well. */
const LUMPS = 6;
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
const LEAST_UNIQUE_COPIES = 1 / 4;
/** The share of all copies that are no errors. */
const LEAST_GENOMIC = 1 / 3;

const NO_PEAK = "the k-mers show no peak of depth, as with a metagenome, RNA or too few reads";
const TOO_SHALLOW = "the reads are too shallow to tell the genome's k-mers from errors";
const UNEVEN = "the depth is uneven, as with a mixture, RNA or amplicons";
const MOSTLY_RARE = "most k-mers are rare, as with a metagenome or very noisy reads";
const STRANDED = "the two strands were counted apart";

/** Hills of copies, in which the errors count for less than among distinct k-mers. */
function depthOfPeak(bins: Bin[], copies: number): number | undefined {
  const curve = smoothed(bins.map(({ from, to, copies }) => copies / (to - from)));
  const [first] = hillsOf(
    curve,
    ({ start, stop }) =>
      sum(bins.slice(start, stop), (bin) => bin.copies) >= LEAST_PEAK_SHARE * copies,
  );
  return first && bins[first.center] && middleOf(bins[first.center]);
}

/** Where the errors end: at the first rise of the distinct k-mers. A slope without one has no genome. */
function valleyBelow(hill: number, bins: Bin[]): number | undefined {
  // Smoothing rounds to whole numbers, so the heights are scaled up.
  const curve = smoothed(bins.map(({ from, to, kmers }) => hill * kmers / (to - from)));
  const least = Math.max(2, ERROR_DEPTH_SHARE * hill);
  const valley = bins.find(({ from }, at) => from >= least && curve[at] <= curve[at + 1]);
  return valley && valley.from < HIGHEST_VALLEY * hill ? valley.from : undefined;
}

function isFitted({ from }: Bin, valley: number, depth: number): boolean {
  return from >= valley && from < FITTED_MULTIPLE * depth;
}

/** The largest gap between the cumulative counts, as a share. The lumps of a small genome add little to that. */
function misfitOf(fit: PeakFit, bins: Bin[], valley: number): number {
  const fitted = bins.filter((bin) => isFitted(bin, valley, 2 * fit.unit));
  let gap = 0;
  const widest = largest(fitted, (bin) => Math.abs(gap += bin.kmers - expectedIn(bin, fit)));
  return widest / sum(fitted, ({ kmers }) => kmers);
}

/**
 * The fit's second peak is that of the sequence which both haplotypes have once. The hill may be that peak, or
 * the heterozygous one, or at a low depth a blend of both, so each is tried.
 */
function fitHaplotypes(bins: Bin[], valley: number, hill: number): PeakFit | undefined {
  const costOf = (fit: PeakFit): number =>
    misfitOf(fit, bins, valley) +
    REPEAT_COST * sum(fit.kmers.slice(2), Number) / sum(fit.kmers, Number);
  return HILL_MULTIPLES.map((multiple) => multiple * hill)
    .map((depth) => fitPeaks(bins, (bin) => isFitted(bin, valley, depth), depth))
    .filter(({ kmers: [half, main] }) => main >= PLOIDY_SHARE * half)
    .sort((a, b) => costOf(a) - costOf(b))[0];
}

/** Whether the peaks are as narrow and as regular as those of one genome. */
function isEven(fit: PeakFit, bins: Bin[], valley: number): boolean {
  const { unit, width, kmers: [half, main] } = fit;
  const depth = 2 * unit;
  const variance = 4 * width ** 2 * depth;
  const widest = half < PLOIDY_SHARE * main ? WIDEST_PEAK : WIDEST_OF_TWO;
  return variance - depth <= (widest * depth) ** 2 &&
    misfitOf(fit, bins, valley) <= MOST_MISFIT + LUMPS / Math.sqrt(half + main);
}

/** Whether what lies beside the peaks can be errors and repeats. */
function isAlone(fit: PeakFit, bins: Bin[], valley: number): boolean {
  const { unit, kmers: [half, main] } = fit;
  const between = (from: number, to: number): Bin[] =>
    bins.filter((bin) => bin.from >= from && bin.from < to);
  const kmersBetween = (from: number, to: number): number =>
    sum(between(from, to), ({ kmers }) => kmers);
  const copies = sum(between(valley, Infinity), (bin) => bin.copies);
  const shallower = sum(
    between(Math.max(LEAST_RECURRING, ERROR_DEPTH_SHARE * 2 * unit), valley),
    (bin) => bin.copies - middleOf(bin) * expectedIn(bin, fit),
  );
  const deeper = largest(
    between(FITTED_MULTIPLE * 2 * unit, Infinity),
    ({ from }) => kmersBetween(from, 1.5 * from),
  );
  return shallower <= MOST_SHALLOWER * copies && deeper <= MOST_DEEPER * (half + main) &&
    half + main >= LEAST_UNIQUE_KMERS * kmersBetween(valley, Infinity) &&
    (half + 2 * main) * unit >= LEAST_UNIQUE_COPIES * copies;
}

export function estimateGenome(spectrum: Spectrum, { k, stranded }: KmerShape): Genome | NoGenome {
  if (stranded) return { reason: STRANDED };
  const copies = totalKmers(spectrum);
  // The bins reach past the spectrum, to where a fitted peak may end.
  const bins = binsOf(spectrum, 4 * highestAbundance(spectrum), BIN_GROWTH);
  const peak = depthOfPeak(bins, copies);
  const valley = peak && valleyBelow(peak, bins);
  if (!peak || !valley) return { reason: NO_PEAK };
  const fit = fitHaplotypes(bins, valley, peak);
  if (!fit) return { reason: UNEVEN };
  const depth = 2 * fit.unit;
  if (depth < LEAST_DEPTH) return { reason: TOO_SHALLOW };
  if (!isEven(fit, bins, valley) || !isAlone(fit, bins, valley)) return { reason: UNEVEN };
  // Below the valley, errors hide what the genome has.
  const genomic = sum(
    bins,
    (bin) => bin.from < valley ? middleOf(bin) * expectedIn(bin, fit) : bin.copies,
  );
  if (genomic < LEAST_GENOMIC * copies) return { reason: MOSTLY_RARE };
  // Where the haplotypes differ, each has a k-mer of its own.
  const [half, main] = fit.kmers;
  const alike = main / (main + half / 2);
  return {
    size: Math.round(genomic / depth),
    heterozygosity: 1 - alike ** (1 / k),
    leastAbundance: valley,
  };
}

/** Of the estimates from short and from long reads, in that order. */
export function bestOf(estimates: (Genome | NoGenome)[]): Genome | NoGenome {
  return estimates.find((own) => "size" in own) ?? estimates[0];
}
