// How many distinct k-mers are in no kept read. Unless the method knows, the partitions are counted
// again, for the fragments that were dropped or for those that were kept.
import { recountPartitions, type Subset } from "../../../partition/recount.ts";
import type { IndexContents } from "../../index/file.ts";
import { distinctKmers } from "../../index/spectrum.ts";
import { sum } from "../../runtime/units.ts";
import type { Findings } from "../method.ts";
import type { Corpus } from "../passes/corpus.ts";
import { setOf } from "../passes/fragment_set.ts";
import { DROPPED_MARKS, KEPT_MARKS } from "../passes/marks.ts";
import { keepsParts } from "./kept.ts";

export interface Lost {
  all: number;
  /** Those that the method judged to be errors. */
  errors: number;
}

/** `contents` is the index of the selection, which has the k-mers of all dropped fragments. */
export async function countLost(
  corpus: Corpus,
  contents: IndexContents,
  { lost, losesOnlyErrors, trust }: Findings,
  kept: Subset,
  markCounts: number[],
): Promise<Lost> {
  if (lost !== undefined) return { all: lost, errors: 0 };
  const { run, whole } = corpus;
  const [keptCount, droppedCount] = [KEPT_MARKS, DROPPED_MARKS].map((marks) =>
    sum(marks, (mark) => markCounts[mark])
  );
  const isWhole = !keepsParts(corpus, markCounts);
  if ((losesOnlyErrors && !trust) || (isWhole && !droppedCount)) return { all: 0, errors: 0 };

  using scope = new DisposableStack();
  const trusted = losesOnlyErrors ? undefined : trust?.trusted;
  const takesKept = !isWhole || (contents === whole && keptCount < droppedCount);
  const subset = takesKept ? kept : { ...kept, among: await setOf(corpus, scope, DROPPED_MARKS) };
  const found = await recountPartitions(run, subset, contents.parts, {
    trusted,
    needsAllCopies: !takesKept,
  });
  const all = takesKept ? distinctKmers(whole.spectrum) - found.all : found.all;
  if (!trusted) return { all, errors: trust ? all : 0 };
  return { all, errors: takesKept ? trust!.errors - found.untrusted : found.untrusted };
}
