import { readIndexFile, type SavedIndex } from "../index/file.ts";
import { indexError } from "../index/head.ts";
import {
  allFilesOf,
  type Dialect,
  filesOf,
  pathsOf,
  probeFiles,
  spoolPipes,
  writtenSets,
} from "../input/inputs.ts";
import { decideLayouts } from "../input/layout/decide.ts";
import { requireQualities } from "../input/packing/phred.ts";
import { METHOD_OPTIONS } from "../normalize/catalog.ts";
import { reduce } from "../normalize/reduce.ts";
import { reduceWithSketch } from "../normalize/sketch/sketch.ts";
import { requirePairs } from "../output/destinations.ts";
import { ReadWriter } from "../output/writer.ts";
import { claimReports, replaceEarlierRun } from "../report/files.ts";
import type { Report } from "../report/report.ts";
import { ThreshError } from "../runtime/errors.ts";
import type { Run, Tuning } from "../runtime/run.ts";
import { findInputs } from "./find_inputs.ts";
import { checkOptions, OUTPUT_TARGET } from "./options.ts";
import {
  type OutputPlan,
  planOutputs,
  requireFolderToCarry,
  requireRoomToCarry,
} from "./output_plan.ts";
import { type NormalizeOptions, recipeFor, reportOn, type StandIn } from "./recipe.ts";
import { openRunOn, usageOf } from "./session.ts";

export const NORMALIZE_OPTIONS: string[] = [
  ...["output", "method", "k", "stranded", "target", "index", "compress", "noNameCheck", "phred"],
  ...["out1", "out2", "dropped", "carry", "name", "correct", "minContig", "genomeSize"],
  ...Object.keys(METHOD_OPTIONS),
];

/** What `correct`, the drop-in commands and the tests may change. */
export interface Adaptation {
  tuning?: Partial<Tuning>;
  /** One for each input. */
  dialects?: Dialect[];
  /** In place of the options that say where results go. Each path is then taken as it is given. */
  outputs?: OutputPlan;
  /** Other files that the command reads, such as lists. */
  reads?: string[];
  standIn?: StandIn;
  /** Runs before any read is counted. */
  start?(run: Run): Promise<void>;
  /** In place of `NORMALIZE_OPTIONS`. */
  allowed?: string[];
}

function openSavedIndex(path: string, k: number | undefined, stranded: boolean): SavedIndex {
  const saved = readIndexFile(path);
  if (k !== undefined && saved.k !== k) {
    throw indexError(path, `it was counted with k = ${saved.k}, not ${k}`);
  }
  if (saved.stranded === stranded) return saved;
  throw indexError(path, `this run needs one counted ${stranded ? "with" : "without"} --stranded`);
}

/** A number this small is more likely a depth, as in BBNorm, than a number of fragments. */
const HIGHEST_LIKELY_DEPTH = 1000;

function depthAdvice({ target }: NormalizeOptions): string[] {
  const isLikelyDepth = /^\d+$/.test(String(target)) && Number(target) <= HIGHEST_LIKELY_DEPTH;
  const advice = `for a depth, write --target ${target}x`;
  return isLikelyDepth ? [`--target ${target} means ${target} reads or pairs; ${advice}`] : [];
}

