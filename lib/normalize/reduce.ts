// A whole run, from inputs to written reads.
import { partitionsFor } from "../../partition/scatterer.ts";
import type { SavedIndex } from "../index/file.ts";
import { estimatedTextBytes, type ReadSet, writtenSets } from "../input/inputs.ts";
import type { ReadWriter, Written } from "../output/writer.ts";
import type { Run } from "../runtime/run.ts";
import { selectByKind } from "./kinds/by_kind.ts";
import { isSurelyHybrid } from "./kinds/kinds.ts";
import type { Recipe } from "./method.ts";
import { requireSameReads, warnOfRecount } from "./saved_index.ts";
import { batchSizes, type Decided, pack, write } from "./steps.ts";

export type Outcome = Decided & Written;

export async function reduce(
  run: Run,
  sets: ReadSet[],
  recipe: Recipe,
  saved: SavedIndex | undefined,
  writer: ReadWriter,
): Promise<Outcome> {
  const partitions = saved?.partitions ?? partitionsFor(run, estimatedTextBytes(sets));
  const onlyPacks = saved !== undefined || isSurelyHybrid(sets, recipe);
  const packed = await pack(run, sets, recipe, { partitions, onlyPacks });
  writer.requireOneOffsetEach();
  if (saved) requireSameReads(saved, packed, recipe);

  // Count and index, or look up; then select.
  const { decided, ...choices } = await selectByKind(run, packed, recipe, { saved });
  if (saved && decided.isHybrid) warnOfRecount(run, saved, "has long and short reads together");

  const sizes = batchSizes(packed);
  const written = await write(run, writtenSets(sets), recipe, { ...choices, sizes }, writer);
  return { ...decided, ...written };
}
