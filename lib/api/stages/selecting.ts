// The one stage that sees all reads: from the packed reads and the index to a mark for each fragment.
import { indexError } from "../../index/head.ts";
import { requireNoMatches } from "../../input/layout/decide.ts";
import { TEXT_PER_BASE } from "../../input/packing/totals.ts";
import { selectByKind } from "../../normalize/kinds/by_kind.ts";
import { batchSizes, type Choices, type Decided } from "../../normalize/steps.ts";
import type { Usage } from "../../report/report.ts";
import { inputError, usageError } from "../../runtime/errors.ts";
import { copyExtents } from "../../runtime/files/copy.ts";
import { isFolder } from "../../runtime/files/paths.ts";
import { bytesOf } from "../../runtime/memory/arrays.ts";
import { recipeFor, type RecipeOptions } from "../recipe.ts";
import { openRun, usageOf } from "../session.ts";
import { checkStage, joinPieces, type StageOptions } from "./counting.ts";
import { filesBehind, joinScattered, readManifests } from "./manifest.ts";
import { numberedPathOf, readNumbered } from "./numbering.ts";
import { restoreSets, type SavedSet } from "./saved_sets.ts";
import { Attachments, writeWorkFile } from "./work_file.ts";

/** The head of a selection's file. Its blocks are each input's marks, and then any trims. Any edits are attached. */
export interface SavedSelection {
  id: string;
  options: RecipeOptions;
  /** For each input: its sets, and for each of those how many fragments its batches have. */
  inputs: { sets: SavedSet[]; batches: number[][] }[];
  hasTrims: boolean;
  edits: Choices["edits"];
  decided: Decided;
  usage: Usage;
}

export async function selectStage(options: StageOptions): Promise<Usage> {
  checkStage(options, []);
  const { folders = [], pieces = [] } = Object.groupBy(
    options.inputs,
    (path) => isFolder(path) ? "folders" : "pieces",
  );
  if (!folders.length || !pieces.length) {
    throw usageError(
      "Cannot select without both the folders from `stage pack` and the index or its pieces",
    );
  }
  const manifests = readManifests(folders);
  if (!manifests[0].packed) {
    throw inputError({ file: folders[0] }, "it is from `stage scatter`, not `stage pack`");
  }
  requireNoMatches(
    restoreSets(manifests.map(({ packed }) => packed!.sets)),
    "they were packed apart",
  );
  const packed = joinScattered(manifests);
  const { options: asked } = manifests[0].packed;
  const { shape, partitions, totals } = packed;
  const whole = joinPieces(pieces);
  if (
    whole.digest !== totals.digest || whole.k !== shape.k || whole.stranded !== shape.stranded ||
    whole.partitions !== partitions
  ) throw indexError(pieces[0], "it was not counted from these folders");

  const reads = [...filesBehind(folders, manifests), ...pieces, ...pieces.map(numberedPathOf)];
  using run = openRun(options, { inputBytes: totals.bases, readablePath: pieces[0], reads });
  run.heap.budget.allowForText(TEXT_PER_BASE * totals.bases);
  const output = run.outputs.claim(options.output);
  const recipe = recipeFor(asked);
  const known = { saved: whole, numbered: readNumbered(manifests, pieces) };
  const { verdicts, edits, decided } = await selectByKind(run, packed, recipe, known);
  const { marks, trims } = verdicts;

  function byInput(array: Uint8Array | Uint32Array, each: number): Uint8Array[] {
    let end = 0;
    return manifests.map(({ totals }) =>
      bytesOf(array.subarray(end, end += each * totals.fragments))
    );
  }
  const usage = usageOf(run);
  const attached = new Attachments();
  const attachedEdits = edits?.map((lists) =>
    lists.map((list) => ({ ...list, ...attached.add(list) }))
  );
  writeWorkFile<SavedSelection>(
    output,
    "select",
    {
      id: crypto.randomUUID(),
      options: asked,
      inputs: manifests.map((manifest) => ({
        sets: manifest.packed!.sets,
        batches: batchSizes(manifest),
      })),
      hasTrims: trims !== undefined,
      edits: attachedEdits,
      decided,
      usage,
    },
    [...byInput(marks, 1), ...trims ? byInput(trims, 2) : []],
    attached.bytes,
  );
  if (edits) await copyExtents(run, "correct", attached.extents, output);
  await run.commit();
  return usage;
}