async function reduceAndReport(
  options: NormalizeOptions,
  adaptation: Adaptation,
): Promise<Report> {
  checkOptions(options, adaptation.allowed ?? NORMALIZE_OPTIONS, [], { output: OUTPUT_TARGET });
  const { index } = options;
  const isAsGiven = adaptation.outputs !== undefined;
  const asked = recipeFor(options, { standIn: adaptation.standIn, passesQualitiesOn: !isAsGiven });
  const { sets: given, loose } = findInputs(options.inputs, {
    carry: options.carry,
    output: options.output,
    dialects: adaptation.dialects,
    refusesFolders: isAsGiven,
  });
  const { stranded } = asked.reading.shape;
  const saved = index === undefined ? undefined : openSavedIndex(index, options.k, stranded);
  const recipe = saved
    ? { ...asked, reading: { ...asked.reading, shape: { k: saved.k, stranded } } }
    : asked;
  const outputs = adaptation.outputs ?? planOutputs(options, recipe.hasOrphans);
  if (loose.length) requireFolderToCarry(options, loose);
  const namer = outputs.notInStep
    ? requirePairs(writtenSets(given), outputs.namer, outputs.notInStep)
    : outputs.namer;

  const all = [...given, ...loose];
  const reads = [...adaptation.reads ?? [], ...index === undefined ? [] : [index]];
  using run = openRunOn(options, all, adaptation.tuning, { reads, ownReport: outputs.ownReport });
  run.warnings.push(...outputs.warnings ?? [], ...depthAdvice(options));
  if (filesOf(all).some((file) => !file.path)) {
    for (const folder of outputs.folders ?? []) run.outputs.watch(folder);
  }
  const writeReports = claimReports(run, outputs.reports);
  replaceEarlierRun(run, outputs.ownReport, pathsOf(all));
  await probeFiles(run, all);
  await adaptation.start?.(run);
  if (!recipe.sketch) await spoolPipes(run, all);
  const sets = isAsGiven ? given : await decideLayouts(run, given, {
    findsMates: true,
    nameCheck: recipe.reading.nameCheck,
    loose,
    requireRoom: (carried, sets) => requireRoomToCarry(options, carried, sets),
  });
  if (recipe.order === "quality") requireQualities(filesOf(sets));
  const writer = new ReadWriter(run, namer);
  for (const set of writtenSets(sets)) {
    if (allFilesOf([set]).every((file) => file.path)) writer.prepare(set);
  }

  const outcome = recipe.sketch
    ? await reduceWithSketch(run, sets, recipe, writer)
    : await reduce(run, sets, recipe, saved, writer);
  const report = reportOn(recipe, options, sets, outcome, usageOf(run));
  await writeReports(report, outcome);
  run.warnings = report.warnings;
  await run.commit();
  return report;
}

export async function normalizeAdapted(
  options: NormalizeOptions,
  adaptation: Adaptation,
): Promise<Report> {
  try {
    return await reduceAndReport(options, adaptation);
  } catch (error) {
    if (error instanceof ThreshError && error.code === "target") {
      error.message = [error.message, ...depthAdvice(options)].join(". ");
    }
    // Whoever reads the other end must not wait for ever, or take a part for the whole.
    for (const target of [options?.output, options?.out1, options?.out2]) {
      if (target instanceof WritableStream) target.abort(error).catch(() => {});
    }
    throw error;
  }
}

/**
 * Writes a subset of the reads to a folder, with `report.json`, `report.html` and
 * `thresh_mqc.json`. No file gets its name unless the whole call succeeds. A stream is closed
 * if it does, and aborted if not.
 *
 * @example
 * ```ts
 * import { normalize } from "@thresh/thresh";
 * import { assert } from "@std/assert";
 *
 * const output = await Deno.makeTempDir();
 * const report = await normalize({
 *   inputs: [{ mates: ["testdata/reads_1.fq.gz", "testdata/reads_2.fq.gz"] }],
 *   output,
 *   method: "cover",
 * });
 * assert(report.fragments.kept < report.fragments.in);
 * assert(report.kmers.retained === report.kmers.distinct);
 * await Deno.remove(output, { recursive: true });
 * ```
 *
 * @example From the body of a response into a stream
 * ```ts
 * import { normalize } from "@thresh/thresh";
 * import { assertEquals } from "@std/assert";
 * import { toText } from "@std/streams";
 *
 * // As `await fetch(url)` would give it.
 * const response = new Response(await Deno.readFile("testdata/reads_1.fq.gz"));
 * const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>();
 * const [report, text] = await Promise.all([
 *   normalize({ inputs: [response.body!], output: writable, method: "winnow" }),
 *   toText(readable),
 * ]);
 * assertEquals(text.trimEnd().split("\n").length, 4 * report.fragments.kept);
 * ```
 *
 * @returns The object that is in `report.json`.
 */
export function normalize(options: NormalizeOptions): Promise<Report> {
  return normalizeAdapted(options, {});
}
