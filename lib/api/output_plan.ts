// From the options that say where results go, to the files that get them.
import { COMPRESSED_EXTENSION } from "../reads/compression/formats.ts";
import { folderNamer, namedOutput, type Namer } from "../reads/destinations.ts";
import type { ReadSet } from "../reads/inputs.ts";
import { type ReportFile, reportFilesIn } from "../report/files.ts";
import { usageError } from "../runtime/errors.ts";
import { STANDARD_STREAM } from "../runtime/output.ts";
import type { OutputTarget } from "../runtime/outputs.ts";
import { basename, normalize } from "../std.ts";

export interface OutputChoices {
  output?: OutputTarget;
  out1?: OutputTarget;
  out2?: OutputTarget;
  compress?: "none" | "gzip";
}

export interface OutputPlan {
  namer: Namer;
  reports: ReportFile[];
  warnings?: string[];
}

const READS_EXTENSION = /\.(f(ast)?[aq]|fna)$/i;

function notInStep(why: string): Error {
  return usageError(`Cannot keep --out1 and --out2 in step: ${why}. Use --out1 alone, or -o alone`);
}

function requirePairs(sets: ReadSet[], hasOrphans: boolean): void {
  if (hasOrphans) throw notInStep("this method may keep one mate of a pair");
  for (const set of sets) {
    if (set.layout === "single") throw notInStep(`${set.files[0].label} is given as single reads`);
    set.dialect = {
      needsMates: true,
      lacksMate: (label, record) => notInStep(`record ${record} of ${label} has no mate`),
    };
  }
}

export function planOutputs(
  { output, out1, out2, compress }: OutputChoices,
  sets: ReadSet[],
  hasOrphans: boolean,
): OutputPlan {
  if (out2 !== undefined && out1 === undefined) {
    throw usageError("Cannot use --out2 without --out1");
  }
  if (output === undefined && out1 === undefined) {
    throw usageError("Cannot start without -o or --out1");
  }
  const folder = typeof output === "string" && output !== STANDARD_STREAM ? output : undefined;
  if (output !== undefined && !folder && out1 !== undefined) {
    throw usageError("Cannot send the reads both to --out1 and to -o, which must then be a folder");
  }
  const reports = folder ? reportFilesIn(folder) : [];
  const warnings = folder && (COMPRESSED_EXTENSION.test(folder) || READS_EXTENSION.test(folder))
    ? [`-o ${folder} names a folder; to name the files of reads, use --out1 and --out2`]
    : [];
  if (folder && out1 === undefined) {
    const reserved = reports.map(({ path }) => basename(path));
    return { namer: folderNamer(folder, { compress, hasOrphans, reserved }), reports, warnings };
  }

  const targets = [out1 ?? output!, ...out2 === undefined ? [] : [out2]];
  const places = [...targets, ...reports.map(({ path }) => path)]
    .map((target) => typeof target === "string" ? normalize(target) : target);
  const twice = places.find((place, at) => places.indexOf(place) < at);
  if (twice) {
    throw usageError(
      `Cannot write two results to ${typeof twice === "string" ? twice : "one stream"}`,
    );
  }
  if (out2 !== undefined) requirePairs(sets, hasOrphans);
  const outputs = targets.map((target) => namedOutput(target, compress));
  return { namer: () => ({ outputs }), reports, warnings };
}
