// The job that counts a group of partitions also numbers its k-mers, which takes that step off the one
// job that selects.
import type { Numbered } from "../../../partition/count.ts";
import { storedBytes } from "../../index/counts.ts";
import { type ListedPart, tigsOf } from "../../index/part.ts";
import { SpectrumBuilder } from "../../index/spectrum.ts";
import { copyExtents } from "../../runtime/files/copy.ts";
import type { Output } from "../../runtime/files/output.ts";
import { statOf } from "../../runtime/files/paths.ts";
import type { Engine } from "../../runtime/run.ts";
import type { Manifest } from "./manifest.ts";
import { Attachments, WorkFile, writeWorkFile } from "./work_file.ts";

/** Its files are attached in one piece, and offsets count from the start of that. */
interface NumberedGroup extends Numbered {
  packIds: string;
}

export function numberedPathOf(piece: string): string {
  return `${piece}.numbered`;
}

function packIdsOf(manifests: Manifest[]): string {
  return manifests.map(({ packed }) => packed!.id).join();
}

export async function saveNumbered(
  run: Engine,
  manifests: Manifest[],
  numbered: Numbered,
  output: Output,
): Promise<void> {
  const attached = new Attachments();
  const { correct } = manifests[0].packed!.options;
  const parts = (numbered.parts as ListedPart[]).map((part) => {
    const counts = attached.add({ ...part, bytes: storedBytes([part]) });
    // Only a correction needs the k-mers. Here they follow the counts.
    if (correct) attached.add(tigsOf(part));
    return { ...part, ...counts, tigsOffset: undefined };
  });
  const strips = numbered.strips.map((file) => {
    const { path, offset } = attached.add({ ...file, offset: 0 });
    return { ...file, path, start: offset };
  });
  const content = { spectrum: numbered.spectrum, parts, strips, packIds: packIdsOf(manifests) };
  writeWorkFile<NumberedGroup>(output, "count", content, [], attached.bytes);
  await copyExtents(run, "index", attached.extents, output);
}

/** What lies beside these pieces. It is undefined for a joined index, which has nothing beside it. */
export function readNumbered(manifests: Manifest[], pieces: string[]): Numbered | undefined {
  const files = pieces.map(numberedPathOf).filter(statOf)
    .map((path) => new WorkFile<NumberedGroup>(path, "count"));
  const foreign = files.find(({ content }) => content.packIds !== packIdsOf(manifests));
  if (foreign) throw foreign.fault("it was not counted from these folders, in this order");
  if (files.length < pieces.length) return undefined;
  return {
    spectrum: SpectrumBuilder.merge(files.map(({ content }) => content.spectrum)),
    parts: files
      .flatMap((file) => file.content.parts.map((part) => file.locate(part)))
      .sort((a, b) => a.partition - b.partition),
    strips: files.flatMap(({ path, attachedAt, content }) =>
      content.strips.map((file) => ({ ...file, path, start: attachedAt + file.start! }))
    ),
  };
}
