// The five steps of a run. `reduce.ts` takes them one after another, the middle three for each kind of reads,
// and a cluster takes each in jobs of its own. `--min-contig` adds one, `connect`.
import {
  type Count,
  countPartitions,
  type CountWork,
  type Numbered,
} from "../../partition/count.ts";
import { deliver } from "../../partition/deliver.ts";
import { lookUpBytes, lookUpReads } from "../../partition/look_up.ts";
import { scatter } from "../../partition/scatter.ts";
import {
  BYTES_PER_BATCH,
  type PackedExtent,
  type Placing,
  type Scattered,
} from "../../partition/scattering.ts";
import { storedBytes, type StoredCounts } from "../index/counts.ts";
import { checkCounts, type ExactIndex } from "../index/file.ts";
import { estimateGenome, type Genome, type NoGenome } from "../index/genome/estimate.ts";
import { distinctKmers, kmersFrom, type Spectrum } from "../index/spectrum.ts";
import type { ReadSet } from "../input/inputs.ts";
import type { InputKind } from "../input/packing/lengths.ts";
import type { ReadTotals } from "../input/packing/totals.ts";
import { readBatches } from "../input/reader.ts";
import type { EditList } from "../output/edits.ts";
import type { JudgedBatch, ReadWriter, Written } from "../output/writer.ts";
import { LEAST_BUFFER_BYTES } from "../runtime/memory/heap.ts";
import type { Engine, Run } from "../runtime/run.ts";
import { sum } from "../runtime/units.ts";
import { isWithinTarget } from "./choose/target.ts";
import { correctKept } from "./correct/correct.ts";
import { distrustDropped, dropSmallIslands } from "./islands/drop.ts";
import { findIslands } from "./islands/find.ts";
import type { Correction, Findings, Recipe } from "./method.ts";
import {
  asCounted,
  changeMarks,
  type Counted,
  type IslandFigures,
  type Islands,
} from "./passes/corpus.ts";
import { ASIDE, fillKeptBases, type Verdicts } from "./passes/marks.ts";
import { SelectionMemory } from "./select/memory.ts";
import type { InView } from "./select/narrow.ts";
import { earlyCheck, requireRoomForWhole } from "./select/refuse_early.ts";
import { applyMethod, keepAll, type Selection } from "./select/select.ts";
import { Selector } from "./select/selector.ts";
import { countLost, leastTrustedIn } from "./tally/lost.ts";
import { type Profile, profileOf } from "./tally/profile.ts";

/** All that the reports need of a selection. It is plain data. */
export interface Decided extends Omit<Selection, "findings"> {
  findings: Omit<Findings, "trust">;
  totals: ReadTotals;
  markCounts: number[];
  /** Distinct k-mers that were judged to be errors, and how many of them are not in the output. */
  errors?: { judged: number; gone: number };
  /** The same for the trusted ones, if a vote or the genome's peak tells which those are. */
  trusted?: { all: number; gone: number };
  /** With `--min-contig`. `goneKmers` are in no island that stays. */
  islands?: IslandFigures & { goneKmers: number };
  /** What only exact counts can tell. */
  exact?: {
    spectrum: Spectrum;
    genome: Genome | NoGenome;
    retained: number;
    profile: Profile;
    indexBytes: number;
  };
  falsePositiveRate?: number;
  /** What each read set was taken as. */
  inputKinds?: InputKind[];
  /** Set if long and short reads were judged apart. */
  isHybrid?: boolean;
}

/** What is to be written. */
export interface Choices {
  verdicts: Verdicts;
  /** If reads are corrected: for each batch of each set, the edits of each kind of its reads. */
  edits: EditList[][] | undefined;
}

export type Selected = Choices & { decided: Decided };

/** Reads to packed batches, and their super-k-mers to partitions. */
export function pack(
  run: Run,
  sets: ReadSet[],
  { reading }: Recipe,
  placing: Omit<Placing, "keepsReads">,
): Promise<Scattered> {
  return scatter(run, sets, { ...reading, ...placing, keepsReads: true });
}

