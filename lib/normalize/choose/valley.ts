// Finds the valley between the peak of sequencing errors and the peak of the genome's coverage.
import { distinctKmers, type Spectrum, totalKmers } from "../../index/spectrum.ts";
import { formatShare } from "../../runtime/units.ts";

export interface Valley {
  /** 1 if there is no clear valley. */
  value: number;
  reason: string;
}

/** Deeper data than this is not looked at. */
const MAX_ABUNDANCE = 100_000;
/** How much higher than the valley a peak must be. */
const MIN_CONTRAST = 10;
/** Of all k-mer occurrences, at least this share must lie above the valley, */
const MIN_SHARE_ABOVE = 0.5;
/** and of the distinct k-mers there, this share within a factor of PEAK_WIDTH of the peak. */
const MIN_SHARE_IN_PEAK = 0.8;
const PEAK_WIDTH = 2.5;

/** The mean over abundances within 10% either way, which evens out sparse tails. */
function smoothed(spectrum: Spectrum): number[] {
  const last = Math.min(MAX_ABUNDANCE, spectrum.at(-1)?.[0] ?? 0);
  const upTo = new Float64Array(last + 1);
  for (const [abundance, kmers] of spectrum) if (abundance <= last) upTo[abundance] = kmers;
  for (let abundance = 1; abundance <= last; abundance++) upTo[abundance] += upTo[abundance - 1];
  return Array.from(upTo, (_, abundance) => {
    const reach = Math.floor(abundance / 10);
    return (upTo[Math.min(last, abundance + reach)] - (upTo[abundance - reach - 1] ?? 0)) /
      (2 * reach + 1);
  });
}

export function findValley(spectrum: Spectrum): Valley {
  const none = (why: string): Valley => ({ value: 1, reason: `no clear valley: ${why}` });
  const heights = smoothed(spectrum);
  // The peak is the highest point that stands well above the lowest point before it.
  let lowest = 1;
  let valley = 0;
  let peak = 0;
  for (let abundance = 2; abundance < heights.length; abundance++) {
    if (heights[abundance] < heights[lowest]) lowest = abundance;
    if (heights[abundance] > Math.max(MIN_CONTRAST * heights[lowest], heights[peak], 1)) {
      [valley, peak] = [lowest, abundance];
    }
  }
  if (!peak) {
    return none("the spectrum has no coverage peak, as with RNA-seq, metagenomes or shallow data");
  }
  if (valley === 1) return none("the spectrum has no peak of errors");
  const above = spectrum.filter(([abundance]) => abundance >= valley);
  if (totalKmers(above) < MIN_SHARE_ABOVE * totalKmers(spectrum)) {
    return none(
      "coverage is uneven or shallow, as with RNA-seq or metagenomes, so rare k-mers may be real",
    );
  }
  const distinct = distinctKmers(above);
  const isNear = (at: number): boolean => at * PEAK_WIDTH >= peak && at <= peak * PEAK_WIDTH;
  const inPeak = distinctKmers(above.filter(([at]) => isNear(at)));
  if (inPeak < MIN_SHARE_IN_PEAK * distinct) {
    const few = `only ${formatShare(inPeak, distinct)} of the frequent k-mers are near the peak`;
    return none(`coverage is uneven, as with RNA-seq or metagenomes (${few} at ${peak})`);
  }
  return {
    value: valley,
    reason: `the valley between the errors and the coverage peak at ${peak}`,
  };
}
