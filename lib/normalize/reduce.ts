// A whole run, from inputs to written reads.
import { partitionsFor } from "../../partition/scatterer.ts";
import { type IndexContents, indexError } from "../index/file.ts";
import { estimatedTextBytes, type ReadSet } from "../input/inputs.ts";
import type { FileOutcome, ReadWriter } from "../output/writer.ts";
import type { Run } from "../runtime/run.ts";
import type { Recipe } from "./method.ts";
import { batchSizes, count, type Decided, pack, select, write } from "./steps.ts";

export type SavedIndex = IndexContents & { path: string };
export type Outcome = Decided & { files: FileOutcome[] };

export async function reduce(
  run: Run,
  sets: ReadSet[],
  recipe: Recipe,
  saved: SavedIndex | undefined,
  writer: ReadWriter,
): Promise<Outcome> {
  const partitions = saved?.partitions ?? partitionsFor(run, estimatedTextBytes(sets));
  const packed = await pack(run, sets, recipe, { partitions });

  const index = saved ?? await count(run, packed, { recipe });
  // A perfect hash answers for any k-mer, so nothing later could notice the wrong index.
  if (saved && saved.digest !== packed.totals.digest) {
    const note = recipe.reading.quality?.minQuality ? ", or without this --min-quality" : "";
    throw indexError(saved.path, `it was counted from other reads${note}`);
  }

  const { verdicts, decided } = await select(run, packed, index, recipe);
  run.scratch.remove([...packed.batches.flat(), ...packed.files, ...index.parts]);

  const files = await write(run, sets, recipe, { verdicts, sizes: batchSizes(packed) }, writer);
  return { ...decided, files };
}
