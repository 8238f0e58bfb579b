// Stops a run as soon as it is known not to fit its memory, and not only once it has been counted.
import type { Scattered } from "../../../partition/scattering.ts";
import {
  distinctKmers,
  kmersFrom,
  type Spectrum,
  type SpectrumBuilder,
} from "../../index/spectrum.ts";
import { formatCount, sizeFlag, sum } from "../../runtime/units.ts";
import { LEAST_SOLID } from "../correct/solid.ts";
import type { IndexSize, SelectionMemory } from "./memory.ts";
import { foregoneOf } from "./narrow.ts";

/** From this share of the partitions on, an estimate less this margin is taken as certain. */
const MIN_SHARE_COUNTED = 1 / 8;
const CERTAIN_MARGIN = 1.25;
const ADVISED_MARGIN = 1.05;

export function indexOfSize({ spectrum }: IndexSize, about = ""): string {
  return `the index of ${about}${formatCount(distinctKmers(spectrum))} k-mers`;
}

/**
 * The islands and the correction go by the whole index. `likely` is for an estimate, of which `spectrum` is the
 * certain part. It is too early to know how much sifting would save, so the limit that is named allows for none.
 */
export function requireRoomForWhole(
  memory: SelectionMemory,
  spectrum: Spectrum,
  likely?: Spectrum,
): void {
  const { method, parameters, correction, minContig } = memory.recipe;
  if (!(correction || minContig) || memory.fits({ spectrum })) return;
  const size = { spectrum: likely ?? spectrum };
  const about = likely ? "about " : "";
  const purpose = minContig
    ? `${indexOfSize(size, about)}, which --min-contig needs whole,`
    : `${about}${formatCount(kmersFrom(size.spectrum, LEAST_SOLID))} k-mers to correct by`;
  const error = memory.refusal(size, parameters, purpose);
  const { budget } = memory.run.heap;
  const least = memory.needed(size);
  if (foregoneOf(method, parameters) && least * CERTAIN_MARGIN < budget.expected) {
    error.message += `; if most reads are shallow, ${sizeFlag(budget.limitFor(least))} may do`;
  }
  throw error;
}

/** Hears the count's progress, and fails if what must be whole will not fit. */
export function earlyCheck(
  memory: SelectionMemory,
  { files, partitions, totals }: Scattered,
): (counted: SpectrumBuilder, bytes: number) => void {
  const { method, parameters: rule } = memory.recipe;
  const allBytes = sum(files.flatMap((file) => file.totalBytes), Number);
  let [done, doneBytes, next] = [0, 0, MIN_SHARE_COUNTED];
  return (counted, bytes) => {
    doneBytes += bytes;
    if (++done < next * partitions || done === partitions) return;
    next += MIN_SHARE_COUNTED;
    const times = (factor: number): Spectrum =>
      counted.finish().map(([abundance, kmers]) => [abundance, kmers * factor]);
    // Heavy partitions come first, and have many bytes but often few k-mers.
    const [least, most] = [partitions / done, allBytes / doneBytes].sort((a, b) => a - b);
    const certain = times(Math.max(1, least / CERTAIN_MARGIN));
    const spectrum: Spectrum = [...times(most * ADVISED_MARGIN), [totals.kmers, 1]];
    requireRoomForWhole(memory, certain, spectrum);
    if (foregoneOf(method, rule) || memory.fits({ spectrum: certain }, rule)) return;
    const purpose = `${indexOfSize({ spectrum }, "about ")}, which this method needs whole,`;
    throw memory.refusal({ spectrum }, rule, purpose);
  };
}
