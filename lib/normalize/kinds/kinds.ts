// Which kinds of reads a run has, for a method that judges long and short reads apart.
import type { Taken } from "../../../partition/rescatter.ts";
import type { Scattered } from "../../../partition/scattering.ts";
import type { ReadSet } from "../../input/inputs.ts";
import {
  type InputKind,
  type Kind,
  kindOfFragment,
  kindOfInput,
} from "../../input/packing/lengths.ts";
import type { Recipe } from "../method.ts";

/** What each read set is taken as. Other methods take all reads alike, as they do short ones. */
export function inputKinds({ lengths }: Scattered, { method }: Recipe): InputKind[] {
  return lengths.map((own) => method.forLongReads ? kindOfInput(own) : "short");
}

/** One kind, or both with the short one first. An empty input adds none. */
export function kindsIn(packed: Scattered, recipe: Recipe): Kind[] {
  const found = inputKinds(packed, recipe).filter((_, set) => packed.lengths[set].fragments);
  if (found.every((kind) => kind === "short")) return ["short"];
  return found.every((kind) => kind === "long") ? ["long"] : ["short", "long"];
}

/** Whether the first reads prove that `kindsIn` will find both: mate files are short, and a long read is long. */
export function isSurelyHybrid(sets: ReadSet[], { method }: Recipe): boolean {
  const hasMates = sets.some(({ layout, preview }) => layout === "split" && preview?.fragments);
  const hasLongRead = sets.some(({ layout, preview }) =>
    preview && kindOfFragment(preview.longestRead, layout !== "single") === "long"
  );
  return method.forLongReads !== undefined && hasMates && hasLongRead;
}

/** What one kind has of each read set. */
export function takenBy(kind: Kind, inputs: InputKind[]): Taken[] {
  return inputs.map((own) => own === kind ? "all" : own === "mixed" ? kind : "none");
}

export function recipeOf(kind: Kind, recipe: Recipe): Recipe {
  if (kind === "short") return recipe;
  return { ...recipe, method: recipe.method.forLongReads!(recipe.parameters) };
}
