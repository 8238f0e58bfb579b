// The last stages: one input's kept reads, and the reports on them all.
import { allFilesOf, pathsOf, type ReadSet } from "../../input/inputs.ts";
import { warningsOn } from "../../input/warnings.ts";
import type { Recipe } from "../../normalize/method.ts";
import type { Verdicts } from "../../normalize/passes/marks.ts";
import { type Choices, write } from "../../normalize/steps.ts";
import { type EditsByPlace, mergeByPlace } from "../../output/edits.ts";
import { type FileOutcome, ReadWriter } from "../../output/writer.ts";
import { claimReports, replaceEarlierRun } from "../../report/files.ts";
import { listedFiles, type Usage } from "../../report/report.ts";
import { outputsOf } from "../../report/saved.ts";
import { usageError } from "../../runtime/errors.ts";
import { STANDARD_STREAM } from "../../runtime/files/paths.ts";
import { arraySpec, bytesOf } from "../../runtime/memory/arrays.ts";
import type { Run } from "../../runtime/run.ts";
import { sum } from "../../runtime/units.ts";
import { type OutputPlan, planOutputs } from "../output_plan.ts";
import { recipeFor, reportOn } from "../recipe.ts";
import { openRun, openRunOn, usageOf } from "../session.ts";
import { checkStage, type StageOptions } from "./counting.ts";
import { restoreSets } from "./saved_sets.ts";
import type { SavedSelection } from "./selecting.ts";
import { WorkFile, writeWorkFile } from "./work_file.ts";

interface Receipt {
  selectionId: string;
  /** From 1. */
  input: number;
  files: Omit<FileOutcome, "file">[];
  editsByPlace: EditsByPlace;
}

interface Opened {
  selection: WorkFile<SavedSelection>;
  recipe: Recipe;
  sets: ReadSet[];
  outputs: OutputPlan;
}

function openSelection({ inputs: [path], output }: StageOptions): Opened {
  if (output === STANDARD_STREAM) {
    throw usageError("Cannot use -o - in stages: it must be a folder");
  }
  const selection = new WorkFile<SavedSelection>(path, "select");
  const { options, inputs } = selection.content;
  const recipe = recipeFor(options);
  const outputs = planOutputs({ ...options, output }, recipe.hasOrphans);
  return { selection, recipe, outputs, sets: restoreSets(inputs.map(({ sets }) => sets)) };
}

function readMarks(
  { heap, resources }: Run,
  selection: WorkFile<SavedSelection>,
  input: number,
): Verdicts {
  const { inputs, hasTrims } = selection.content;
  const count = sum(inputs[input].batches.flat(), (fragments) => fragments);
  const marks =
    heap.array(resources, arraySpec(Uint8Array, count), "a mark for each fragment").array;
  selection.readBlock(input, marks);
  if (!hasTrims) return { marks };
  const trims =
    heap.array(resources, arraySpec(Uint32Array, 2 * count), "the trimmed lengths").array;
  selection.readBlock(inputs.length + input, bytesOf(trims));
  return { marks, trims };
}

function editsOf(selection: WorkFile<SavedSelection>, input: number): Choices["edits"] {
  const { inputs, edits } = selection.content;
  const first = sum(inputs.slice(0, input), ({ batches }) => batches.flat().length);
  return edits?.slice(first, first + inputs[input].batches.flat().length).map((lists) =>
    lists.map((list) => selection.locate(list))
  );
}

export async function writeStage(
  options: StageOptions & { input: number; receipt: string },
): Promise<Usage> {
  checkStage(options, ["input", "receipt"], ["input", "receipt"]);
  if (options.inputs.length > 1) throw usageError("Cannot write from more than one selection");
  const { selection, recipe, sets: all, outputs } = openSelection(options);
  const { input } = options;
  const { id, inputs } = selection.content;
  if (input > inputs.length) {
    throw usageError(`Cannot use --input ${input}: the selection has ${inputs.length}`);
  }
  const sets = all.filter((set) => set.input === input - 1);
  const reads = [selection.path, ...pathsOf(all)];
  using run = openRunOn(options, sets, {}, { reads, ownReport: outputs.ownReport });
  const receipt = run.outputs.claim(options.receipt);
  // A name depends on those that earlier inputs took.
  const destinations = new Map(all.map((set) => [set, outputs.namer(set)]));
  const writer = new ReadWriter(run, (set) => destinations.get(set)!);
  for (const set of sets) writer.prepare(set);
  const [verdicts, sizes] = [readMarks(run, selection, input - 1), inputs[input - 1].batches];
  const edits = editsOf(selection, input - 1);
  const written = await write(run, sets, recipe, { verdicts, edits, sizes }, writer);
  const files = written.files.map(({ file: _file, ...outcome }) => outcome);
  writeWorkFile<Receipt>(receipt, "write", { ...written, selectionId: id, input, files });
  await run.commit();
  return usageOf(run);
}

export async function reportStage(options: StageOptions): Promise<Usage> {
  checkStage(options, []);
  const { selection, recipe, sets, outputs } = openSelection(options);
  const { id, inputs, decided, usage, options: given } = selection.content;
  const receipts = options.inputs.slice(1).map((path) => new WorkFile<Receipt>(path, "write"));
  const foreign = receipts.find(({ content }) => content.selectionId !== id);
  if (foreign) throw foreign.fault(`it was not written from ${selection.path}`);
  const written = inputs.map((_, at) => {
    const receipt = receipts.find(({ content }) => content.input === at + 1);
    if (!receipt) throw usageError(`Cannot report without the receipt of input ${at + 1}`);
    return receipt.content;
  });
  const outcomes = written.flatMap(({ files }) => files);
  const outcome = {
    ...decided,
    files: allFilesOf(sets).map((file, at) => ({ ...outcomes[at], file })),
    editsByPlace: mergeByPlace(written.map(({ editsByPlace }) => editsByPlace)),
  };
  const warnings = [...outputs.warnings ?? [], ...warningsOn(sets), ...usage.warnings];
  const asked = { ...given, output: options.output };
  const { ownReport } = outputs;
  const reads = [...options.inputs, ...pathsOf(sets)];
  using run = openRun(options, { inputBytes: 0, reads, ownReport });
  const writeReports = claimReports(run, outputs.reports);
  const report = reportOn(recipe, asked, sets, outcome, { ...usage, warnings });
  const staying = listedFiles(report).flatMap(outputsOf);
  replaceEarlierRun(run, ownReport, pathsOf(sets), staying);
  await writeReports(report, outcome);
  run.warnings = report.warnings;
  await run.commit();
  return report;
}
