// The hills of a histogram of k-mer depths. The estimate of a genome and BBNorm's `peaks=` both start here.
import { largest, sum } from "../runtime/units.ts";

/** It has the depths from `start` up to `stop`. */
export interface Peak {
  start: number;
  center: number;
  stop: number;
  height: number;
  volume: number;
}

export type Extent = Pick<Peak, "start" | "center" | "stop">;

/** A peak at twice the depth of another is repeats if it has less than this share of it, and else is ploidy. */
export const PLOIDY_SHARE: number = 1 / 4;

/** Smoothing starts above this depth, and reaches one further with each doubling. */
const HIGHEST_UNSMOOTHED = 6;
const MAX_REACH = 10;

/** With triangular weights. The result runs on until it has fallen to 0. */
export function smoothed(kmers: number[]): number[] {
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

export function measured({ start, center, stop }: Extent, curve: number[]): Peak {
  const own = curve.slice(start, stop);
  return { start, center, stop, height: largest(own, Number), volume: sum(own, Number) };
}

/** From valley to valley. A level top, or a level valley after a peak, is taken at its middle unless it is empty. */
export function hillsOf(curve: number[], isWanted: (hill: Peak) => boolean): Extent[] {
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
