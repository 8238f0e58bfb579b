// Compares the k-mer counts of two sets of reads, table by table. To be a check on the methods, it uses none
// of their code, not even for the quota. Only where a method exempts some k-mers is it asked which.
import { type AppendFile, type Extent, ExtentReader } from "../lib/runtime/files/extents.ts";
import { type BitSet, hasBit } from "../lib/runtime/memory/bits.ts";
import type { Engine } from "../lib/runtime/run.ts";
import { MIB } from "../lib/runtime/units.ts";
import { SPARE_BYTES } from "./area.ts";
import type { PartitionCounter, Table } from "./counter.ts";

export interface Promised {
  base: number;
  quota?: number;
  minAbundance: number;
}

/** Numbers of distinct k-mers. */
export interface Comparison {
  distinct: number;
  lost: number;
  underQuota: number;
  /** More frequent in the second set than in the first. */
  commoner: number;
  /** Those of them that the first lacks. */
  unknown: number;
}

export function noDifferences(): Comparison {
  return { distinct: 0, lost: 0, underQuota: 0, commoner: 0, unknown: 0 };
}

export function addComparison(total: Comparison, more: Comparison): void {
  for (const figure of Object.keys(total) as (keyof Comparison)[]) total[figure] += more[figure];
}

function isUnderQuota(
  before: number,
  after: number,
  { base, quota, minAbundance }: Promised,
): boolean {
  if (before < minAbundance || after >= before) return false;
  return quota === undefined ? after === 0 || base ** after < before : after < quota;
}

/** Adds to `found`. Any `shortfalls` get a byte for each slot, which is 1 if its k-mer is under its quota. */
export function compareTable(
  { counts, stride, reader: { buffer, addresses } }: PartitionCounter,
  { kmers, isForeign }: Table,
  promised: Promised,
  found: Comparison,
  shortfalls: AppendFile | undefined,
): void {
  for (let first = 0; first < kmers; first += SPARE_BYTES) {
    const isShort = new Uint8Array(buffer, addresses.spare, Math.min(SPARE_BYTES, kmers - first));
    for (let at = 0; at < isShort.length; at++) {
      const before = counts[(first + at) * stride];
      const after = counts[(first + at) * stride + 1];
      found.lost += Number(!after);
      found.commoner += Number(after > before);
      found.underQuota += isShort[at] = Number(isUnderQuota(before, after, promised));
    }
    if (!isForeign) shortfalls?.append(isShort);
  }
  found[isForeign ? "unknown" : "distinct"] += kmers;
}

/** How many k-mers are under their quota, if only the trusted ones have one. */
export async function countTrustedShortfalls(
  run: Engine,
  shortfalls: Extent[],
  trusted: BitSet,
): Promise<number> {
  using reader = new ExtentReader();
  const buffer = new Uint8Array(MIB);
  let [slot, count] = [run.tuning.firstNumber, 0];
  for (const extent of shortfalls) {
    for (const isShort of reader.pieces(extent, buffer)) {
      for (let at = 0; at < isShort.length; at++, slot++) {
        if (isShort[at] && hasBit(trusted, slot)) count++;
      }
      await run.breathe();
    }
  }
  return count;
}
