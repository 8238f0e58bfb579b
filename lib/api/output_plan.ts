// From the options that say where results go, to the files that get them.
import { COMPRESSED_EXTENSION } from "../input/compression/formats.ts";
import { folderNamer, namedOutput, type Namer, type OutputFile } from "../output/destinations.ts";
import { type ReportFile, reportFilesIn } from "../report/files.ts";
import { usageError } from "../runtime/errors.ts";
import { type OutputTarget, requireDistinct } from "../runtime/files/outputs.ts";
import { STANDARD_STREAM } from "../runtime/files/paths.ts";
import { basename, join } from "../std.ts";

export interface OutputChoices {
  output?: OutputTarget;
  out1?: OutputTarget;
  out2?: OutputTarget;
  dropped?: string;
  compress?: "none" | "gzip";
}

export interface OutputPlan {
  namer: Namer;
  /** For two outputs that must stay in step: the error for a read without a mate. */
  notInStep?(why: string): Error;
  reports: ReportFile[];
  warnings?: string[];
}

const READS_EXTENSION = /\.(f(ast)?[aq]|fna)$/i;

function notInStep(why: string): Error {
  return usageError(`Cannot keep --out1 and --out2 in step: ${why}. Use --out1 alone, or -o alone`);
}

/** The kept reads' names in another folder, if they have names and those differ. */
function namesakesIn(folder: string, outputs: OutputFile[]): OutputFile[] | undefined {
  const names = outputs.flatMap(({ target }) =>
    typeof target === "string" && target !== STANDARD_STREAM && !target.startsWith("/dev/")
      ? basename(target)
      : []
  );
  if (new Set(names).size < outputs.length) return undefined;
  return outputs.map(({ gzip }, at) => ({ target: join(folder, names[at]), gzip }));
}

function withDropped(kept: Namer, dropped: Namer | undefined): Namer {
  return (set) => ({ ...kept(set), dropped: dropped?.(set) });
}

export function planOutputs(
  { output, out1, out2, dropped, compress }: OutputChoices,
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
  if (dropped === STANDARD_STREAM) throw usageError("Cannot use --dropped -: it must be a folder");
  const reserved = reports.map(({ path }) => basename(path));
  const namerFor = (folder: string | undefined): Namer | undefined =>
    folder === undefined ? undefined : folderNamer(folder, { compress, hasOrphans, reserved });
  if (folder && out1 === undefined) {
    return { namer: withDropped(namerFor(folder)!, namerFor(dropped)), reports, warnings };
  }

  const targets = [out1 ?? output!, ...out2 === undefined ? [] : [out2]];
  requireDistinct([...targets, ...reports.map(({ path }) => path)]);
  if (out2 !== undefined && hasOrphans) throw notInStep("this method may keep one mate of a pair");
  const outputs = targets.map((target) => namedOutput(target, compress));
  const namesakes = dropped === undefined ? undefined : namesakesIn(dropped, outputs);
  return {
    namer: withDropped(
      () => ({ outputs }),
      namesakes ? () => ({ outputs: namesakes }) : namerFor(dropped),
    ),
    notInStep: out2 === undefined ? undefined : notInStep,
    reports,
    warnings,
  };
}
