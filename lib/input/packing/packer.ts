// The first pass: text to packed reads, which may then be scattered to partitions and stored.
import type { Kernels } from "../../kmer/kernels.ts";
import type { Block } from "../../runtime/memory/bank.ts";
import type { Run } from "../../runtime/run.ts";
import { inOrder } from "../../runtime/threads/in_order.ts";
import { adviceOn, noteBatch } from "../advice.ts";
import type { ReadSet } from "../inputs.ts";
import { readBatches } from "../reader.ts";
import type { TextPlace } from "../records/records.ts";
import type { TextBatch } from "../records/text_batch.ts";
import { storeCosts } from "./doubts.ts";
import { PhredGuess, requireQualities } from "./phred.ts";
import type { PackSettings, ReadTotals } from "./totals.ts";

export interface PackTask extends TextPlace {
  packed: number;
  phred: number;
  minQuality: number;
  /** Where the costs of qualities are, or 0. */
  costs: number;
  grades: number;
}

export interface PackFigures {
  bytes: number;
  bases: number;
  kmers: number;
  /** In one fragment. */
  mostKmers: number;
  /** One without k-mers. */
  hasEmptyFragment: boolean;
  digest: bigint;
  lowestQuality: number;
  highestQuality: number;
}

export function packBatch(kernels: Kernels, task: PackTask): PackFigures {
  const { packed, table, reads, phred, minQuality, costs, grades } = task;
  return {
    bytes: kernels.pack(packed, table, reads, phred, minQuality, costs, grades),
    bases: kernels.packedBases.value,
    kmers: kernels.packedKmers.value,
    mostKmers: kernels.mostKmers.value,
    hasEmptyFragment: Boolean(kernels.hasEmptyFragment.value),
    digest: kernels.packedDigest.value,
    lowestQuality: kernels.lowestQuality.value,
    highestQuality: kernels.highestQuality.value,
  };
}

/** The worst case is FASTA with grades, a gap after every k bases, and the longest header on every read. */
function maxPackedBytes(textBytes: number, reads: number): number {
  return Math.ceil(textBytes * 0.75) + 16 * reads;
}

export function totalsOf({ fragments, reads, set }: TextBatch, figures: PackFigures): ReadTotals {
  const digest = BigInt.asUintN(64, figures.digest).toString(16);
  return {
    ...figures,
    fragments,
    extraFragments: set.dialect.isExtra ? fragments : 0,
    reads,
    digest,
  };
}

export interface PackedBatch<Result> {
  text: TextBatch;
  packed: Block;
  result: Result;
}

/** `pack` calls `packBatch` on some thread. The caller disposes of `text` and `packed`. */
export async function* packInputs<Result extends PackFigures>(
  run: Run,
  sets: ReadSet[],
  settings: PackSettings,
  pack: (task: PackTask) => Promise<Result>,
): AsyncGenerator<PackedBatch<Result>> {
  const { quality } = settings;
  using costs = quality?.doubting && storeCosts(run.heap, quality.doubting);
  const guesses = new Map<ReadSet, PhredGuess>();
  const packedBytes = (text: TextBatch): number => maxPackedBytes(text.textBytes, text.reads);

  async function start(text: TextBatch): Promise<PackedBatch<Result>> {
    const { set } = text;
    if (quality && !guesses.has(set)) {
      if (!quality.isOptional) requireQualities(set.files);
      guesses.set(set, new PhredGuess(text, quality.phred));
    }
    noteBatch(text);
    set.dialect.rewrite?.(text, set.files);
    const guess = guesses.get(set);
    const packed = run.heap.allocate(packedBytes(text), "a batch of reads");
    const result = await pack({
      ...text.place,
      packed: packed.address,
      phred: guess?.offset ?? 0,
      minQuality: quality?.minQuality ?? 0,
      costs: costs?.address ?? 0,
      grades: quality?.grades ?? 0,
    });
    guess?.see(result.lowestQuality, result.highestQuality);
    return { text, packed, result };
  }

  const batches = readBatches(run, sets, { ...settings, phase: "read" });
  yield* inOrder(run, batches, start, (text) => text.heldBytes + packedBytes(text));
  for (const set of sets) guesses.get(set)?.confirm();
  run.warnings.push(...adviceOn(sets, settings.advises));
}