/** Partitions to counts, and to strips that are posted. It fails early if the method cannot fit. */
export function count(
  run: Engine,
  packed: Scattered,
  recipe: Recipe,
  comparing: Pick<CountWork, "otherFiles" | "promised"> = {},
): Promise<Count> {
  const memory = SelectionMemory.ahead(run, packed, recipe);
  memory.reserveAhead();
  const onCounted = earlyCheck(memory, packed);
  return countPartitions(run, packed, {
    ...comparing,
    posts: true,
    // A correction needs the k-mers themselves.
    stores: recipe.correction ? "kmers" : "counts",
    onCounted,
  });
}

/** `giveSlots` stores the batches again, and the ones without slots then leave scratch. */
async function withSlots(
  run: Engine,
  packed: Scattered,
  { spectrum, parts }: StoredCounts,
  recipe: Recipe,
  giveSlots: () => Promise<PackedExtent[]>,
): Promise<Counted> {
  const { shape, partitions, totals } = packed;
  if (recipe.correction) {
    run.heap.budget.reserve("the lists of edits", packed.batches.flat().length * BYTES_PER_BATCH);
  }
  const memory = SelectionMemory.ahead(run, packed, recipe);
  memory.expect({ spectrum }, recipe.parameters);
  requireRoomForWhole(memory, spectrum);
  const batches = await giveSlots();
  run.scratch.remove(packed.batches.flat());
  const { turnsMates = false } = recipe.reading;
  return { shape, turnsMates, partitions, totals, batches, whole: { spectrum, parts } };
}

/** Each read gets the slots that the count has posted to it. */
export function index(
  run: Engine,
  packed: Scattered,
  numbered: Numbered,
  recipe: Recipe,
): Promise<Counted> {
  return withSlots(run, packed, numbered, recipe, () => deliver(run, packed, numbered));
}

/** In place of `count` and `index`: each read gets its slots from a saved index, if that fits the memory. */
export async function lookUp(
  run: Engine,
  packed: Scattered,
  saved: ExactIndex,
  recipe: Recipe,
): Promise<Counted | undefined> {
  const batches = packed.batches.flat();
  const memory = SelectionMemory.ahead(run, packed, recipe);
  memory.reserveAhead();
  const room = memory.roomBefore(saved, recipe.parameters);
  if (lookUpBytes(batches, saved) + LEAST_BUFFER_BYTES > room) return undefined;
  await checkCounts(run, saved);
  return await withSlots(run, packed, saved, recipe, () => lookUpReads(run, batches, saved, room));
}

/** With `--min-contig`, between the index and the selection. The islands may have been `found` among more reads. */
export async function connect(
  run: Run,
  counted: Counted,
  { minContig }: Recipe,
  found?: Islands,
): Promise<Counted> {
  if (!minContig) return counted;
  return await dropSmallIslands(run, counted, found ?? await findIslands(run, counted, minContig));
}

export function removeCounted(run: Engine, { batches, whole, dropped }: Counted): void {
  run.scratch.remove([...batches, ...whole.parts, ...dropped?.before.parts ?? []]);
}

/** For a method that does not judge by itself. Returns how many k-mers are not trusted. */
async function judgeApart(selector: Selector): Promise<number> {
  using judge = selector.onlyJudging();
  const { view, findings: { trust } } = await applyMethod(judge);
  await judge.trustAll(trust!, view);
  return distinctKmers(trust!.errors);
}

/** It ends the selection, and takes its room. */
async function correct(
  selector: Selector,
  correction: Correction,
  { trust, losesOnlyErrors }: Findings,
  view: InView,
): ReturnType<typeof correctKept> {
  if (trust) await selector.trustAll(trust, view);
  else await changeMarks(selector.corpus, (mark) => mark & ~ASIDE);
  selector[Symbol.dispose]();
  const [corpus, trusted] = [selector.corpus, selector.trusted!];
  const gone = corpus.dropped?.kmers ?? 0;
  if (gone) await distrustDropped(corpus, trusted);
  const { edits, lost } = await correctKept(
    asCounted(corpus),
    correction,
    trusted,
    !losesOnlyErrors,
  );
  return { edits, lost: { all: lost.all - gone, errors: lost.errors - gone } };
}

