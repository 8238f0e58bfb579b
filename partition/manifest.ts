// What `thresh stage scatter` leaves beside its partition files. Only the same version of thresh
// reads it: unlike the index, this is working data.
import type { KmerShape } from "../lib/kmer/kernels.ts";
import { inputError, systemReason } from "../lib/runtime/errors.ts";
import { type Output, writeText } from "../lib/runtime/output.ts";
import { sum } from "../lib/runtime/units.ts";
import { basename, join } from "../lib/std.ts";
import { VERSION } from "../lib/version.ts";
import type { BucketFile } from "./bucket_file.ts";

export const MANIFEST_NAME = "scatter.json";

export interface Manifest extends KmerShape {
  partitions: number;
  digest: string;
  files: BucketFile[];
}

export function writeManifest(output: Output, manifest: Manifest): void {
  const files = manifest.files.map((file) => ({ ...file, path: basename(file.path) }));
  writeText(output, JSON.stringify({ version: VERSION, ...manifest, files }));
}

export function readManifest(folder: string): Manifest {
  const path = join(folder, MANIFEST_NAME);
  try {
    const { version, ...manifest }: Manifest & { version: string } = JSON.parse(
      Deno.readTextFileSync(path),
    );
    if (version !== VERSION) {
      throw new Error(`thresh ${version} wrote it; scatter again with ${VERSION}`);
    }
    const files = manifest.files.map((file) => ({ ...file, path: join(folder, file.path) }));
    const wrong = files.find((file) =>
      Deno.statSync(file.path).size !== sum(file.totalBytes, (bytes) => bytes)
    );
    if (wrong) throw new Error(`${wrong.path} is not the size that it was written with`);
    return { ...manifest, files };
  } catch (error) {
    throw inputError({ file: path }, systemReason(error));
  }
}
