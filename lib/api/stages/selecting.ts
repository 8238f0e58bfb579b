// The one stage that sees all reads: from the packed reads and the index to a mark for each fragment.
import { indexError } from "../../index/file.ts";
import { inInputOrder, MAX_IDS, openVerdicts } from "../../normalize/passes/corpus.ts";
import { decide, type Outcome } from "../../normalize/reduce.ts";
import { isFolder } from "../../input/files/folders.ts";
import { addTotals } from "../../input/packing/packer.ts";
import type { Usage } from "../../report/report.ts";
import { inputError, usageError } from "../../runtime/errors.ts";
import { identityOf } from "../../runtime/files/outputs.ts";
import { recipeFor, type RecipeOptions } from "../recipe.ts";
import { openRun, usageOf } from "../session.ts";
import { checkStage, joinPieces, type StageOptions } from "./counting.ts";
import { readManifests } from "./manifest.ts";
import type { SavedSet } from "./saved_sets.ts";
import { readSifted } from "./sifting.ts";
import { writeWorkFile } from "./work_file.ts";

/** The head of a selection's file. Its blocks are each input's marks, and then any trims. */
export interface SavedSelection {
  id: string;
  options: RecipeOptions;
  /** For each input: its sets, and for each of those how many fragments its batches have. */
  inputs: { sets: SavedSet[]; batches: number[][] }[];
  hasTrims: boolean;
  outcome: Omit<Outcome, "files">;
  usage: Usage;
}

export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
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
  const packs = manifests.map(({ packed }) => packed!);
  const { plan, order, reading: { shape } } = recipeFor(packs[0].options);
  const totals = packs.map((pack) => pack.totals).reduce(addTotals);
  const whole = joinPieces(pieces);
  const fields = ["k", "stranded", "partitions"] as const;
  if (
    whole.digest !== totals.digest || fields.some((field) => whole[field] !== manifests[0][field])
  ) {
    throw indexError(pieces[0], "it was not counted from these folders");
  }

  using run = openRun(options, { inputBytes: totals.bases, readablePath: pieces[0] });
  for (const path of pieces) run.outputs.protect(identityOf(Deno.statSync(path)));
  const output = run.outputs.claim(options.output);
  const firstIds = manifests.map(({ files }) => files[0].firstId!);
  const batches = inInputOrder(
    packs.flatMap((pack, input) =>
      pack.batches.map((own) =>
        own.map((batch) => ({ ...batch, firstInRecords: firstIds[input] + batch.firstInRecords }))
      )
    ),
  );
  const files = manifests.flatMap((manifest) => manifest.files);
  const records = files[0].hasIds && totals.fragments <= MAX_IDS ? files : undefined;
  const verdicts = openVerdicts(run, totals);
  const sifted = readSifted(run, manifests, pieces);
  const outcome = await decide(
    { run, shape, totals, batches, verdicts, whole, records, sifted },
    plan,
    order,
  );

  const { marks, trims } = verdicts;
  const byInput = (array: Uint8Array | Uint32Array, each: number): Uint8Array[] =>
    firstIds.map((first, input) =>
      bytesOf(array.subarray(each * first, each * (first + packs[input].totals.fragments)))
    );
  const usage = usageOf(run);
  writeWorkFile<SavedSelection>(output, "select", {
    id: crypto.randomUUID(),
    options: packs[0].options,
    inputs: packs.map(({ sets, batches }) => ({
      sets,
      batches: batches.map((own) => own.map(({ fragments }) => fragments)),
    })),
    hasTrims: trims !== undefined,
    outcome: { ...outcome, markCounts: Array.from(outcome.markCounts) },
    usage,
  }, [...byInput(marks, 1), ...trims ? byInput(trims, 2) : []]);
  await run.commit();
  return usage;
}
