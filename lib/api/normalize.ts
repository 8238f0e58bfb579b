import { indexError, readIndexFile } from "../index/file.ts";
import type { KmerShape } from "../kmer/kernels.ts";
import {
  DEFAULT_METHOD,
  METHOD_OPTIONS,
  type MethodName,
  type MethodOptions,
  METHODS,
} from "../normalize/catalog.ts";
import type { SavedIndex } from "../normalize/corpus.ts";
import { reduceExactly, reduceWithSketch, type Reduction } from "../normalize/reduce.ts";
import { parseTarget } from "../normalize/target.ts";
import { type Namer, standardNamer } from "../reads/destinations.ts";
import { type Dialect, filesOf, probeFiles, resolveInputs, spoolPipes } from "../reads/inputs.ts";
import { requireQualities } from "../reads/phred.ts";
import { ReadWriter } from "../reads/writer.ts";
import { buildReport } from "../report/build.ts";
import { commandLine } from "../report/command_line.ts";
import { REPORT_FILES, type ReportFile } from "../report/files.ts";
import type { Report } from "../report/report.ts";
import { usageError } from "../runtime/errors.ts";
import { flagOf } from "../runtime/option_kinds.ts";
import { STANDARD_STREAM } from "../runtime/outputs.ts";
import type { Tuning } from "../runtime/run.ts";
import { join } from "../std.ts";
import { checkOptions } from "./options.ts";
import { effectiveParameters, parametersFor } from "./parameters.ts";
import { type CommonOptions, openRunOn, usageOf } from "./session.ts";

/** The options of {@linkcode normalize}. */
export interface NormalizeOptions extends CommonOptions, MethodOptions {
  /** The folder for the kept reads and the reports, or `"-"` for reads on standard output. */
  output: string;
  /** One of those in `thresh normalize --help`. The default is `"cover"`. */
  method?: MethodName;
  /** The length of the words counted, 5 to 63. The default is the index's or the method's. */
  k?: number;
  /** An index of these reads, saved by {@linkcode count}. */
  index?: string;
  /** The default is gzip for each input that is compressed. */
  compress?: "none" | "gzip";
  /** Find the base or depth that keeps a share (`"30%"`), fragments (`2e6`) or bases (`"500Mb"`). */
  target?: string | number;
  /** The offset of the qualities. The default is to guess it. */
  phred?: 33 | 64;
}

export const NORMALIZE_OPTIONS: string[] = [
  ...["output", "method", "k", "stranded", "target", "index", "compress", "noNameCheck", "phred"],
  ...Object.keys(METHOD_OPTIONS),
];

/** What the drop-in commands and the tests may change. */
export interface Adaptation {
  tuning?: Partial<Tuning>;
  /** One for each input. */
  dialects?: Dialect[];
  /** Replaces the output folder's names; `reports` then replaces its reports. */
  namer?: Namer;
  reports?: ReportFile[];
}

function openSavedIndex(path: string, k: number | undefined, stranded: boolean): SavedIndex {
  const contents = readIndexFile(path);
  if (k !== undefined && contents.k !== k) {
    throw indexError(path, `it was counted with k = ${contents.k}, not ${k}`);
  }
  if (contents.stranded !== stranded) {
    throw indexError(
      path,
      `this run needs one counted ${stranded ? "with" : "without"} --stranded`,
    );
  }
  return { path, contents };
}

export async function normalizeAdapted(
  options: NormalizeOptions,
  adaptation: Adaptation,
): Promise<Report> {
  checkOptions(options, NORMALIZE_OPTIONS, ["output"]);
  const { output, method: name = DEFAULT_METHOD, index, compress, phred, noNameCheck } = options;
  const method = METHODS[name];
  const parameters = parametersFor(name, options);
  const target = options.target === undefined ? undefined : parseTarget(options.target);
  const plan = { method, parameters, target };
  const { order, minQuality = 0, sketch } = method.reading?.(parameters) ?? {};
  const quality = order === "quality" ? { phred, minQuality } : undefined;
  if (phred !== undefined && !quality) {
    throw usageError(
      "Cannot use --phred here: only --order quality and --method rock look at qualities",
    );
  }
  const sets = resolveInputs(options.inputs, adaptation.dialects);
  const stranded = Boolean(method.stranded || options.stranded);
  const saved = index === undefined ? undefined : openSavedIndex(index, options.k, stranded);
  const shape: KmerShape = { k: options.k ?? saved?.contents.k ?? method.k, stranded };

  using run = openRunOn(options, sets, adaptation.tuning);
  if (index !== undefined) run.outputs.protect(Deno.statSync(index));
  const standardReports = adaptation.namer || output === STANDARD_STREAM
    ? []
    : REPORT_FILES.map((file) => ({ ...file, path: join(output, file.path) }));
  const reports = (adaptation.reports ?? standardReports).map((file) => ({
    ...file,
    output: run.outputs.claim(file.path),
  }));
  await probeFiles(run, sets);
  if (!sketch) await spoolPipes(run, sets);
  if (quality) requireQualities(filesOf(sets));
  const writer = new ReadWriter(
    run,
    adaptation.namer ?? standardNamer(output, {
      compress,
      hasOrphans: method.makesOrphans?.(parameters) ?? false,
      reserved: REPORT_FILES.map((file) => file.path),
    }),
  );
  for (const set of sets) if (set.files.every((file) => file.path)) writer.prepare(set);

  const reading = { shape, quality, nameCheck: !noNameCheck, advises: !adaptation.namer };
  const reduction: Reduction = { run, sets, plan, reading, order, saved, writer };
  const outcome = await (sketch ? reduceWithSketch(reduction, sketch) : reduceExactly(reduction));
  const used = { ...shape, ...effectiveParameters(method, outcome.selection.parameters) };
  const flags = {
    method: name,
    ...used,
    coverage: undefined,
    phred,
    noNameCheck,
    compress,
    index,
    output,
  };
  const command = commandLine(
    sets,
    Object.entries(flags).map(([option, value]) => [flagOf(option), value]),
  );
  const report = buildReport({ name, plan, used, command, outcome, usage: usageOf(run) });
  for (const file of reports) file.output.writeText(file.render(report, outcome));
  await run.commit();
  return report;
}

/**
 * Writes a subset of the reads to a folder, with `report.json`, `report.html` and
 * `thresh_mqc.json`. No file gets its name unless the whole call succeeds.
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
 * @returns The object that is in `report.json`.
 */
export function normalize(options: NormalizeOptions): Promise<Report> {
  return normalizeAdapted(options, {});
}
