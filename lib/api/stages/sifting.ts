// A group of partitions is sifted for the method's foregone fragments in the job that counts it, which
// takes that step off the one job that selects.
import type { Scattered } from "../../../partition/scatter.ts";
import { siftPartitions } from "../../../partition/sift.ts";
import type { IndexContents } from "../../index/file.ts";
import { allocateSet } from "../../normalize/passes/fragment_set.ts";
import { decisiveCells, foregoneOf, type Presifted } from "../../normalize/select/narrow.ts";
import type { Output } from "../../runtime/files/output.ts";
import { statOf } from "../../runtime/files/paths.ts";
import { bytesIn } from "../../runtime/memory/bank.ts";
import type { Run } from "../../runtime/run.ts";
import { recipeFor } from "../recipe.ts";
import type { Manifest } from "./manifest.ts";
import { WorkFile, writeWorkFile } from "./work_file.ts";

interface SiftedGroup {
  packIds: string;
  /** Empty if there was nothing to sift for. */
  byCell: number[];
}

const ALL_BITS = 0xff;

export function siftedPathOf(piece: string): string {
  return `${piece}.sifted`;
}

function packIdsOf(manifests: Manifest[]): string {
  return manifests.map(({ packed }) => packed!.id).join();
}

export async function siftGroup(
  run: Run,
  manifests: Manifest[],
  packed: Scattered,
  piece: IndexContents,
  output: Output,
): Promise<void> {
  const packIds = packIdsOf(manifests);
  const { method, parameters } = recipeFor(manifests[0].packed!.options);
  const foregone = foregoneOf(method, parameters);
  if (!foregone) return writeWorkFile<SiftedGroup>(output, "count", { packIds, byCell: [] });
  const byCell = decisiveCells(foregone);
  const set = run.resources.use(allocateSet(run, packed.serials));
  bytesIn(set).fill(ALL_BITS);
  await siftPartitions(run, packed, piece.parts, set, { byCell });
  writeWorkFile<SiftedGroup>(output, "count", { packIds, byCell: [...byCell] }, [bytesIn(set)]);
}

/** What lies beside these pieces. If any is missing, the selection sifts by itself. */
export function readSifted(
  run: Run,
  manifests: Manifest[],
  pieces: string[],
): Presifted | undefined {
  const files = pieces.map(siftedPathOf).filter(statOf)
    .map((path) => new WorkFile<SiftedGroup>(path, "count"));
  const foreign = files.find(({ content }) => content.packIds !== packIdsOf(manifests));
  if (foreign) throw foreign.fault("it was not counted from these folders, in this order");
  if (files.length < pieces.length) return undefined;
  async function applyTo(bits: Uint8Array): Promise<void> {
    using area = run.heap.area(bits.length, "a bit for each fragment");
    const own = bytesIn(area);
    for (const file of files) {
      file.readBlock(0, own);
      for (let at = 0; at < own.length; at++) bits[at] &= own[at];
      await run.breathe();
    }
  }
  return { byCell: files[0].content.byCell, applyTo };
}
