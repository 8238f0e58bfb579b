// The first pass: text to packed reads, which may then be scattered to partitions and stored.
import { type Kernels, kernelSetup, loadKernels } from "../../kmer/kernels.ts";
import type { Block } from "../../runtime/memory/bank.ts";
import type { Run } from "../../runtime/run.ts";
import { inOrder } from "../../runtime/threads/in_order.ts";
import type { ReadSet } from "../inputs.ts";
import { readBatches } from "../reader.ts";
import type { TextPlace } from "../records/records.ts";
import type { TextBatch } from "../records/text_batch.ts";
import { noteBatch, warningsOn } from "../warnings.ts";
import { storeCosts } from "./doubts.ts";
import { findSigns, type OffsetSigns, PhredGuess, requireQualities } from "./phred.ts";
import type { PackSettings, ReadTotals } from "./totals.ts";

export interface PackTask extends TextPlace {
  packed: number;
  /** For each of the input's files, the offset of its qualities, or 0 if they are not looked at. */
  offsets: number[];
  /** Whether they are packed too. */
  usesQualities: boolean;
  minQuality: number;
  /** Where the costs of qualities are, or 0. */
  costs: number;
  grades: number;
  /** Where there is room to turn a second mate, or 0. */
  turned: number;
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
  turnedDigest: bigint;
  /** For each file that has an offset. */
  signs: (OffsetSigns | undefined)[];
}

export function packBatch(kernels: Kernels, task: PackTask): PackFigures {
  const { packed, table, reads, offsets, minQuality, costs, grades, turned } = task;
  const [phred, secondPhred = phred] = task.usesQualities ? offsets : [0];
  return {
    bytes: kernels.pack(
      packed,
      table,
      reads,
      phred,
      secondPhred,
      minQuality,
      costs,
      grades,
      turned,
    ),
    bases: kernels.packedBases.value,
    kmers: kernels.packedKmers.value,
    mostKmers: kernels.mostKmers.value,
    hasEmptyFragment: Boolean(kernels.hasEmptyFragment.value),
    digest: kernels.packedDigest.value,
    turnedDigest: kernels.turnedDigest.value,
    signs: offsets.map((offset, side) =>
      offset ? findSigns(kernels, task, side, offsets.length) : undefined
    ),
  };
}

/** The worst case is FASTA with grades, a gap after every k bases, and the longest header on every read. */
function maxPackedBytes(textBytes: number, reads: number): number {
  return Math.ceil(textBytes * 0.75) + 16 * reads;
}

export function totalsOf({ fragments, reads }: TextBatch, figures: PackFigures): ReadTotals {
  const inHex = (digest: bigint): string => BigInt.asUintN(64, digest).toString(16);
  return {
    ...figures,
    fragments,
    reads,
    digest: inHex(figures.digest),
    turnedDigest: inHex(figures.turnedDigest),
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
  const { quality, turnsMates, passesQualitiesOn } = settings;
  using scope = new DisposableStack();
  using costs = quality?.doubting && storeCosts(run.heap, quality.doubting);
  const kernels = loadKernels(kernelSetup(run.heap, scope, settings.shape));
  const guesses = new Map<ReadSet, (PhredGuess | undefined)[]>();
  const packedBytes = (text: TextBatch): number => maxPackedBytes(text.textBytes, text.reads);
  /** A mate is turned in the room behind the packed reads. */
  const blockBytes = (text: TextBatch): number =>
    packedBytes(text) + (turnsMates ? text.textBytes : 0);

  function guessOffsets({ set: { files }, place }: TextBatch): (PhredGuess | undefined)[] {
    if (quality && !quality.isOptional) requireQualities(files);
    return files.map((file, side) =>
      file.format === "fastq" && (quality || passesQualitiesOn)
        ? new PhredGuess(file, findSigns(kernels, place, side, files.length), quality?.phred)
        : undefined
    );
  }

  async function start(text: TextBatch): Promise<PackedBatch<Result>> {
    const { set } = text;
    if (!guesses.has(set)) guesses.set(set, guessOffsets(text));
    noteBatch(text);
    set.dialect.rewrite?.(text, set.files);
    const packed = run.heap.allocate(blockBytes(text), "a batch of reads");
    const result = await pack({
      ...text.place,
      packed: packed.address,
      offsets: guesses.get(set)!.map((guess) => guess?.file.phred ?? 0),
      usesQualities: quality !== undefined,
      minQuality: quality?.minQuality ?? 0,
      costs: costs?.address ?? 0,
      grades: quality?.grades ?? 0,
      turned: turnsMates ? packed.address + packedBytes(text) : 0,
    });
    return { text, packed, result };
  }

  const batches = readBatches(run, sets, { ...settings, phase: "read" });
  for await (
    const batch of inOrder(run, batches, start, (text) => text.heldBytes + blockBytes(text))
  ) {
    guesses.get(batch.text.set)!.forEach((guess, side) => guess?.see(batch.result.signs[side]!));
    yield batch;
  }
  for (const guess of sets.flatMap((set) => guesses.get(set)!)) {
    guess?.confirm(quality !== undefined);
  }
  run.warnings.push(...warningsOn(sets));
}
