// A group of partitions is sifted for the method's focus in the job that counts it, which takes that
// step off the one job that selects.
import { fragmentSetBytes } from "../../../partition/records.ts";
import { siftPartitions } from "../../../partition/sift.ts";
import type { IndexContents } from "../../index/file.ts";
import { decisiveCells } from "../../normalize/focus/focus.ts";
import { MAX_IDS, type Sifted } from "../../normalize/passes/corpus.ts";
import type { Output } from "../../runtime/files/output.ts";
import type { Run } from "../../runtime/run.ts";
import { sum } from "../../runtime/units.ts";
import { recipeFor } from "../recipe.ts";
import type { Manifest } from "./manifest.ts";
import { WorkFile, writeWorkFile } from "./work_file.ts";

interface SiftedGroup {
  packIds: string[];
  wanted: number[];
  /** None if there was nothing to sift for. */
  partitions: number[];
}

const ALL_BITS = 0xff;

export function siftedPathOf(piece: string): string {
  return `${piece}.sifted`;
}

function allFragments(run: Run, scope: DisposableStack, manifests: Manifest[]): Uint8Array {
  const bytes = fragmentSetBytes(sum(manifests, ({ packed }) => packed!.totals.fragments));
  const { address } = scope.use(run.heap.allocate(bytes, "a bit for each fragment"));
  return run.heap.bytes.subarray(address, address + bytes).fill(ALL_BITS);
}

export async function siftGroup(
  run: Run,
  manifests: Manifest[],
  piece: IndexContents,
  output: Output,
): Promise<void> {
  const packs = manifests.map(({ packed }) => packed!);
  const packIds = packs.map(({ id }) => id);
  const { method, parameters } = recipeFor(packs[0].options).plan;
  const focus = method.focus?.(parameters);
  if (!focus || sum(packs, ({ totals }) => totals.fragments) > MAX_IDS) {
    return writeWorkFile<SiftedGroup>(output, "count", { packIds, wanted: [], partitions: [] });
  }
  const wanted = decisiveCells(focus);
  const uncaught = allFragments(run, run.resources, manifests);
  await siftPartitions(run, manifests.flatMap(({ files }) => files), piece, uncaught.byteOffset, {
    wanted,
  });
  const partitions = piece.parts.map(({ partition }) => partition);
  writeWorkFile<SiftedGroup>(output, "count", { packIds, wanted: [...wanted], partitions }, [
    uncaught,
  ]);
}

function exists(path: string): boolean {
  try {
    return Deno.statSync(path).isFile;
  } catch {
    return false;
  }
}

/** Joins what lies beside these pieces. Whatever is missing, the selection sifts itself. */
export function readSifted(run: Run, manifests: Manifest[], pieces: string[]): Sifted | undefined {
  let sifted: Sifted | undefined;
  for (const path of pieces.map(siftedPathOf).filter(exists)) {
    const file = new WorkFile<SiftedGroup>(path, "count");
    const { packIds, wanted, partitions } = file.content;
    if (packIds.join() !== manifests.map(({ packed }) => packed!.id).join()) {
      throw file.fault("it was not counted from these folders, in this order");
    }
    if (!partitions.length) continue;
    const { uncaught } = sifted ??= {
      wanted,
      partitions: new Set(),
      uncaught: allFragments(run, run.resources, manifests),
    };
    using scope = new DisposableStack();
    const own = allFragments(run, scope, manifests);
    file.readBlock(0, own);
    for (let at = 0; at < own.length; at++) uncaught[at] &= own[at];
    for (const partition of partitions) sifted.partitions.add(partition);
  }
  return sifted;
}
