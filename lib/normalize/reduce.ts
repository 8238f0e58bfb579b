// The whole way from inputs to written reads.
import type { Spectrum } from "../index/spectrum.ts";
import type { ReadSet } from "../reads/inputs.ts";
import type { PackSettings, ReadTotals } from "../reads/packer.ts";
import { readBatches } from "../reads/reader.ts";
import type { FileOutcome, JudgedBatch, ReadWriter } from "../reads/writer.ts";
import type { Run } from "../runtime/run.ts";
import type { Reading } from "./method.ts";
import { SketchPass } from "./methods/diginorm/sketch.ts";
import type { Order } from "./order/order.ts";
import { countCorpus, type SavedIndex } from "./passes/corpus.ts";
import { countMarks, keptBases } from "./passes/marks.ts";
import type { Corpus } from "./passes/passes.ts";
import { select, type Selection, type SelectionPlan } from "./selection.ts";
import { type Profile, tally } from "./tally/tally.ts";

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
  markCounts: Float64Array;
  files: FileOutcome[];
  /** What only exact counts can tell. */
  exact?: { spectrum: Spectrum; retained: number; profile: Profile; indexBytes: number };
  falsePositiveRate?: number;
}

/** Reads the text again, and matches it with the marks. */
async function* judgeByMarks(
  { run, sets, reading }: Reduction,
  { batches, verdicts }: Corpus,
): AsyncGenerator<JudgedBatch> {
  let number = 0;
  for await (const text of readBatches(run, sets, { ...reading, phase: "write" })) {
    const stored = batches[number++];
    if (stored?.fragments !== text.fragments) throw text.set.files[0].changed();
    const fillLimits = (limits: Uint32Array): void => {
      for (let read = 0; read < limits.length; read++) {
        limits[read] = keptBases(verdicts, stored.firstId! + (read >> 1), read & 1);
      }
    };
    yield { text, fillLimits };
  }
}

export async function reduceExactly(reduction: Reduction): Promise<Outcome> {
  const { run, sets, reading, order, saved } = reduction;
  const { corpus, indexBytes } = await countCorpus(run, sets, { ...reading, order, saved });
  const selection = await select(corpus, reduction.plan);
  const exact = {
    ...await tally(corpus, selection.findings.retained),
    spectrum: corpus.index.spectrum,
    indexBytes,
  };
  run.scratch.remove([...corpus.batches, ...corpus.ordered].map((batch) => batch.path));
  const files = await reduction.writer.write(reading.shape, judgeByMarks(reduction, corpus));
  return {
    selection,
    totals: corpus.totals,
    markCounts: countMarks(corpus.verdicts.marks),
    files,
    exact,
  };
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
