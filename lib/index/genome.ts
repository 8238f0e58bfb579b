// What a spectrum says of the sample's genome, if it shows just one. docs/reports.md has the method.
import type { KmerShape } from "../kmer/kernels.ts";
import { sum } from "../runtime/units.ts";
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
const LEAST_DEPTH = 8;
/** However deep the sample is, errors may recur up to this share of its depth. */
const ERROR_DEPTH_SHARE = 1 / 20;
/** The fit goes up to this multiple of the depth. Deeper k-mers are repeats, and only add to the size. */
const FITTED_MULTIPLE = 2.5;
/** Without this share of the main peak at half its depth, that peak may itself be the heterozygous one. */
const LEAST_HALF_PEAK = 1 / 20;

// One genome stays within these.
/** The share of the fitted k-mers that are not where the fit has them. */
const MOST_MISFIT = 0.15;
/** The main peak's standard deviation beyond chance, as a share of its depth. */
const MOST_UNEVENNESS = 0.3;
/** The share in the first two peaks: of the distinct k-mers that are no errors, and of their copies. */
const LEAST_UNIQUE_KMERS = 2 / 3;
const LEAST_UNIQUE_COPIES = 1 / 4;
/** The share of all copies that are no errors. */
const LEAST_GENOMIC = 1 / 3;

const NO_PEAK = "the k-mers show no peak of depth, as with a metagenome, RNA or too few reads";
const TOO_SHALLOW = "the reads are too shallow to tell the genome's k-mers from errors";
const UNEVEN = "the k-mers have more than one depth, as with a mixture, RNA or amplicons";
const MOSTLY_RARE = "most k-mers are rare, as with a metagenome or very noisy reads";
const STRANDED = "the two strands were counted apart";

function heightOf({ from, to, kmers }: Bin): number {
  return kmers / (to - from);
}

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

/** Where the errors end: at the first rise, or else half way to the peak. */
function valleyBelow(depth: number, bins: Bin[]): number {
  const curve = smoothed(bins.map((bin) => heightOf(bin) * depth));
  const isEnd = ({ from }: Bin, at: number): boolean =>
    from >= depth / 2 ||
    from > Math.max(1, ERROR_DEPTH_SHARE * depth) && curve[at] <= curve[at + 1];
  return bins.find(isEnd)!.from;
}

function isFitted({ from }: Bin, valley: number, depth: number): boolean {
  return from >= valley && from < FITTED_MULTIPLE * depth;
}

/** The fit's second peak is that of the sequence which both haplotypes have once. */
function fitHaplotypes(bins: Bin[], valley: number, depth: number): PeakFit {
  const fitAt = (depth: number): PeakFit =>
    fitPeaks(bins, (bin) => isFitted(bin, valley, depth), depth);
  const fit = fitAt(depth);
  const [half, main, , double] = fit.kmers;
  const isHeterozygous = double >= PLOIDY_SHARE * main && half < LEAST_HALF_PEAK * main;
  return isHeterozygous ? fitAt(4 * fit.unit) : fit;
}

function isOneGenome(fit: PeakFit, bins: Bin[], valley: number): boolean {
  const depth = 2 * fit.unit;
  const fitted = bins.filter((bin) => isFitted(bin, valley, depth));
  const misplaced = sum(fitted, (bin) => Math.abs(bin.kmers - sum(expectedIn(bin, fit), Number))) /
    2;
  const variance = 4 * fit.width ** 2 * depth;
  const genomic = bins.filter(({ from }) => from >= valley);
  const [half, main] = fit.kmers;
  if (Deno.env.get("GD")) {
    console.log(JSON.stringify({
      valley,
      depth: depth.toFixed(1),
      misfit: (misplaced / sum(fitted, ({ kmers }) => kmers)).toFixed(3),
      uneven: (Math.sqrt(Math.max(0, variance - depth)) / depth).toFixed(2),
      uk: ((half + main) / sum(genomic, ({ kmers }) => kmers)).toFixed(2),
      uc: ((half + 2 * main) * fit.unit / sum(genomic, ({ copies }) => copies)).toFixed(2),
      gen: (sum(genomic, ({ copies }) => copies) / sum(bins, ({ copies }) => copies)).toFixed(2),
      w: fit.kmers.map((x) => (x / main).toFixed(2)).join(" "),
    }));
  }
  return misplaced <= MOST_MISFIT * sum(fitted, ({ kmers }) => kmers) &&
    variance - depth <= (MOST_UNEVENNESS * depth) ** 2 &&
    main >= PLOIDY_SHARE * half &&
    half + main >= LEAST_UNIQUE_KMERS * sum(genomic, ({ kmers }) => kmers) &&
    (half + 2 * main) * fit.unit >= LEAST_UNIQUE_COPIES * sum(genomic, ({ copies }) => copies);
}

export function estimateGenome(spectrum: Spectrum, { k, stranded }: KmerShape): Genome | NoGenome {
  if (stranded) return { reason: STRANDED };
  const copies = totalKmers(spectrum);
  // The bins reach past the spectrum, to where a fitted peak may end.
  const bins = binsOf(spectrum, 4 * highestAbundance(spectrum), BIN_GROWTH);
  const peak = depthOfPeak(bins, copies);
  if (!peak) return { reason: NO_PEAK };
  const valley = valleyBelow(peak, bins);
  const fit = fitHaplotypes(bins, valley, peak);
  if (!isOneGenome(fit, bins, valley)) return { reason: UNEVEN };
  const depth = 2 * fit.unit;
  if (depth < LEAST_DEPTH) return { reason: TOO_SHALLOW };
  // Below the valley, errors hide what the genome has.
  const genomic = sum(
    bins,
    (bin) => bin.from < valley ? middleOf(bin) * sum(expectedIn(bin, fit), Number) : bin.copies,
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
