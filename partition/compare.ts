// Compares the k-mer counts of two sets of reads, table by table. To be a check on the methods, it uses none
// of their code, not even for the quota. Only where a method exempts some k-mers is it asked which.
import { abundanceAt, type Abundances } from "../lib/index/abundances.ts";
import { type AppendFile, type Extent, ExtentReader } from "../lib/runtime/files/extents.ts";
import {
  type ArrayType,
  bytesOf,
  type Counters,
  counterSpec,
} from "../lib/runtime/memory/arrays.ts";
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

/** A shortfall is 0 for a k-mer that has its quota, and else one more than its kept copies. */
function shortfallType({ base, quota }: Promised): ArrayType<Counters> {
  return counterSpec(1 + (quota ?? Math.log(Number.MAX_SAFE_INTEGER) / Math.log(base)), 0).type;
}

/** Adds to `found`. Any `shortfalls` get that of each slot. */
export function compareTable(
  { counts, stride, reader: { buffer, addresses } }: PartitionCounter,
  { kmers, isForeign }: Table,
  promised: Promised,
  found: Comparison,
  shortfalls: AppendFile | undefined,
): void {
  const type = shortfallType(promised);
  const room = SPARE_BYTES / type.BYTES_PER_ELEMENT;
  for (let first = 0; first < kmers; first += room) {
    const own = new type(buffer, addresses.spare, Math.min(room, kmers - first));
    for (let at = 0; at < own.length; at++) {
      const before = counts[(first + at) * stride];
      const after = counts[(first + at) * stride + 1];
      found.lost += Number(!after);
      found.commoner += Number(after > before);
      const isShort = Number(isUnderQuota(before, after, promised));
      found.underQuota += isShort;
      own[at] = isShort * (after + 1);
    }
    if (!isForeign) shortfalls?.append(bytesOf(own));
  }
  found[isForeign ? "unknown" : "distinct"] += kmers;
}

/** How many k-mers are still under their quota, if only the `trusted` ones have one, or if it goes by `lowered` counts. */
export async function countShortfalls(
  run: Engine,
  shortfalls: Extent[],
  promised: Promised,
  { trusted, lowered }: { trusted?: BitSet; lowered?: Abundances },
): Promise<number> {
  using reader = new ExtentReader();
  const type = shortfallType(promised);
  const buffer = new Uint8Array(MIB);
  let [slot, count] = [run.tuning.firstNumber, 0];
  for (const extent of shortfalls) {
    for (const { length } of reader.pieces(extent, buffer)) {
      const own = new type(buffer.buffer, 0, length / type.BYTES_PER_ELEMENT);
      for (let at = 0; at < own.length; at++, slot++) {
        if (!own[at] || (trusted && !hasBit(trusted, slot))) continue;
        if (!lowered || isUnderQuota(abundanceAt(lowered, slot), own[at] - 1, promised)) count++;
      }
      await run.breathe();
    }
  }
  return count;
}
