// The whole way from inputs to written reads.
import { indexFileBytes } from "../index/file.ts";
import { distinctKmers, type Spectrum } from "../index/spectrum.ts";
import type { ReadSet } from "../input/inputs.ts";
import type { PackSettings, ReadTotals } from "../input/packing/packer.ts";
import { readBatches } from "../input/reader.ts";
import type { FileOutcome, JudgedBatch, ReadWriter } from "../output/writer.ts";
import { removeLargeScratch } from "../runtime/files/removal.ts";
import type { Run } from "../runtime/run.ts";
import { Planner } from "./focus/planner.ts";
import type { Reading } from "./method.ts";
import { SketchPass } from "./sketch/sketch.ts";
import type { Order } from "./order/order.ts";
import { type Corpus, countCorpus, type InputBatch, type SavedIndex } from "./passes/corpus.ts";
import { ASIDE, countMarks, keptBases, type Verdicts } from "./passes/marks.ts";
import { select, type Selection, type SelectionPlan } from "./selection.ts";
import { type Profile, profileOf } from "./tally/profile.ts";
import { countLost } from "./tally/recount.ts";

export interface Reduction {
  run: Run;
  sets: ReadSet[];
  plan: SelectionPlan;
  reading: PackSettings;
  order: Order | undefined;
  saved: SavedIndex | undefined;
  writer: ReadWriter;
}

export interface Outcome {
  selection: Selection;
  totals: ReadTotals;
  markCounts: ArrayLike<number>;
  files: FileOutcome[];
  /** What only exact counts can tell. */
  exact?: { spectrum: Spectrum; retained: number; profile: Profile; indexBytes: number };
  falsePositiveRate?: number;
}

type Writing = Pick<Reduction, "run" | "sets" | "reading" | "writer">;

/** The verdicts, and where each batch of text finds its own. */
export interface Marked {
  verdicts: Verdicts;
  batches: Pick<InputBatch, "set" | "firstId" | "fragments">[];
}

async function* judgeByMarks(
  { run, sets, reading, writer }: Writing,
  { batches, verdicts }: Marked,
): AsyncGenerator<JudgedBatch> {
  const bySet = Map.groupBy(batches.toReversed(), ({ set }) => sets[set]);
  const inAnyOrder = writer.keepsInputsApart();
  for await (const text of readBatches(run, sets, { ...reading, phase: "write", inAnyOrder })) {
    const stored = bySet.get(text.set)!.pop();
    if (stored?.fragments !== text.fragments) throw text.set.files[0].changed();
    const fillLimits = (limits: Uint32Array): void => {
      for (let read = 0; read < limits.length; read++) {
        limits[read] = keptBases(verdicts, stored.firstId + (read >> 1), read & 1);
      }
    };
    yield { text, fillLimits };
  }
}

/** Reads the text again, and matches it with the marks. */
export function writeByMarks(writing: Writing, marked: Marked): Promise<FileOutcome[]> {
  return writing.writer.write(writing.reading.shape, judgeByMarks(writing, marked));
}

async function selectAndTally(
  corpus: Corpus,
  plan: SelectionPlan,
  order: Order | undefined,
): Promise<{ selection: Selection; lost: number; profile: Profile }> {
  using planner = new Planner(corpus, order, plan.target !== undefined);
  const { selection, view } = await select(planner, plan);
  const lost = selection.findings.lost ?? await countLost(view);
  if (!view.index.supply) return { selection, lost, profile: await profileOf(corpus, view.index) };
  // The charts are of all fragments, and need the room that the focus had.
  planner[Symbol.dispose]();
  const { marks } = corpus.verdicts;
  for (let id = 0; id < marks.length; id++) marks[id] &= ~ASIDE;
  return { selection, lost, profile: await profileOf(corpus) };
}

/** Leaves the result in the corpus's verdicts. */
export async function decide(
  corpus: Corpus,
  plan: SelectionPlan,
  order: Order | undefined,
): Promise<Omit<Outcome, "files">> {
  const { selection, lost, profile } = await selectAndTally(corpus, plan, order);
  const { totals, whole, verdicts } = corpus;
  const { spectrum } = whole;
  const retained = distinctKmers(spectrum) - lost;
  const exact = { spectrum, retained, profile, indexBytes: indexFileBytes(whole) };
  return { selection, totals, markCounts: countMarks(verdicts.marks), exact };
}

export async function reduceExactly(reduction: Reduction): Promise<Outcome> {
  const { run, sets, plan, reading, order, saved } = reduction;
  const mayFocus = plan.method.focus?.(plan.parameters) !== undefined;
  const corpus = await countCorpus(run, sets, { ...reading, saved, mayFocus });
  const decided = await decide(corpus, plan, order);
  const spent = [corpus.batches, corpus.records ?? [], corpus.whole.parts].flat();
  await removeLargeScratch(run, spent.map(({ path }) => path));
  return { ...decided, files: await writeByMarks(reduction, corpus) };
}

export async function reduceWithSketch(
  { run, sets, plan: { parameters }, reading, writer }: Reduction,
  { bytes, depth }: NonNullable<Reading["sketch"]>,
): Promise<Outcome> {
  const pass = new SketchPass(run, bytes, depth);
  const files = await writer.write(reading.shape, pass.judge(sets, reading));
  const { totals, markCounts } = pass;
  return {
    selection: { parameters, findings: {} },
    totals,
    markCounts,
    files,
    falsePositiveRate: pass.checkCrowding(),
  };
}
