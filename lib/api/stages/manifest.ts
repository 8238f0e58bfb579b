// What `stage scatter` and `stage pack` leave beside their partition files. Only the same version
// of thresh reads it.
import type { BucketFile } from "../../../partition/bucket_file.ts";
import type { PackedExtent } from "../../../partition/scatter.ts";
import type { KmerShape } from "../../kmer/kernels.ts";
import type { ReadTotals } from "../../input/packing/packer.ts";
import { inputError, systemReason } from "../../runtime/errors.ts";
import { type Output, writeText } from "../../runtime/files/output.ts";
import { sum } from "../../runtime/units.ts";
import { basename, join } from "../../std.ts";
import { VERSION } from "../../version.ts";
import type { RecipeOptions } from "../recipe.ts";
import type { SavedSet } from "./saved_sets.ts";

export const MANIFEST_NAME = "scatter.json";

export interface Packed {
  /** Tells this job's files from those of a repeat, which may number its records otherwise. */
  id: string;
  options: RecipeOptions;
  totals: ReadTotals;
  sets: SavedSet[];
  /** For each set. */
  batches: PackedExtent[][];
}

export interface Manifest extends KmerShape {
  partitions: number;
  digest: string;
  files: BucketFile[];
  packed?: Packed;
}

/** Gives each file that the manifest names another path. */
export function withPaths(manifest: Manifest, pathOf: (path: string) => string): Manifest {
  const { files, packed } = manifest;
  const moved = <File extends { path: string }>(file: File): File => ({
    ...file,
    path: pathOf(file.path),
  });
  const batches = packed?.batches.map((own) => own.map(moved));
  return {
    ...manifest,
    files: files.map(moved),
    packed: packed && { ...packed, batches: batches! },
  };
}

export function writeManifest(output: Output, manifest: Manifest): void {
  writeText(output, JSON.stringify({ version: VERSION, ...withPaths(manifest, basename) }));
}

function checkSizes({ files, packed }: Manifest): void {
  const extents = [
    ...files.map(({ path, totalBytes }) => ({ path, bytes: sum(totalBytes, (bytes) => bytes) })),
    ...packed?.batches.flat() ?? [],
  ];
  for (const [path, own] of Map.groupBy(extents, ({ path }) => path)) {
    if (Deno.statSync(path).size !== sum(own, ({ bytes }) => bytes)) {
      throw new Error(`${path} is not the size that it was written with`);
    }
  }
}

function readManifest(folder: string): Manifest {
  const path = join(folder, MANIFEST_NAME);
  try {
    const { version, ...saved }: Manifest & { version: string } = JSON.parse(
      Deno.readTextFileSync(path),
    );
    if (version !== VERSION) {
      throw new Error(`thresh ${version} wrote it; scatter again with ${VERSION}`);
    }
    const manifest = withPaths(saved, (name) => join(folder, name));
    checkSizes(manifest);
    return manifest;
  } catch (error) {
    throw inputError({ file: path }, systemReason(error));
  }
}

/** Checks that they go together, and numbers their records on from one to the next. */
export function readManifests(folders: string[]): Manifest[] {
  const manifests = folders.map(readManifest);
  const [first] = manifests;
  const flagsOf = ({ packed }: Manifest): string =>
    JSON.stringify(Object.entries(packed?.options ?? {}).sort());
  let firstId = 0;
  manifests.forEach((manifest, at) => {
    const { k, stranded, partitions, packed, files } = manifest;
    const fault = (cause: string): Error =>
      inputError({ file: folders[at] }, `${cause} differ from those of ${folders[0]}`);
    if (k !== first.k || stranded !== first.stranded || partitions !== first.partitions) {
      throw fault("its -k, --stranded or --partitions");
    }
    if (!packed !== !first.packed || flagsOf(manifest) !== flagsOf(first)) {
      throw fault("its stage or flags");
    }
    for (const file of files) file.firstId = firstId;
    firstId += packed?.totals.fragments ?? 0;
  });
  return manifests;
}
