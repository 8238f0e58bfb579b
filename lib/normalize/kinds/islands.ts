// A method may count short and long reads apart, or the two strands, but an assembler joins them all. The
// islands are then found among all reads, in a count of their own.
import { rescatter, type Taken } from "../../../partition/rescatter.ts";
import type { Scattered } from "../../../partition/scattering.ts";
import type { Run } from "../../runtime/run.ts";
import { sum } from "../../runtime/units.ts";
import { findIslands } from "../islands/find.ts";
import type { Recipe } from "../method.ts";
import { type Islands, newMarks } from "../passes/corpus.ts";
import { count, index, removeCounted } from "../steps.ts";

async function islandsOfAll(run: Run, whole: Scattered, asked: Recipe): Promise<Islands> {
  const recipe = { ...asked, correction: undefined };
  const shape = { ...whole.shape, stranded: false };
  const packed = await rescatter(run, { ...whole, shape }, whole.batches.map(() => "all"));
  const counted = await index(run, packed, await count(run, packed, recipe), recipe);
  const islands = await findIslands(run, counted, recipe.minContig!);
  removeCounted(run, counted);
  run.heap.budget.keepExpected();
  return islands;
}

/** With the ids that the reads have when only these sets are counted. */
async function islandsIn(
  run: Run,
  { batches }: Scattered,
  { marks, figures }: Islands,
  taken: Taken[],
): Promise<Islands> {
  const { firstId } = run.tuning;
  let id = firstId;
  const sets = batches.map((own) => marks.subarray(id, id += sum(own, (batch) => batch.fragments)))
    .filter((_, set) => taken[set] !== "none");
  const own = await newMarks(run, { from: firstId, to: firstId + sum(sets, (set) => set.length) });
  id = firstId;
  for (const set of sets) own.set(set, (id += set.length) - set.length);
  return { marks: own, figures };
}

/** For each kind, by what it takes of the sets. There are none if the method's own count will do. */
export async function islandsAhead(
  run: Run,
  whole: Scattered,
  recipe: Recipe,
  takings: Taken[][] = [whole.batches.map(() => "all")],
): Promise<Islands[]> {
  if (!recipe.minContig || (takings.length === 1 && !whole.shape.stranded)) return [];
  const all = await islandsOfAll(run, whole, recipe);
  return await Array.fromAsync(takings, (taken) => islandsIn(run, whole, all, taken));
}
