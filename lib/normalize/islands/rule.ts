// The rule of `--min-contig`. The idea of going by connection is from Pell et al. 2012.
//
// Fragments that share a k-mer are linked, and an island is all that are linked, directly or through others.
// Among billions of k-mers, chance alone would link everything. So a copy of a k-mer links only if it lies in
// a run of places that are all at least as abundant as it is. A chance match stands out from its neighbours,
// while of the k-mers in a true overlap the rarest always has such a run, in both reads.
//
// 1. A copy of a k-mer "links" if its abundance is 2 or more, and it lies in a run of r places in its read that are
//    all at least as abundant. Abundances above 255 count as 255.
// 2. Fragments that link by the same k-mer are in one island.
// 3. An island's size is its distinct k-mers that link, and 1 for each copy that does not. It is dropped if its size
//    is under L − k + 1, where L is `--min-contig`.
//
// r is the least number for which 2·f·n / 4^(k+r−1) is at most 0.01, with n distinct k-mers in the sample and f
// k-mers in a mean fragment. For pairs of 150 bases at k = 22, it is 1 up to 340 million, and 5 at 50 billion.
import { STRIP_KMERS } from "../../kmer/layout.ts";

/** The most that `--min-contig` may be. Sizes are summed in 32 bits, on many threads. */
export const LONGEST_CONTIG = 1_000_000;

/** The report shows what other values would leave, up to this multiple of it. */
export const CHARTED_MULTIPLE = 10;

/** How many links chance may give to a mean fragment. */
const CHANCE_LINKS = 0.01;

/** How many places a run must have. Each further one makes a chance match four times as rare. */
export function leastRunFor(k: number, distinct: number, kmersPerFragment: number): number {
  const chanceLinks = (run: number): number => kmersPerFragment * 2 * distinct / 4 ** (k + run - 1);
  let run = 1;
  while (run < STRIP_KMERS && chanceLinks(run) > CHANCE_LINKS) run++;
  return run;
}

/** The longest contig that so many distinct k-mers can spell. */
export function contigLength(kmers: number, k: number): number {
  return kmers + k - 1;
}
