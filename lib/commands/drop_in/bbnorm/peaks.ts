// The peaks of a histogram of k-mer depths, by BBNorm's criteria: hills of the smoothed curve that are
// high, wide and large enough.
import { largest, sum } from "../../../runtime/units.ts";

export interface PeakLimits {
  height: number;
  volume: number;
  width: number;
  /** The depths between which a peak's center must lie. */
  lowest: number;
  highest: number;
  count: number;
}

/** It has the depths from `start` up to `stop`. */
export interface Peak {
  start: number;
  center: number;
  stop: number;
  height: number;
  volume: number;
}

type Extent = Pick<Peak, "start" | "center" | "stop">;

/** Smoothing starts above this depth, and reaches one further with each doubling. */
const HIGHEST_UNSMOOTHED = 6;
const MAX_REACH = 10;
/** No peak reaches further from its center than this factor. */
const SPREAD = 2.5;
/** A first peak with less than this share of the largest is noise. */
const NOISE_SHARE = 1e-4;

/** With triangular weights. The result runs on until it has fallen to 0. */
function smoothed(kmers: number[]): number[] {
  return Array.from({ length: kmers.length + MAX_REACH + 1 }, (_, depth) => {
    const doublings = Math.ceil(Math.log2(Math.max(1, depth / HIGHEST_UNSMOOTHED)));
    const reach = Math.min(MAX_REACH, doublings);
    let total = 0;
    for (let step = -reach; step <= reach; step++) {
      total += (kmers[depth + step] ?? 0) * (reach + 1 - Math.abs(step));
    }
    return Math.round(total / (reach + 1) ** 2);
  });
}

function measured({ start, center, stop }: Extent, curve: number[]): Peak {
  const own = curve.slice(start, stop);
  return { start, center, stop, height: largest(own, Number), volume: sum(own, Number) };
}

function narrowed({ start, center, stop }: Extent): Extent {
  return {
    start: Math.max(start, Math.round(center / SPREAD)),
    center,
    stop: Math.min(stop, Math.round(center * SPREAD)),
  };
}

/** From valley to valley. A level top, or a level valley after a peak, is taken at its middle unless it is empty. */
function hillsOf(curve: number[], isWanted: (hill: Peak) => boolean): Extent[] {
  const levels: { first: number; last: number; height: number }[] = [];
  curve.forEach((height, depth) => {
    if (levels.at(-1)?.height === height) levels.at(-1)!.last = depth;
    else levels.push({ first: depth, last: depth, height });
  });
  const hills: Extent[] = [];
  let [start, center] = [-1, -1];
  levels.forEach(({ first, last, height }, at) => {
    const [before, after] = [
      levels[at - 1]?.height ?? Infinity,
      levels[at + 1]?.height ?? Infinity,
    ];
    const middle = Math.ceil((first + last) / 2);
    if (height > before && height > after) center = middle;
    if (height > before || height > after) return;
    const isPeak = start >= 0 && isWanted(measured({ start, center, stop: last }, curve));
    const stop = !isPeak ? last : height ? middle : first;
    if (isPeak) hills.push({ start, center, stop });
    start = stop;
  });
  return hills;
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
