import { CELL_OVERFLOW } from "../kmer/layout.ts";
import type { Span } from "../runtime/memory/arrays.ts";
import { sum } from "../runtime/units.ts";

/** The counts of some slots that follow each other. */
export interface Counts {
  cells: Uint8Array;
  large: Float64Array;
}

/**
 * For each abundance that occurs, in rising order, how many distinct k-mers have it. It starts with 0 only if
 * `--min-contig` has left slots without a copy.
 */
export type Spectrum = [abundance: number, kmers: number][];

/** The same numbers in one row, which is far quicker to send to another thread. */
export type FlatSpectrum = Float64Array;

const DENSE_ABUNDANCES = 4096;

export class SpectrumBuilder {
  readonly #dense = new Float64Array(DENSE_ABUNDANCES);
  readonly #sparse = new Map<number, number>();

  static merge(spectra: Spectrum[]): Spectrum {
    const builder = new SpectrumBuilder();
    for (const [abundance, kmers] of spectra.flat()) builder.add(abundance, kmers);
    return builder.finish();
  }

  static mergeFlat(spectra: FlatSpectrum[]): Spectrum {
    const builder = new SpectrumBuilder();
    for (const flat of spectra) builder.addFlat(flat);
    return builder.finish();
  }

  add(abundance: number, kmers = 1): void {
    if (abundance < DENSE_ABUNDANCES) this.#dense[abundance] += kmers;
    else this.#sparse.set(abundance, (this.#sparse.get(abundance) ?? 0) + kmers);
  }

  /** Takes `count` abundances, `stride` apart. Zeros are left out of the result. */
  addEach(abundances: ArrayLike<number>, count: number, stride = 1): void {
    const dense = this.#dense;
    for (let at = 0, end = count * stride; at < end; at += stride) {
      const abundance = abundances[at];
      if (abundance < DENSE_ABUNDANCES) dense[abundance | 0]++;
      else this.add(abundance);
    }
  }

  /** Returns how many of the cells stand for a large count. */
  addCounts({ cells, large }: Counts): number {
    // Equal bytes in a row would wait for each other in one table.
    const tables = new Int32Array(4 * 256);
    for (let at = 0; at < cells.length; at++) tables[cells[at] << 2 | at & 3]++;
    for (let at = 0; at < 4 * CELL_OVERFLOW; at++) this.#dense[at >> 2] += tables[at];
    this.addEach(large, large.length);
    return sum(tables.subarray(4 * CELL_OVERFLOW), Number);
  }

  addFlat(flat: FlatSpectrum): void {
    for (let at = 0; at < flat.length; at += 2) this.add(flat[at], flat[at + 1]);
  }

  flat(): FlatSpectrum {
    const flat: number[] = [];
    for (let abundance = 1; abundance < DENSE_ABUNDANCES; abundance++) {
      if (this.#dense[abundance]) flat.push(abundance, this.#dense[abundance]);
    }
    for (const abundance of Float64Array.from(this.#sparse.keys()).sort()) {
      flat.push(abundance, this.#sparse.get(abundance)!);
    }
    return new Float64Array(flat);
  }

  finish(): Spectrum {
    const flat = this.flat();
    return Array.from({ length: flat.length / 2 }, (_, at) => [flat[2 * at], flat[2 * at + 1]]);
  }
}

/** How many distinct k-mers occur this often or more. */
export function kmersFrom(spectrum: Spectrum, least: number): number {
  return sum(spectrum, ([abundance, kmers]) => abundance >= least ? kmers : 0);
}

export function distinctKmers(spectrum: Spectrum): number {
  return kmersFrom(spectrum, 1);
}

export function totalKmers(spectrum: Spectrum): number {
  return sum(spectrum, ([abundance, kmers]) => abundance * kmers);
}

/** The k-mers of a spectrum that are not in a part of it. */
export function spectrumWithout(whole: Spectrum, part: Spectrum): Spectrum {
  const taken = new Map(part);
  const left: Spectrum = whole
    .map(([abundance, kmers]) => [abundance, kmers - (taken.get(abundance) ?? 0)]);
  return left.filter(([, kmers]) => kmers > 0);
}

/** A quantile over occurrences, not over distinct k-mers. It is 0 if there are none. */
export function abundanceAtShare(spectrum: Spectrum, share: number): number {
  let left = totalKmers(spectrum) * share;
  return spectrum.find(([abundance, kmers]) => (left -= abundance * kmers) <= 0)?.[0] ?? 0;
}

/** The median over the distinct k-mers that occur more than `floor` times, if any do. */
export function medianAbove(spectrum: Spectrum, floor: number): number | undefined {
  let left = Math.floor(kmersFrom(spectrum, Math.floor(floor) + 1) / 2);
  return spectrum.find(([abundance, kmers]) => abundance > floor && (left -= kmers) < 0)?.[0];
}

export function highestAbundance(spectrum: Spectrum): number {
  return spectrum.at(-1)?.[0] ?? 0;
}

/** The abundances `from` up to `to`: their distinct k-mers, and the copies of those. */
export interface Bin extends Span {
  kmers: number;
  copies: number;
}

/** From 1 up to `highest` or just beyond. A bin is one abundance wide, or `growth` of its start if that is more. */
export function binsOf(spectrum: Spectrum, highest: number, growth: number): Bin[] {
  const bins: Bin[] = [];
  for (let from = 1, at = 0; from <= highest; from = bins.at(-1)!.to) {
    const bin = { from, to: from + Math.ceil(from * growth), kmers: 0, copies: 0 };
    for (; spectrum[at]?.[0] < bin.to; at++) {
      bin.kmers += spectrum[at][1];
      bin.copies += spectrum[at][0] * spectrum[at][1];
    }
    bins.push(bin);
  }
  return bins;
}

/** The lines that Jellyfish writes and GenomeScope reads. */
export function formatHistogram(spectrum: Spectrum): string {
  return spectrum.map(([abundance, kmers]) => `${abundance} ${kmers}\n`).join("");
}
