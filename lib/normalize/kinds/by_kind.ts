// Counts, indexes and selects each kind of reads by itself. Most runs have only one.
import { removeBuckets } from "../../../partition/bucket_file.ts";
import type { Numbered } from "../../../partition/count.ts";
import { rescatter, type Taken } from "../../../partition/rescatter.ts";
import type { Scattered } from "../../../partition/scattering.ts";
import type { SavedIndex } from "../../index/file.ts";
import type { Kind } from "../../input/packing/lengths.ts";
import { arraySpec } from "../../runtime/memory/arrays.ts";
import type { Run } from "../../runtime/run.ts";
import { newArray } from "../../runtime/threads/sweep.ts";
import { isWithinTarget } from "../choose/target.ts";
import type { Recipe } from "../method.ts";
import { type Counted, idsOf } from "../passes/corpus.ts";
import { countsFrom } from "../saved_index.ts";
import { searchTogether } from "../select/select.ts";
import { count, index, select, type Selected } from "../steps.ts";
import { inputKinds, kindsIn, recipeOf, takenBy } from "./kinds.ts";
import { Merger } from "./merger.ts";

interface Part {
  taken: Taken[];
  counted: Counted;
  recipe: Recipe;
}

async function indexed(run: Run, packed: Scattered, recipe: Recipe): Promise<Counted> {
  return await index(run, packed, await count(run, packed, recipe), recipe);
}

/** The partitions of all reads together are of no use, so each kind is scattered again. */
async function indexApart(
  run: Run,
  whole: Scattered,
  asked: Recipe,
  kinds: Kind[],
): Promise<Part[]> {
  removeBuckets(run, whole.files);
  const parts: Part[] = [];
  for (const kind of kinds) {
    const taken = takenBy(kind, inputKinds(whole, asked));
    const recipe = recipeOf(kind, asked);
    const counted = await indexed(run, await rescatter(run, whole, taken), recipe);
    parts.push({ taken, recipe, counted });
    run.heap.budget.keepExpected();
  }
  run.scratch.remove(whole.batches.flat());
  return parts;
}

/** A target is for the whole output, and one value of the option meets it. */
async function selectApart(
  run: Run,
  whole: Scattered,
  asked: Recipe,
  kinds: Kind[],
): Promise<Selected> {
  const { target } = asked;
  const ids = arraySpec(Uint8Array, idsOf(run, whole.totals));
  const marks = await newArray(run, run.resources, ids, "a mark for each fragment");
  const merger = new Merger(run, whole, marks);
  const parts = await indexApart(run, whole, asked, kinds);
  const keepsAll = target !== undefined && isWithinTarget(target, whole.totals);
  const found = target && !keepsAll ? await searchTogether(run, parts, whole.totals) : undefined;
  for (const { counted, recipe, taken } of parts) {
    using scope = new DisposableStack();
    const parameters = { ...recipe.parameters, ...found };
    const own = { ...recipe, parameters, target: keepsAll ? target : undefined };
    await merger.add(taken, await select(run, scope, counted, own));
  }
  const merged = await merger.finish();
  return { ...merged, decided: { ...merged.decided, searched: found && Object.keys(found)[0] } };
}

/** What other commands or jobs have counted. Either is of use only for reads of one kind. */
export interface Known {
  saved?: SavedIndex;
  numbered?: Numbered;
}

async function indexOne(
  run: Run,
  packed: Scattered,
  recipe: Recipe,
  { saved, numbered }: Known,
): Promise<Counted> {
  if (numbered) return await index(run, packed, numbered, recipe);
  const counted = saved && await countsFrom(run, saved, packed, recipe);
  if (counted) return counted;
  if (!packed.isEmpty) return await indexed(run, packed, recipe);
  const scattered = await rescatter(run, packed, packed.batches.map(() => "all"));
  run.scratch.remove(packed.batches.flat());
  return await indexed(run, scattered, recipe);
}

export async function selectByKind(
  run: Run,
  packed: Scattered,
  recipe: Recipe,
  known: Known,
): Promise<Selected> {
  const kinds = kindsIn(packed, recipe);
  const own = recipeOf(kinds[0], recipe);
  const { decided, ...choices } = kinds.length > 1
    ? await selectApart(run, packed, recipe, kinds)
    : await select(run, run.resources, await indexOne(run, packed, own, known), own);
  return { ...choices, decided: { ...decided, inputKinds: inputKinds(packed, recipe) } };
}
