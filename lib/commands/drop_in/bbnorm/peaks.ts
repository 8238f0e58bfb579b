// The peaks of a histogram of k-mer depths, by BBNorm's criteria: hills of the smoothed curve that are
// high, wide and large enough.
import { type Extent, hillsOf, measured, type Peak, smoothed } from "../../../index/hills.ts";
import { largest } from "../../../runtime/units.ts";

export interface PeakLimits {
  height: number;
  volume: number;
  width: number;
  /** The depths between which a peak's center must lie. */
  lowest: number;
  highest: number;
  count: number;
}

/** No peak reaches further from its center than this factor. */
const SPREAD = 2.5;
/** A first peak with less than this share of the largest is noise. */
const NOISE_SHARE = 1e-4;

function narrowed({ start, center, stop }: Extent): Extent {
  return {
    start: Math.max(start, Math.round(center / SPREAD)),
    center,
    stop: Math.min(stop, Math.round(center * SPREAD)),
  };
}

/** The highest stay, and half as many of the largest. Each other one widens its nearest, if it is near enough. */
function fewer(peaks: Peak[], count: number): Extent[] {
  const least = (measure: "height" | "volume", among: number): number =>
    peaks.map((peak) => peak[measure]).sort((a, b) => b - a)[Math.min(among, peaks.length) - 1];
  const [height, volume] = [least("height", count), least("volume", Math.ceil(count / 2))];
  const stays = (peak: Peak): boolean => peak.height >= height || peak.volume >= volume;
  const staying = peaks.filter(stays).map((peak) => ({ ...peak }));
  for (const other of peaks.filter((peak) => !stays(peak))) {
    const host = nearest(staying, other.center);
    if (Math.min(host.center, other.stop) * SPREAD < Math.max(host.stop, other.center)) continue;
    host.start = Math.min(host.start, other.start);
    host.stop = Math.max(host.stop, other.stop);
  }
  return staying;
}

/** Of equally near ones, the first. */
export function nearest(peaks: Peak[], depth: number): Peak {
  return peaks.reduce((best, peak) =>
    Math.abs(peak.center - depth) < Math.abs(best.center - depth) ? peak : best
  );
}

/** `kmers` has for each depth the distinct k-mers. */
export function findPeaks(kmers: number[], limits: PeakLimits): Peak[] {
  const curve = smoothed(kmers);
  const fitted = (extents: Extent[]): Peak[] =>
    extents.map((extent) => measured(narrowed(extent), curve));
  const hills = hillsOf(
    curve,
    ({ start, center, stop, height, volume }) =>
      center >= limits.lowest && center <= limits.highest && height >= limits.height &&
      stop - start >= limits.width && volume >= limits.volume,
  );
  const peaks = fitted(fewer(fitted(hills), limits.count));
  const noise = NOISE_SHARE * largest(peaks, ({ volume }) => volume);
  return peaks.slice(peaks.findIndex(({ volume }) => volume >= noise))
    .map((peak) => measured(peak, kmers)).filter(({ volume }) => volume >= limits.volume);
}
