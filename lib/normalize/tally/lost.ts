// How many distinct k-mers are in no kept read. Unless the method knows, a pass finds those that are.
import { slotsOf } from "../../index/counts.ts";
import type { Genome, NoGenome } from "../../index/genome/estimate.ts";
import { distinctKmers, kmersFrom } from "../../index/spectrum.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import type { Span } from "../../runtime/memory/arrays.ts";
import {
  addNonZero,
  type BitSet,
  bitSetSpec,
  countBits,
  WORD_BITS,
  wordOf,
} from "../../runtime/memory/bits.ts";
import type { Engine } from "../../runtime/run.ts";
import { defineSweep, newArray, sweep } from "../../runtime/threads/sweep.ts";
import { sum } from "../../runtime/units.ts";
import type { Findings } from "../method.ts";
import type { Corpus } from "../passes/corpus.ts";
import { DROPPED_MARKS, FIRST_ONLY, KEPT_MARKS, SECOND_ONLY } from "../passes/marks.ts";
import { addKmers } from "../passes/strips.ts";
import { visitBatches } from "../passes/visit.ts";
import { addByCell } from "../select/by_cell.ts";
import type { InView } from "../select/narrow.ts";

export interface Lost {
  all: number;
  /** Those that are not trusted. */
  errors: number;
}

interface KeptKmers {
  kept: BitSet;
  keptCopies?: Uint8Array;
  trusted?: BitSet;
}

const countOthers = defineSweep(
  "tally: lost",
  ({ kept, keptCopies, trusted }: KeptKmers, from, to): Lost => {
    let [all, errors] = [0, 0];
    if (keptCopies) addNonZero(kept, keptCopies, from, to);
    for (let first = from; first < to; first += WORD_BITS) {
      const lost = ~kept[wordOf(first)] & -1 >>> Math.max(0, first + WORD_BITS - to);
      all += countBits(lost);
      if (trusted) errors += countBits(lost & ~trusted[wordOf(first)]);
    }
    return { all, errors };
  },
);

export async function countAbsent(run: Engine, slots: Span, kmers: KeptKmers): Promise<Lost> {
  const slices = await sweep(run, slots, countOthers(kmers));
  return { all: sum(slices, ({ all }) => all), errors: sum(slices, ({ errors }) => errors) };
}

/** Where no vote was held, the trusted k-mers are those from this abundance on, if the sample shows a genome. */
export function leastTrustedIn(genome: Genome | NoGenome): number | undefined {
  return "size" in genome ? Math.min(CELL_OVERFLOW, genome.leastAbundance) : undefined;
}

/** `view` is that of the selection, which has the k-mers of all fragments that the method dropped. */
export async function countLost(
  corpus: Corpus,
  { parts, spectrum, batches, keptCopies }: InView,
  { lost, losesOnlyErrors, trust }: Findings,
  markCounts: number[],
  leastTrusted: number | undefined,
): Promise<Lost> {
  const { run, verdicts } = corpus;
  // The method has not lost what `--min-contig` left without a copy.
  const unused = kmersFrom(spectrum, 0) - distinctKmers(spectrum);
  const keepsAll = !verdicts.trims &&
    [...DROPPED_MARKS, FIRST_ONLY, SECOND_ONLY].every((mark) => !markCounts[mark]);
  if ((losesOnlyErrors && !trust) || keepsAll) return { all: 0, errors: 0 };
  if (lost !== undefined && !leastTrusted) return { all: lost - unused, errors: 0 };

  using scope = new DisposableStack();
  const slots = slotsOf(run, parts);
  async function newSet(isMember: ((cell: number) => boolean) | undefined): Promise<BitSet> {
    const set = await newArray(run, scope, bitSetSpec(slots), "the tally");
    if (isMember) await addByCell(run, "tally", parts, set, isMember);
    return set;
  }
  const kept = await newSet(unused ? (cell) => !cell : undefined);
  await visitBatches(corpus, undefined, "tally", batches, {
    over: KEPT_MARKS,
    stripStep: addKmers(slots, kept),
  });
  const trusted = trust?.trusted ??
    (leastTrusted ? await newSet((cell) => cell >= leastTrusted) : undefined);
  return await countAbsent(run, slots, { kept, keptCopies, trusted });
}
