// The rule of `--min-contig`, which docs/metagenomes.md states in full.
//
// Fragments that share a k-mer are linked, and an island is all that are linked, directly or through others.
// Among billions of k-mers, chance alone would link everything. So a copy of a k-mer links only if it lies in
// a run of places that are all at least as abundant as it is. A chance match stands out from its neighbours,
// while of the k-mers in a true overlap the rarest always has such a run, in both reads.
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
