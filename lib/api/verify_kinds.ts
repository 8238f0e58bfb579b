// Holds kept reads against a method's promises, for each kind of reads that it judged apart.
import type { Promised } from "../../partition/compare.ts";
import { countPartitions } from "../../partition/count.ts";
import { rescatter, type Taken } from "../../partition/rescatter.ts";
import type { Scattered } from "../../partition/scattering.ts";
import type { ReadSet } from "../input/inputs.ts";
import { compareAndJudge, type Judgement, type Known } from "../normalize/judgement.ts";
import { islandsAhead } from "../normalize/kinds/islands.ts";
import { type KeptLong, matchLongReads } from "../normalize/kinds/matching.ts";
import { inputKinds, kindsIn, recipeOf, takenBy } from "../normalize/kinds/kinds.ts";
import type { Recipe } from "../normalize/method.ts";
import type { Run } from "../runtime/run.ts";
import { sum, sumIfAny } from "../runtime/units.ts";

/** Reads as they were given, and as they were scattered. */
export interface Side {
  sets: ReadSet[];
  packed: Scattered;
}

const NO_QUOTA: Promised = { base: Infinity, quota: 0, minAbundance: 1 };

function checkKind(
  run: Run,
  before: Scattered,
  after: Scattered,
  recipe: Recipe,
  known: Known,
): Promise<Judgement> {
  const comparing = { otherFiles: after.files, promised: recipe.method.quotas!(recipe.parameters) };
  return compareAndJudge(run, before, comparing, recipe, known);
}

/**
 * Where one kept file has both kinds, a short piece of a long read cannot be told from a short read. It then
 * counts for both, so that a right result never fails.
 */
function keptOfKinds(
  { lengths }: Scattered,
  { bySet, hasPieces }: KeptLong,
): Record<"short" | "long", Taken[]> {
  return {
    short: lengths.map(({ fragments }, set) => bySet[set] < fragments ? "short" : "none"),
    long: bySet.map((matched) => !matched ? "none" : hasPieces ? "all" : "long"),
  };
}

export async function checkPromises(
  run: Run,
  before: Side,
  after: Side,
  recipe: Recipe,
): Promise<Judgement> {
  const kinds = kindsIn(before.packed, recipe);
  const inputs = inputKinds(before.packed, recipe);
  const needsMatches = kinds.length > 1 || recipeOf(kinds[0], recipe).method.countWanted;
  const keptLong = needsMatches
    ? await matchLongReads(run, { ...before, taken: takenBy("long", inputs) }, after.sets, recipe)
    : undefined;
  if (kinds.length === 1) {
    const [islands] = await islandsAhead(run, before.packed, recipe);
    return await checkKind(
      run,
      before.packed,
      after.packed,
      recipeOf(kinds[0], recipe),
      { keptLong, islands },
    );
  }
  const apart: Judgement[] = [];
  const takings = kinds.map((kind) => takenBy(kind, inputs));
  const islands = await islandsAhead(run, before.packed, recipe, takings);
  for (const [at, kind] of kinds.entries()) {
    const own = await rescatter(run, before.packed, takings[at]);
    const kept = await rescatter(run, after.packed, keptOfKinds(after.packed, keptLong!)[kind]);
    apart.push(
      await checkKind(run, own, kept, recipeOf(kind, recipe), { keptLong, islands: islands[at] }),
    );
  }
  const together = { otherFiles: after.packed.files, promised: NO_QUOTA, isLast: true };
  return {
    ...(await countPartitions(run, before.packed, together)).comparison,
    underQuota: sum(apart, ({ underQuota }) => underQuota),
    errors: sumIfAny(apart.map(({ errors }) => errors)),
    wanted: sumIfAny(apart.map(({ wanted }) => wanted)),
    inSmallIslands: sumIfAny(apart.map(({ inSmallIslands }) => inSmallIslands)),
  };
}
