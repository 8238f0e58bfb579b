// BBNorm's peaks file. Its figures take the first peak for sequence that is there once.
import { type Peak, PLOIDY_SHARE } from "../../../index/hills.ts";
import { sum } from "../../../runtime/units.ts";
import { nearest } from "./peaks.ts";

/** The factor by which the peak of all copies may miss its expected depth. */
const TOLERANCE = 1.3;
/** Repeats start at this multiple of the first peak's depth. */
const REPEATS_FROM = 1.7;

function ploidyOf([first]: Peak[], [main, second]: Peak[]): number {
  if (main !== first) return Math.round(main.center / first.center);
  return second?.volume >= PLOIDY_SHARE * main.volume ? Math.floor(second.center / main.center) : 1;
}

function figuresOf(
  peaks: Peak[],
  kmers: number[],
  k: number,
  stated?: number,
): Record<string, unknown> {
  const [first] = peaks;
  const byVolume = peaks.toSorted((a, b) => b.volume - a.volume);
  const detected = ploidyOf(peaks, byVolume);
  const ploidy = stated ?? detected;
  const expected = ploidy * first.center;
  const homozygous = nearest(peaks, expected);
  const { center } = homozygous;
  const copiesAt = (depth: number): number => Math.round(depth / first.center);
  const weighed = (from: number, weight: (depth: number) => number): number =>
    sum(kmers.entries(), ([depth, count]) => depth < from ? 0 : count * weight(depth));
  const weighedPeaks = (weight: (center: number) => number): number =>
    sum(peaks, ({ center, volume }) => volume * weight(center));

  const [all, genomic] = [weighed(0, () => 1), weighed(first.start, () => 1)];
  const size = weighed(first.start, (depth) => Math.max(1, copiesAt(depth)));
  const sizeInPeaks = weighedPeaks(copiesAt);
  const haploidSize = Math.floor(size / ploidy);
  const heterozygous = weighedPeaks((own) =>
    Number(own < center && Math.round(own * ploidy / center) <= ploidy / 2)
  );
  const repeats = weighed(Math.ceil(REPEATS_FROM * first.center), (depth) => copiesAt(depth) - 1);
  const repeatsInPeaks = weighedPeaks((own) => own > center ? copiesAt(own) - 1 : 0);
  return {
    k,
    unique_kmers: all,
    error_kmers: all - genomic,
    genomic_kmers: genomic,
    main_peak: byVolume[0].center,
    genome_size_in_peaks: sizeInPeaks,
    genome_size: size,
    haploid_genome_size: haploidSize,
    fold_coverage: first.center,
    haploid_fold_coverage: Math.max(center / expected, expected / center) < TOLERANCE
      ? center
      : expected,
    ploidy,
    ...ploidy !== detected && { ploidy_detected: detected },
    ...ploidy > 1 && { het_rate: (Math.floor(heterozygous / k) / haploidSize).toFixed(5) },
    percent_repeat_in_peaks: (100 * repeatsInPeaks / sizeInPeaks).toFixed(3),
    percent_repeat: (100 * repeats / size).toFixed(3),
  };
}

export function formatPeaks(peaks: Peak[], kmers: number[], k: number, ploidy?: number): string {
  const figures = Object.entries(peaks.length ? figuresOf(peaks, kmers, k, ploidy) : {});
  return [
    ...figures.map(([name, value]) => [`#${name}`, value]),
    ["#start", "center", "stop", "max", "volume"],
    ...peaks.map((
      { start, center, stop, height, volume },
    ) => [start, center, stop, height, volume]),
  ].map((row) => `${row.join("\t")}\n`).join("");
}
