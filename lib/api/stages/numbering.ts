// The job that counts a group of partitions also numbers its k-mers, which takes that step off the one
// job that selects.
import { type Numbered, numberPartitions } from "../../../partition/number.ts";
import type { Scattered } from "../../../partition/scattering.ts";
import { storedBytes } from "../../index/counts.ts";
import { SpectrumBuilder } from "../../index/spectrum.ts";
import { kindsIn } from "../../normalize/kinds/kinds.ts";
import { listedFor } from "../../normalize/steps.ts";
import { copyExtents } from "../../runtime/files/copy.ts";
import type { Output } from "../../runtime/files/output.ts";
import { statOf } from "../../runtime/files/paths.ts";
import type { Run } from "../../runtime/run.ts";
import { sum } from "../../runtime/units.ts";
import { recipeFor } from "../recipe.ts";
import type { Manifest } from "./manifest.ts";
import { Attachments, WorkFile, writeWorkFile } from "./work_file.ts";

/** Its files are attached in one piece, and offsets count from the start of that. */
interface NumberedGroup extends Numbered {
  packIds: string;
}

/** Workflows name this file, so its ending stays. */
export function numberedPathOf(piece: string): string {
  return `${piece}.sifted`;
}

function packIdsOf(manifests: Manifest[]): string {
  return manifests.map(({ packed }) => packed!.id).join();
}

export async function numberGroup(
  run: Run,
  manifests: Manifest[],
  packed: Scattered,
  only: number[],
  output: Output,
): Promise<void> {
  const recipe = recipeFor(manifests[0].packed!.options);
  // Long and short reads share these partitions, so the job that selects must count each kind anew.
  const numbered = kindsIn(packed, recipe).length > 1
    ? { spectrum: [], parts: [], strips: [] }
    : await numberPartitions(run, packed, { only, listsFrom: listedFor(recipe) });
  const attached = new Attachments();
  const parts = numbered.parts.map((part) => ({
    ...part,
    ...attached.add({ ...part, bytes: storedBytes([part]) }),
    kmers: part.kmers && { ...part.kmers, ...attached.add(part.kmers) },
  }));
  const strips = numbered.strips.map((file) => {
    const { path, offset } = attached.add({
      ...file,
      offset: 0,
      bytes: sum(file.totalBytes, Number),
    });
    return { ...file, path, start: offset };
  });
  const content = { ...numbered, parts, strips, packIds: packIdsOf(manifests) };
  writeWorkFile<NumberedGroup>(output, "count", content, [], attached.bytes);
  await copyExtents(run, "index", attached.extents, output);
}

/** What lies beside these pieces. If any is missing, the selection must count by itself. */
export function readNumbered(manifests: Manifest[], pieces: string[]): Numbered | undefined {
  const files = pieces.map(numberedPathOf).filter(statOf)
    .map((path) => new WorkFile<NumberedGroup>(path, "count"));
  const foreign = files.find(({ content }) => content.packIds !== packIdsOf(manifests));
  if (foreign) throw foreign.fault("it was not counted from these folders, in this order");
  if (files.length < pieces.length) return undefined;
  return {
    spectrum: SpectrumBuilder.merge(files.map(({ content }) => content.spectrum)),
    parts: files
      .flatMap((file) =>
        file.content.parts.map((part) => ({
          ...file.locate(part),
          kmers: part.kmers && file.locate(part.kmers),
        }))
      )
      .sort((a, b) => a.partition - b.partition),
    strips: files.flatMap(({ path, attachedAt, content }) =>
      content.strips.map((file) => ({ ...file, path, start: attachedAt + file.start! }))
    ),
  };
}
