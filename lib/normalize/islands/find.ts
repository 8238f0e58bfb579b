// Finds the islands, and marks the fragments of those that are too small for a contig of the wanted length.
import { abundanceSpecs } from "../../index/abundances.ts";
import { loadCounts } from "../../index/counts.ts";
import {
  distinctKmers,
  type FlatSpectrum,
  kmersFrom,
  SpectrumBuilder,
} from "../../index/spectrum.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import { ThreshError } from "../../runtime/errors.ts";
import { type ArraySpec, arraySpec } from "../../runtime/memory/arrays.ts";
import { setValue, valueAt } from "../../runtime/memory/far_index.ts";
import type { Run } from "../../runtime/run.ts";
import { defineSweep, newArrays, sweep } from "../../runtime/threads/sweep.ts";
import type { Sizes } from "../method.ts";
import { corpusOf, type Counted, idsOf, type Islands, newMarks } from "../passes/corpus.ts";
import { SMALL_ISLAND } from "../passes/marks.ts";
import { collectBatches } from "../passes/visit.ts";
import { followLinks, MOST_SLOTS } from "./follow_links.ts";
import { type Forest, forestSpecs, MOST_FRAGMENTS, numbersOf, rootOf, sumSizes } from "./forest.ts";
import { listLinks } from "./list_links.ts";
import { CHARTED_MULTIPLE, contigLength, leastRunFor } from "./rule.ts";

interface Judging extends Forest {
  marks: Uint8Array;
  firstId: number;
  k: number;
  minContig: number;
}

/** What finding and dropping the islands needs, beside their marks. */
export function islandSpecs({ slots, ids, spectrum }: Sizes): ArraySpec[] {
  const largeCounts = kmersFrom(spectrum, CELL_OVERFLOW);
  return [
    ...Object.values(abundanceSpecs(slots, largeCounts)),
    ...Object.values(forestSpecs(ids)),
    arraySpec(BigUint64Array, largeCounts),
  ];
}

const judge = defineSweep(
  "islands: judge",
  (state: Judging, from, to): Record<"fragments" | "islands", FlatSpectrum> => {
    const { parents, sizes, marks, firstId, k, minContig } = state;
    const [fragments, islands] = [new SpectrumBuilder(), new SpectrumBuilder()];
    for (let number = from; number < to; number++) {
      const root = rootOf(parents, number);
      const size = valueAt(sizes, root);
      const length = contigLength(size, k);
      // The reports count a fragment without k-mers as that.
      if (!size || length >= CHARTED_MULTIPLE * minContig) continue;
      if (length < minContig) setValue(marks, firstId + number - 1, SMALL_ISLAND);
      fragments.add(size);
      if (root === number) islands.add(size);
    }
    return { fragments: fragments.flat(), islands: islands.flat() };
  },
);

export async function findIslands(
  run: Run,
  counted: Counted,
  minContig: number,
): Promise<Islands> {
  const { totals, shape: { k }, whole: { spectrum, parts } } = counted;
  const distinct = distinctKmers(spectrum);
  if (totals.fragments > MOST_FRAGMENTS || distinct > MOST_SLOTS) {
    throw new ThreshError(
      "memory",
      "Cannot use --min-contig on 2^32 reads or pairs, or on more than 2^37 distinct k-mers, " +
        "a limit that more memory does not lift",
    );
  }
  const ids = idsOf(run, totals);
  const marks = await newMarks(run, ids);
  const leastRun = leastRunFor(k, distinct, totals.kmers / totals.fragments);

  using scope = new DisposableStack();
  const { slots, abundances: { cells } } = await loadCounts(run, scope, parts, "link");
  const forest = await newArrays(run, scope, forestSpecs(ids), "the islands");
  const corpus = corpusOf(run, counted, { marks });
  const listed = await collectBatches(corpus, slots, "link", {
    counters: cells,
    collector: listLinks({ cells, sizes: forest.sizes, firstId: ids.from, leastRun }),
  });
  await followLinks(corpus, listed.filter((batch) => batch !== undefined), slots, cells, forest);

  await sweep(run, numbersOf(ids), sumSizes(forest));
  const judging = { ...forest, marks, firstId: ids.from, k, minContig };
  const slices = await sweep(run, numbersOf(ids), judge(judging));
  const [fragments, islands] = (["fragments", "islands"] as const)
    .map((name) => SpectrumBuilder.mergeFlat(slices.map((slice) => slice[name])));
  return { marks, figures: { leastRun, distinct, fragments, islands } };
}
