// A whole run, from inputs to written reads.
import { partitionsFor } from "../../partition/scatterer.ts";
import { checkParts, type IndexContents, indexError } from "../index/file.ts";
import { estimatedTextBytes, type ReadSet, writtenSets } from "../input/inputs.ts";
import type { ReadWriter, Written } from "../output/writer.ts";
import type { Run } from "../runtime/run.ts";
import { selectByKind } from "./kinds/by_kind.ts";
import { isSurelyHybrid } from "./kinds/kinds.ts";
import type { Recipe } from "./method.ts";
import { batchSizes, type Decided, pack, write } from "./steps.ts";

export type SavedIndex = IndexContents & { path: string };
export type Outcome = Decided & Written;

async function checkSaved(
  run: Run,
  saved: SavedIndex,
  digest: string,
  { reading }: Recipe,
): Promise<void> {
  if (saved.digest === digest) return await checkParts(run, saved);
  const note = reading.quality?.minQuality ? ", or without this --min-quality" : "";
  throw indexError(saved.path, `it was counted from other reads${note}`);
}

export async function reduce(
  run: Run,
  sets: ReadSet[],
  recipe: Recipe,
  saved: SavedIndex | undefined,
  writer: ReadWriter,
): Promise<Outcome> {
  const partitions = partitionsFor(run, estimatedTextBytes(sets));
  const onlyPacks = isSurelyHybrid(sets, recipe);
  const packed = await pack(run, sets, recipe, { partitions, spacesMinimizers: true, onlyPacks });
  writer.requireOneOffsetEach();
  if (saved) await checkSaved(run, saved, packed.totals.digest, recipe);

  // Count, index and select.
  const { decided, ...choices } = await selectByKind(run, packed, recipe);

  const sizes = batchSizes(packed);
  const written = await write(run, writtenSets(sets), recipe, { ...choices, sizes }, writer);
  return { ...decided, ...written };
}
