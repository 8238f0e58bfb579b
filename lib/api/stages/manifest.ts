// What `stage scatter` and `stage pack` leave beside their partition files.
import type { Scattered } from "../../../partition/scattering.ts";
import { requireEachOnce } from "../../input/inputs.ts";
import { addTotals, NO_READS } from "../../input/packing/totals.ts";
import { inputError, readingFile } from "../../runtime/errors.ts";
import type { Output } from "../../runtime/files/output.ts";
import { identityAt } from "../../runtime/files/paths.ts";
import { sum } from "../../runtime/units.ts";
import { basename, join } from "../../std.ts";
import type { RecipeOptions } from "../recipe.ts";
import { savedPaths, type SavedSet } from "./saved_sets.ts";
import { WorkFile, writeWorkFile } from "./work_file.ts";

export const MANIFEST_NAME = "scatter.json";
const STAGE = "scatter|pack";

export interface Manifest extends Scattered {
  /** Only from `stage pack`. */
  packed?: {
    /** Tells this job's files from those of a repeat, whose places may differ. */
    id: string;
    options: RecipeOptions;
    sets: SavedSet[];
  };
}

/** Gives each file that the manifest names another path. */
export function withPaths(manifest: Manifest, pathOf: (path: string) => string): Manifest {
  const moved = <T extends { path: string }>(file: T): T => ({ ...file, path: pathOf(file.path) });
  const { files, batches } = manifest;
  return { ...manifest, files: files.map(moved), batches: batches.map((own) => own.map(moved)) };
}

export function writeManifest(output: Output, manifest: Manifest): void {
  writeWorkFile(output, STAGE, withPaths(manifest, basename));
}

function checkSizes({ files, batches }: Manifest): void {
  for (const [path, own] of Map.groupBy([...files, ...batches.flat()], ({ path }) => path)) {
    if (Deno.statSync(path).size !== sum(own, ({ bytes }) => bytes)) {
      throw new Error(`${path} is not the size that it was written with`);
    }
  }
}

/** Every file that the stage before left in these folders, and the reads that it packed. */
export function filesBehind(folders: string[], manifests: Manifest[]): string[] {
  return [
    ...folders.map((folder) => join(folder, MANIFEST_NAME)),
    ...new Set(
      manifests.flatMap(({ files, batches }) => [...files, ...batches.flat()]).map(({ path }) =>
        path
      ),
    ),
    ...packedPaths(manifests),
  ];
}

function packedPaths(manifests: Manifest[]): string[] {
  return savedPaths(manifests.flatMap(({ packed }) => packed?.sets ?? []));
}

function readManifest(folder: string): Manifest {
  const { path, content } = new WorkFile<Manifest>(join(folder, MANIFEST_NAME), STAGE);
  const manifest = withPaths(content, (name) => join(folder, name));
  readingFile(path, () => checkSizes(manifest));
  return manifest;
}

/** Checks that they go together. */
export function readManifests(folders: string[]): Manifest[] {
  const manifests = folders.map(readManifest);
  for (const paths of [folders, packedPaths(manifests)]) {
    requireEachOnce(paths.map((label) => ({ label, identity: identityAt(label) })));
  }
  const [first] = manifests;
  const flagsOf = ({ packed }: Manifest): string =>
    JSON.stringify(Object.entries(packed?.options ?? {}).sort());
  manifests.forEach((manifest, at) => {
    const { shape: { k, stranded }, partitions, packed } = manifest;
    const fault = (cause: string): Error =>
      inputError({ file: folders[at] }, `${cause} differ from those of ${folders[0]}`);
    if (
      k !== first.shape.k || stranded !== first.shape.stranded || partitions !== first.partitions
    ) {
      throw fault("its -k, --stranded or --partitions");
    }
    if (!packed !== !first.packed || flagsOf(manifest) !== flagsOf(first)) {
      throw fault("its stage or flags");
    }
  });
  return manifests;
}

/** As if one job had scattered all the inputs: places go on from one to the next. */
export function joinScattered(manifests: Manifest[]): Scattered {
  const [{ shape, partitions }] = manifests;
  const joined: Scattered = {
    shape,
    partitions,
    totals: NO_READS,
    files: [],
    lengths: [],
    batches: [],
  };
  for (const { files, lengths, batches, totals, packed } of manifests) {
    const before = joined.totals.kmers;
    joined.files.push(
      ...files.map((file) => ({ ...file, placeOffset: packed && before + file.placeOffset! })),
    );
    joined.lengths.push(...lengths);
    for (const ofSet of batches) {
      joined.batches.push(ofSet.map((at) => ({ ...at, firstPlace: before + at.firstPlace })));
    }
    joined.totals = addTotals(joined.totals, totals);
  }
  return joined;
}
