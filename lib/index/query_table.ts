// What `thresh query` prints: a row for each sequence, or a line for each k-mer.
import { COMPLEMENT } from "../kmer/layout.ts";
import type { KmerShape } from "../kmer/kernels.ts";
import { type LookUp, stretchesOf } from "./stretches.ts";

export const HEADINGS = "name\tlength\tmedian\tmean\tabsent\n";
/** For a sequence without k-mers. R and pandas both read it as a missing value. */
const NO_VALUE = "NA";
/** By code. */
const LETTERS = "ACTG";
const SIGNIFICANT_DIGITS = 4;

/** Of an even number, the mean of the middle two. */
function medianOf(kmersByAbundance: Map<number, number>, kmers: number): number {
  const abundances = Float64Array.from(kmersByAbundance.keys()).sort();
  const atRank = (rank: number): number =>
    abundances.find((abundance) => (rank -= kmersByAbundance.get(abundance)!) < 0)!;
  return (atRank(Math.floor((kmers - 1) / 2)) + atRank(Math.floor(kmers / 2))) / 2;
}

/** Only none is 0, and only all is 1. */
function shareText(part: number, whole: number): string {
  const rounded = Number((part / whole).toPrecision(SIGNIFICANT_DIGITS));
  return String(part < whole ? Math.min(rounded, 1 - 10 ** -SIGNIFICANT_DIGITS) : 1);
}

/** A sequence's row, after its name. It yields nothing but empty text until then, so that it can pause. */
export function* summaryOf(
  letters: Uint8Array,
  { k }: KmerShape,
  lookUp: LookUp,
): Generator<string> {
  const kmersByAbundance = new Map<number, number>();
  let [kmers, total] = [0, 0];
  for (const { bases } of stretchesOf(letters, k)) {
    const abundances = lookUp(bases);
    for (let first = 0, end = 1; first < abundances.length; first = end++) {
      const abundance = abundances[first];
      while (end < abundances.length && abundances[end] === abundance) end++;
      kmersByAbundance.set(abundance, (kmersByAbundance.get(abundance) ?? 0) + end - first);
      total += abundance * (end - first);
    }
    kmers += abundances.length;
    yield "";
  }
  const figures = kmers
    ? [
      medianOf(kmersByAbundance, kmers),
      (total / kmers).toFixed(2),
      shareText(kmersByAbundance.get(0) ?? 0, kmers),
    ]
    : [NO_VALUE, NO_VALUE, NO_VALUE];
  yield `\t${letters.length}\t${figures.join("\t")}\n`;
}

/** As Jellyfish has them: unless strands are apart, each k-mer is on the strand that is first in the alphabet. */
export function* kmerLinesOf(
  letters: Uint8Array,
  { k, stranded }: KmerShape,
  lookUp: LookUp,
): Generator<string> {
  for (const { bases } of stretchesOf(letters, k)) {
    const forward = Array.from(bases, (base) => LETTERS[base]).join("");
    const reverse = Array.from(bases, (base) => LETTERS[base ^ COMPLEMENT]).reverse().join("");
    yield Array.from(lookUp(bases), (abundance, at) => {
      const own = forward.slice(at, at + k);
      const other = reverse.slice(bases.length - at - k, bases.length - at);
      return `${stranded || own < other ? own : other} ${abundance}\n`;
    }).join("");
  }
}