/**
 * The method gives each fragment a mark, the kept reads get any edits, and the tally measures the loss. The
 * marks last until `scope` ends, and what was counted leaves scratch.
 */
export async function select(
  run: Engine,
  scope: DisposableStack,
  counted: Counted,
  recipe: Recipe,
): Promise<Selected> {
  const { method, target, correction } = recipe;
  using selector = await Selector.open(run, scope, counted, recipe);
  const { corpus } = selector;
  const { dropped, totals } = counted;
  const { spectrum, parts } = asCounted(counted).whole;
  const genome = estimateGenome(spectrum, counted.shape);
  const leastTrusted = leastTrustedIn(genome);
  const keepsAll = target !== undefined && isWithinTarget(target, totals, [counted]);
  const judgedApart = correction && (keepsAll || !method.judges)
    ? await judgeApart(selector)
    : undefined;
  const { view, findings, ...selection } = await (keepsAll ? keepAll : applyMethod)(selector);
  const { trust, ...figures } = findings;
  const corrected = correction && await correct(selector, correction, findings, view);
  const markCounts = await changeMarks(corpus, (mark) => mark & ~ASIDE);
  const lost = corrected?.lost ?? await countLost(corpus, view, findings, markCounts, leastTrusted);
  // The charts can use the room that the method had.
  selector[Symbol.dispose]();
  // The last steps need little of it, while the runtime reaches its largest.
  run.heap.releaseUnused();
  const profile = await profileOf(asCounted(corpus));
  run.heap.releaseUnused();
  const judged = judgedApart ?? (trust && distinctKmers(trust.errors));
  const staying = distinctKmers(counted.whole.spectrum);
  const trusted = judged === undefined
    ? leastTrusted && kmersFrom(counted.whole.spectrum, leastTrusted)
    : staying - judged;
  const decided = {
    ...selection,
    findings: figures,
    totals,
    markCounts,
    errors: judged === undefined ? undefined : { judged, gone: lost.errors },
    trusted: trusted ? { all: trusted, gone: lost.all - lost.errors } : undefined,
    islands: dropped && { ...dropped.figures, goneKmers: dropped.kmers },
    exact: {
      spectrum,
      genome,
      retained: staying - lost.all,
      profile,
      indexBytes: storedBytes(parts),
    },
  };
  removeCounted(run, counted);
  return { verdicts: corpus.verdicts, edits: corrected?.edits, decided };
}

/** Reads the text again, and writes what the marks keep. `sizes` has each set's batches, as they were packed. */
export function write(
  run: Run,
  sets: ReadSet[],
  { reading }: Recipe,
  { verdicts, edits, sizes }: Choices & { sizes: number[][] },
  writer: ReadWriter,
): Promise<Written> {
  let [ids, batches] = [run.tuning.firstId, 0];
  const bySet = new Map(sets.map((set, at) => {
    const own = { nextId: ids, nextBatch: batches, sizes: sizes[at].toReversed() };
    ids += sum(own.sizes, (size) => size);
    batches += own.sizes.length;
    return [set, own];
  }));
  async function* judged(): AsyncGenerator<JudgedBatch> {
    const inAnyOrder = writer.keepsInputsApart();
    for await (const text of readBatches(run, sets, { ...reading, phase: "write", inAnyOrder })) {
      const own = bySet.get(text.set)!;
      if (own.sizes.pop() !== text.fragments) throw text.set.files[0].changed();
      const firstId = (own.nextId += text.fragments) - text.fragments;
      yield {
        text,
        firstId,
        fillLimits: (limits) => fillKeptBases(verdicts, firstId, limits),
        edits: edits?.[own.nextBatch++],
      };
    }
  }
  return writer.write(reading.shape, judged());
}

export function batchSizes({ batches }: Pick<Scattered, "batches">): number[][] {
  return batches.map((own) => own.map(({ fragments }) => fragments));
}
