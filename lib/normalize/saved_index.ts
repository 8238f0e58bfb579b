// Takes the reads' slots and counts from a saved index, or says why they must be counted again.
import { lookUpBytes } from "../../partition/look_up.ts";
import type { Scattered } from "../../partition/scattering.ts";
import type { SavedIndex } from "../index/file.ts";
import { checkFormat1 } from "../index/format_1.ts";
import { indexError } from "../index/head.ts";
import { totalKmers } from "../index/spectrum.ts";
import type { Run } from "../runtime/run.ts";
import { formatBytes } from "../runtime/units.ts";
import type { Recipe } from "./method.ts";
import type { Counted } from "./passes/corpus.ts";
import { lookUp } from "./steps.ts";

export function requireSameReads(
  saved: SavedIndex,
  { totals }: Scattered,
  { reading }: Recipe,
): void {
  if (saved.digest === totals.digest && totalKmers(saved.spectrum) === totals.kmers) return;
  const note = reading.quality?.minQuality ? ", or without this --min-quality" : "";
  throw indexError(saved.path, `it was counted from other reads${note}`);
}

export function warnOfRecount(run: Run, { path }: SavedIndex, cause: string): undefined {
  run.warnings.push(`The reads were counted again, since the index ${path} ${cause}`);
}

/** For reads of one kind. Undefined if they must be counted. */
export async function countsFrom(
  run: Run,
  saved: SavedIndex,
  packed: Scattered,
  recipe: Recipe,
): Promise<Counted | undefined> {
  if (!saved.isExact) {
    await checkFormat1(run, saved);
    return warnOfRecount(run, saved, "has format 1, which holds no k-mers; count it anew");
  }
  if (saved.turnedDigest !== packed.totals.turnedDigest) {
    return warnOfRecount(run, saved, "has second mates on another strand than this run");
  }
  const counted = await lookUp(run, packed, saved, recipe);
  if (counted) return counted;
  const needed = formatBytes(lookUpBytes(packed.batches.flat(), saved));
  return warnOfRecount(run, saved, `takes ${needed}, which --memory has no room for`);
}
