// For `verify`: finds which long reads of the input are among the kept reads. A read is known by its bases or,
// if those may have been corrected, by its name and its length.
import { createHash } from "node:crypto";
import type { Taken } from "../../../partition/rescatter.ts";
import type { Scattered } from "../../../partition/scattering.ts";
import type { ReadSet } from "../../input/inputs.ts";
import { kindOfFragment, LONG_READ_BASES } from "../../input/packing/lengths.ts";
import { readBatches } from "../../input/reader.ts";
import type { TextBatch } from "../../input/records/text_batch.ts";
import { arraySpec } from "../../runtime/memory/arrays.ts";
import { setValue } from "../../runtime/memory/far_index.ts";
import type { Run } from "../../runtime/run.ts";
import { newArray } from "../../runtime/threads/sweep.ts";
import { sum } from "../../runtime/units.ts";
import type { Recipe } from "../method.ts";

export interface KeptLong {
  /** 1 or 0, by the ids that the long reads have when they are counted by themselves. */
  isKept: Uint8Array;
  /** For each set of kept reads: how many of the long reads it has. */
  bySet: number[];
  /** Whether some reads were taken as long only for the input that they are in. */
  hasPieces: boolean;
}

interface Originals {
  sets: ReadSet[];
  packed: Scattered;
  taken: Taken[];
}

const PURPOSE = "a list of the long reads";

function keyOf(batch: TextBatch, row: number, { correction }: Recipe): bigint {
  const mark = correction ? `${batch.length(row)} ${batch.name(row)}` : batch.bases(row);
  return createHash("sha1").update(mark).digest().readBigUInt64LE();
}

/** Shows each fragment's first row. */
async function eachFragment(
  run: Run,
  sets: ReadSet[],
  { reading }: Recipe,
  see: (batch: TextBatch, row: number) => void,
): Promise<void> {
  for await (using batch of readBatches(run, sets, { ...reading, phase: "read" })) {
    for (let row = 0; row < batch.reads; row += batch.hasMate(row) ? 2 : 1) see(batch, row);
    await run.breathe();
  }
}

/** The first place of a key among rising ones, or -1. */
function placeOf(key: bigint, sorted: BigUint64Array): number {
  let low = 0;
  for (let high = sorted.length; low < high;) {
    const middle = Math.floor((low + high) / 2);
    if (sorted[middle] < key) low = middle + 1;
    else high = middle;
  }
  return sorted[low] === key ? low : -1;
}

/** What it returns lasts as long as the run. */
export async function matchLongReads(
  run: Run,
  { sets, packed: { lengths }, taken }: Originals,
  keptSets: ReadSet[],
  recipe: Recipe,
): Promise<KeptLong> {
  using scope = new DisposableStack();
  const { firstId } = run.tuning;
  const takenOf = new Map(sets.map((set, at) => [set, taken[at]]));
  const own = [...sets.keys()].filter((at) => taken[at] !== "none");
  const span = { from: firstId, to: firstId + sum(own, (at) => lengths[at].fragments) };
  const isKept = await newArray(run, run.resources, arraySpec(Uint8Array, span), PURPOSE);
  const reads = sum(own, (at) => taken[at] === "all" ? lengths[at].fragments : lengths[at].long);
  const { ids, keys, sorted } = run.heap.arrays(scope, {
    ids: arraySpec(Float64Array, reads),
    keys: arraySpec(BigUint64Array, reads),
    sorted: arraySpec(BigUint64Array, reads),
  }, PURPOSE);
  const copies = await newArray(run, scope, arraySpec(Uint32Array, reads), PURPOSE);

  let [id, listed, shortest] = [firstId, 0, Infinity];
  await eachFragment(run, own.map((at) => sets[at]), recipe, (batch, row) => {
    const kind = kindOfFragment(batch.length(row), batch.hasMate(row));
    if (takenOf.get(batch.set) === "all" || kind === "long") {
      ids[listed] = id;
      keys[listed++] = keyOf(batch, row, recipe);
      shortest = Math.min(shortest, batch.length(row));
    }
    id++;
  });
  sorted.set(keys);
  sorted.sort();

  const bySet = new Map(keptSets.map((set) => [set, 0]));
  await eachFragment(run, keptSets, recipe, (batch, row) => {
    const place = batch.length(row) < shortest ? -1 : placeOf(keyOf(batch, row, recipe), sorted);
    if (place < 0) return;
    copies[place]++;
    bySet.set(batch.set, bySet.get(batch.set)! + 1);
  });
  keys.forEach((key, at) => {
    const place = placeOf(key, sorted);
    if (!copies[place]) return;
    setValue(isKept, ids[at], 1);
    // Reads with the same bases stand for each other. Of those with one name, any may be the kept one.
    if (!recipe.correction) copies[place]--;
  });
  return { isKept, bySet: [...bySet.values()], hasPieces: shortest <= LONG_READ_BASES };
}
