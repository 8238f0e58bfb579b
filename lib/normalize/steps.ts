// The five steps of a run. `reduce.ts` takes them one after another, and a cluster takes each in jobs of
// its own.
import { deliver } from "../../partition/deliver.ts";
import { type Numbered, type NumberingWork, numberPartitions } from "../../partition/number.ts";
import { scatter, type Scattered, type ScatterSettings } from "../../partition/scatter.ts";
import { storedBytes } from "../index/counts.ts";
import { distinctKmers, type Spectrum } from "../index/spectrum.ts";
import type { ReadSet } from "../input/inputs.ts";
import type { ReadTotals } from "../input/packing/totals.ts";
import { readBatches } from "../input/reader.ts";
import type { FileOutcome, JudgedBatch, ReadWriter } from "../output/writer.ts";
import type { Run } from "../runtime/run.ts";
import { sum } from "../runtime/units.ts";
import type { Findings, Recipe } from "./method.ts";
import { changeMarks, type Counted } from "./passes/corpus.ts";
import { ASIDE, fillKeptBases, type Verdicts } from "./passes/marks.ts";
import { SelectionMemory } from "./select/memory.ts";
import { foregoneOf } from "./select/narrow.ts";
import { applyMethod, type Selection } from "./select/select.ts";
import { Selector } from "./select/selector.ts";
import { countLost } from "./tally/lost.ts";
import { type Profile, profileOf } from "./tally/profile.ts";

/** All that the reports need of a selection. It is plain data. */
export interface Decided extends Omit<Selection, "findings"> {
  findings: Omit<Findings, "trust">;
  totals: ReadTotals;
  markCounts: number[];
  /** Distinct k-mers that were judged to be errors, and how many of them are not in the output. */
  errors?: { judged: number; gone: number };
  /** What only exact counts can tell. */
  exact?: { spectrum: Spectrum; retained: number; profile: Profile; indexBytes: number };
  falsePositiveRate?: number;
}

/** Reads to packed batches, and their super-k-mers to partitions. */
export function pack(
  run: Run,
  sets: ReadSet[],
  { reading }: Recipe,
  placing: Pick<ScatterSettings, "partitions" | "spacesMinimizers" | "pathFor">,
): Promise<Scattered> {
  return scatter(run, sets, { ...reading, ...placing, keepsReads: true });
}

/** Partitions to counts, and to strips that are posted. It fails early if the method cannot fit. */
export function count(
  run: Run,
  packed: Scattered,
  recipe: Recipe,
  wanted: Pick<NumberingWork, "listsKmers" | "keepsPartitions"> = {},
): Promise<Numbered> {
  const memory = SelectionMemory.ahead(run, packed, recipe);
  memory.reserveLongRead(false);
  const needsWhole = !foregoneOf(recipe.method, recipe.parameters);
  const onCounted = needsWhole ? memory.earlyCheck(packed) : undefined;
  return numberPartitions(run, packed, { ...wanted, onCounted });
}

/** Each read gets its slots. What it was made from leaves scratch. */
export async function index(
  run: Run,
  packed: Scattered,
  numbered: Numbered,
  recipe: Recipe,
): Promise<Counted> {
  const { shape, partitions, totals } = packed;
  const { spectrum, parts } = numbered;
  SelectionMemory.ahead(run, packed, recipe).expect(numbered, recipe.parameters);
  const batches = await deliver(run, packed, numbered);
  run.scratch.remove(packed.batches.flat());
  return { shape, partitions, totals, batches, whole: { spectrum, parts } };
}

/** The method gives each fragment a mark, and the tally measures what that loses. */
export async function select(
  run: Run,
  counted: Counted,
  recipe: Recipe,
): Promise<{ verdicts: Verdicts; decided: Decided }> {
  using selector = await Selector.open(run, counted, recipe);
  const { corpus } = selector;
  const { view, findings, ...selection } = await applyMethod(selector, recipe);
  const markCounts = await changeMarks(corpus, (mark) => mark & ~ASIDE);
  const lost = await countLost(corpus, view, findings, markCounts);
  // The charts can use the room that the method had.
  selector[Symbol.dispose]();
  const { spectrum, parts } = counted.whole;
  const { trust, ...figures } = findings;
  const decided = {
    ...selection,
    findings: figures,
    totals: counted.totals,
    markCounts,
    errors: trust && { judged: trust.errors, gone: lost.errors },
    exact: {
      spectrum,
      retained: distinctKmers(spectrum) - lost.all,
      profile: await profileOf(corpus),
      indexBytes: storedBytes(parts),
    },
  };
  return { verdicts: corpus.verdicts, decided };
}

/** Reads the text again, and writes what the marks keep. `sizes` has each set's batches, as they were packed. */
export function write(
  run: Run,
  sets: ReadSet[],
  { reading }: Recipe,
  { verdicts, sizes }: { verdicts: Verdicts; sizes: number[][] },
  writer: ReadWriter,
): Promise<FileOutcome[]> {
  let ids = run.tuning.firstId;
  const bySet = new Map(sets.map((set, at) => {
    const own = { nextId: ids, sizes: sizes[at].toReversed() };
    ids += sum(own.sizes, (size) => size);
    return [set, own];
  }));
  async function* judged(): AsyncGenerator<JudgedBatch> {
    const inAnyOrder = writer.keepsInputsApart();
    for await (const text of readBatches(run, sets, { ...reading, phase: "write", inAnyOrder })) {
      const own = bySet.get(text.set)!;
      if (own.sizes.pop() !== text.fragments) throw text.set.files[0].changed();
      const firstId = (own.nextId += text.fragments) - text.fragments;
      yield { text, fillLimits: (limits) => fillKeptBases(verdicts, firstId, limits) };
    }
  }
  return writer.write(reading.shape, judged());
}

export function batchSizes({ batches }: Pick<Scattered, "batches">): number[][] {
  return batches.map((own) => own.map(({ fragments }) => fragments));
}
