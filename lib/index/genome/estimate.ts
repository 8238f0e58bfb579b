// What a spectrum says of the sample's genome, if it shows just one.
//
// It takes the shallowest hill that has a tenth of all copies of k-mers, and fits peaks there at multiples of one
// depth. The first peak is sequence that one haplotype has, and the second is sequence that both have. The size is
// the copies that are no errors, over the second peak's depth. The ratio of the two gives the heterozygosity.
import type { KmerShape } from "../../kmer/kernels.ts";
import { sum } from "../../runtime/units.ts";
import { hillsOf, PLOIDY_SHARE, smoothed } from "../hills.ts";
import { ERROR_DEPTH_SHARE, isAlone, isEven, lumpinessOf } from "./checks.ts";
import { expectedIn, firstFitted, fitPeaks, middleOf, misfitOf, type PeakFit } from "./peak_fit.ts";
import { type Bin, binsOf, highestAbundance, type Spectrum, totalKmers } from "../spectrum.ts";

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
/** A valley lies below this share of the depth. */
const HIGHEST_VALLEY = 2 / 3;
/** The depths that a fit starts from, as multiples of the hill's. */
const HILL_MULTIPLES = [1, 1.5, 2];
/** Peaks at half the spacing fit at least as well, so a fit pays this for the share that it takes as repeats. */
const REPEAT_COST = 1 / 4;

/** The genome must have this share of all copies. Errors cannot be told from the rest. */
const LEAST_GENOMIC = 1 / 3;

const NO_PEAK = "the k-mers show no peak of depth, as with a metagenome, RNA or too few reads";
const TOO_SHALLOW = "the reads are too shallow to tell the genome's k-mers from errors";
const UNEVEN = "the depth is uneven, as with a mixture, RNA or amplicons";
const MOSTLY_RARE = "most k-mers are rare, as with a metagenome or very noisy reads";
const STRANDED = "the two strands were counted apart";

/** Hills of copies, in which the errors count for less than among distinct k-mers. */
function depthOfHill(bins: Bin[], copies: number): number | undefined {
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

/**
 * The fit's second peak is that of the sequence which both haplotypes have once. The hill may be that peak, or
 * the heterozygous one, or at a low depth a blend of both, so each is tried.
 */
function fitHaplotypes(bins: Bin[], valley: number, hill: number): PeakFit | undefined {
  const costOf = (fit: PeakFit): number =>
    misfitOf(fit, bins, valley) +
    REPEAT_COST * sum(fit.kmers.slice(2), Number) / sum(fit.kmers, Number);
  return HILL_MULTIPLES.map((multiple) => multiple * hill)
    .map((depth) => fitPeaks(bins, valley, depth))
    .filter(({ kmers: [half, main] }) => main >= PLOIDY_SHARE * half)
    .sort((a, b) => costOf(a) - costOf(b))[0];
}

export function estimateGenome(spectrum: Spectrum, { k, stranded }: KmerShape): Genome | NoGenome {
  if (stranded) return { reason: STRANDED };
  const copies = totalKmers(spectrum);
  // The bins reach past the spectrum, to where a fitted peak may end.
  const bins = binsOf(spectrum, 4 * highestAbundance(spectrum), BIN_GROWTH);
  const hill = depthOfHill(bins, copies);
  const valley = hill && valleyBelow(hill, bins);
  if (!hill || !valley) return { reason: NO_PEAK };
  const fit = fitHaplotypes(bins, valley, hill);
  if (!fit) return { reason: UNEVEN };
  const depth = 2 * fit.unit;
  if (depth < LEAST_DEPTH) return { reason: TOO_SHALLOW };
  if (!isEven(fit, bins, valley) || !isAlone(fit, bins, valley)) return { reason: UNEVEN };
  // Below the fit, errors hide what the genome has.
  const first = firstFitted(valley, depth);
  const genomic = sum(
    bins,
    (bin) => bin.from < first ? middleOf(bin) * expectedIn(bin, fit) : bin.copies,
  );
  if (genomic < LEAST_GENOMIC * copies) return { reason: MOSTLY_RARE };
  // Where the haplotypes differ, each has a k-mer of its own.
  const [half, main] = fit.kmers;
  const alike = half / (half + main) < lumpinessOf(fit) ? 1 : main / (main + half / 2);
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
