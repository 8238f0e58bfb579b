import { distinctKmers } from "../index/spectrum.ts";
import type { ReadFile } from "../input/files/read_file.ts";
import type { ReadSet } from "../input/inputs.ts";
import { someOf } from "../input/warnings.ts";
import { contigLength } from "../normalize/islands/rule.ts";
import type { Recipe } from "../normalize/method.ts";
import {
  FIRST_ONLY,
  KEPT_MARKS,
  NO_KMERS,
  ONLY_COUNTED,
  REDUNDANT,
  SECOND_ONLY,
  SMALL_ISLAND,
  TOO_SHALLOW,
  TOO_UNEVEN,
} from "../normalize/passes/marks.ts";
import type { Outcome } from "../normalize/reduce.ts";
import type { FileOutcome } from "../output/writer.ts";
import { formatCount, sum } from "../runtime/units.ts";
import { hintFor, WHY_NO_QUOTA, whyNothingKept } from "./hints.ts";
import type { FileReport, Report, Usage } from "./report.ts";
import { sampleOf } from "./sample.ts";

export interface ReportSources {
  recipe: Recipe;
  used: object;
  command: string;
  name: string | undefined;
  place: Pick<Report, "folder" | "working_folder"> | undefined;
  sets: ReadSet[];
  outcome: Outcome;
  usage: Usage;
}

const WHY_NO_SPECTRUM = "a sketch does not keep the counts";

export function snakeCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

function layoutsOf(sets: ReadSet[]): Map<ReadFile, FileReport["layout"]> {
  return new Map(
    sets.flatMap(({ layout, files }) =>
      files.map((file, side) => [file, layout !== "split" ? layout : side ? "mate2" : "mate1"])
    ),
  );
}

function fileReport(
  { file, output, mates, orphans, dropped, reads, bases }: FileOutcome,
  layout?: FileReport["layout"],
): FileReport {
  return {
    input: file.label,
    layout,
    by_names: file.byNames || undefined,
    output,
    mates,
    orphans: orphans ?? null,
    dropped: dropped?.output,
    dropped_orphans: dropped?.orphans,
    format: file.isBam ? "bam" : file.format ?? null,
    compression: file.compression ?? null,
    reads,
    bases,
  };
}

/** An empty input has its own warning. */
function emptyOutputWarnings(files: FileOutcome[]): string[] {
  const shares = files.filter(({ reads }) => reads.in).flatMap((file) => {
    const { output, orphans, reads: { kept }, orphaned } = file;
    return orphans
      ? [{ path: output, reads: kept - orphaned }, { path: orphans, reads: orphaned }]
      : [{ path: output, reads: kept }];
  });
  const empty = [...Map.groupBy(shares, ({ path }) => path)]
    .filter(([, own]) => !sum(own, ({ reads }) => reads)).map(([path]) => path);
  if (!empty.length) return [];
  const subject = empty.length > 1
    ? `${formatCount(empty.length)} outputs got no reads: ${someOf(empty)}`
    : `${empty[0]} got no reads`;
  return [`${subject}; leave empty files out of an assembler's input, as SPAdes refuses them`];
}

export function buildReport(
  { recipe, used, command, name, place, sets, outcome, usage }: ReportSources,
): Report {
  const { parameters, findings, valley, searched, errors, trusted, islands } = outcome;
  const { totals, markCounts, exact, inputKinds = [] } = outcome;
  const { files = [], carried } = Object.groupBy(
    outcome.files,
    ({ carriedWith }) => carriedWith === undefined ? "files" : "carried",
  );
  const { correction, reading } = recipe;
  const layouts = layoutsOf(sets);
  const kinds = new Map(
    sets.flatMap(({ files }, at) => files.map((file) => [file, inputKinds[at]])),
  );
  const hasLong = inputKinds.some((kind) => kind !== "short");
  const { schema, version, ...costs } = usage;
  const kept = sum(KEPT_MARKS, (mark) => markCounts[mark]);
  const bases = {
    in: sum(files, (file) => file.bases.in),
    kept: sum(files, (file) => file.bases.kept),
  };
  const sample = sampleOf(exact?.genome ?? { reason: WHY_NO_SPECTRUM }, bases, recipe.genomeSize);
  const report: Report = {
    schema,
    version,
    method: recipe.name,
    name,
    parameters: Object.fromEntries(
      Object.entries(used).map(([option, value]) => [snakeCase(option), value]),
    ),
    command,
    ...place,
    fragments: {
      in: totals.fragments - markCounts[ONLY_COUNTED],
      kept,
      redundant: markCounts[REDUNDANT],
      too_shallow: markCounts[TOO_SHALLOW],
      too_uneven: markCounts[TOO_UNEVEN],
      no_kmers: markCounts[NO_KMERS],
      in_small_islands: islands && markCounts[SMALL_ISLAND],
      orphans: markCounts[FIRST_ONLY] + markCounts[SECOND_ONLY],
      forced: findings.forced,
      lower_bound: findings.lowerBound,
    },
    bases,
    ...sample,
    corrected: correction && {
      reads: sum(files, ({ corrected }) => corrected.reads),
      bases: sum(files, ({ corrected }) => corrected.bases),
    },
    kmers: {
      total: totals.kmers,
      distinct: exact ? distinctKmers(exact.spectrum) : null,
      retained: exact?.retained ?? null,
      errors: errors?.judged,
      errors_gone: errors?.gone,
      trusted: trusted?.all,
      trusted_kept: trusted && trusted.all - trusted.gone,
      in_small_islands: islands?.goneKmers,
    },
    linking_overlap: islands && contigLength(islands.leastRun, reading.shape.k),
    quotas_met: findings.quotasMet ?? false,
    quotas_trusted_only: findings.quotasMet && errors ? true : undefined,
    auto_min_abundance: recipe.parameters.minAbundance === "auto" ? valley : undefined,
    auto_quota: hasLong && recipe.parameters.quota === undefined && parameters.quota !== undefined
      ? { value: 0, reason: WHY_NO_QUOTA }
      : undefined,
    target: searched === undefined ? undefined : {
      ...recipe.target!,
      parameter: snakeCase(searched),
      value: parameters[searched] as number,
    },
    within_target: outcome.keepsAll ? recipe.target : undefined,
    sketch: exact ? undefined : { false_positive_rate: outcome.falsePositiveRate! },
    hint: recipe.target ? undefined : hintFor(recipe.method, outcome, kept),
    files: files.map((own) => ({
      ...fileReport(own, layouts.get(own.file)),
      read_kind: recipe.method.forLongReads && kinds.get(own.file),
      phred: reading.quality && own.file.phred,
      corrected: correction && own.corrected,
    })),
    carried: carried?.map((own) => ({ ...fileReport(own), carried_with: own.carriedWith! })),
    index_bytes: exact?.indexBytes ?? null,
    ...costs,
    warnings: [
      ...costs.warnings,
      ...totals.reads && !kept
        ? [`No read was kept: ${whyNothingKept(outcome, recipe)}`]
        : emptyOutputWarnings(files),
    ],
  };
  // Drops the keys that do not apply, so that the object equals its file.
  return JSON.parse(JSON.stringify(report));
}
