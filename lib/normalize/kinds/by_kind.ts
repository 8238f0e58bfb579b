// Counts, indexes and selects each kind of reads by itself. Most runs have only one.
import { removeBuckets } from "../../../partition/bucket_file.ts";
import type { Numbered } from "../../../partition/count.ts";
import { rescatter, type Taken } from "../../../partition/rescatter.ts";
import type { Scattered } from "../../../partition/scattering.ts";
import type { SavedIndex } from "../../index/file.ts";
import type { Kind } from "../../input/packing/lengths.ts";
import type { Run } from "../../runtime/run.ts";
import { targetInBases } from "../choose/coverage.ts";
import { isWithinTarget } from "../choose/target.ts";
import type { Recipe } from "../method.ts";
import { type Counted, idsOf, newMarks } from "../passes/corpus.ts";
import { countsFrom } from "../saved_index.ts";
import { searchTogether } from "../select/select.ts";
import { connect, count, index, select, type Selected } from "../steps.ts";
import { islandsAhead } from "./islands.ts";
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
  const takings = kinds.map((kind) => takenBy(kind, inputKinds(whole, asked)));
  const islands = await islandsAhead(run, whole, asked, takings);
  for (const [at, taken] of takings.entries()) {
    const recipe = recipeOf(kinds[at], asked);
    const counted = await indexed(run, await rescatter(run, whole, taken), recipe);
    parts.push({ taken, recipe, counted: await connect(run, counted, recipe, islands[at]) });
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
  const merger = new Merger(run, whole, await newMarks(run, idsOf(run, whole.totals)));
  const parts = await indexApart(run, whole, asked, kinds);
  const reads = parts.map(({ counted }) => counted);
  const target = targetInBases(asked, reads);
  const keepsAll = target !== undefined && isWithinTarget(target, whole.totals, reads);
  const found = target && !keepsAll
    ? await searchTogether(run, parts, target, whole.totals)
    : undefined;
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

async function selectOne(
  run: Run,
  packed: Scattered,
  recipe: Recipe,
  known: Known,
): Promise<Selected> {
  const [islands] = await islandsAhead(run, packed, recipe);
  const counted = await indexOne(run, packed, recipe, known);
  const target = targetInBases(recipe, [counted]);
  const connected = await connect(run, counted, recipe, islands);
  return await select(run, run.resources, connected, { ...recipe, target });
}

export async function selectByKind(
  run: Run,
  packed: Scattered,
  recipe: Recipe,
  known: Known,
): Promise<Selected> {
  const kinds = kindsIn(packed, recipe);
  const { decided, ...choices } = kinds.length > 1
    ? await selectApart(run, packed, recipe, kinds)
    : await selectOne(run, packed, recipeOf(kinds[0], recipe), known);
  return { ...choices, decided: { ...decided, inputKinds: inputKinds(packed, recipe) } };
}
