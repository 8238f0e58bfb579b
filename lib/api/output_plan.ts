// From the options that say where results go, to the files that get them.
import { COMPRESSED_EXTENSION } from "../input/compression/formats.ts";
import { filesOf, type ReadSet } from "../input/inputs.ts";
import {
  folderNamer,
  formatByName,
  namedOutput,
  type Namer,
  type OutputFile,
} from "../output/destinations.ts";
import { type ReportFile, reportFilesIn } from "../report/files.ts";
import { usageError } from "../runtime/errors.ts";
import { type OutputTarget, requireDistinct } from "../runtime/files/outputs.ts";
import { STANDARD_STREAM } from "../runtime/files/paths.ts";
import { isText } from "../runtime/option_kinds.ts";
import { basename, dirname, join } from "../std.ts";

export interface OutputChoices {
  output?: OutputTarget;
  out1?: OutputTarget;
  out2?: OutputTarget;
  dropped?: string;
  name?: string;
  compress?: "none" | "gzip";
}

export interface OutputPlan {
  namer: Namer;
  /** For two outputs that must stay in step: the error for a read without a mate. */
  notInStep?(why: string): Error;
  reports: ReportFile[];
  /** The JSON among them, which says what the run is. */
  ownReport?: string;
  warnings?: string[];
  /** Those that get reads. */
  folders?: string[];
}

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
  return outputs.map((output, at) => ({ ...output, target: join(folder, names[at]) }));
}

function withDropped(kept: Namer, dropped: Namer | undefined): Namer {
  return (set) => ({ ...kept(set), dropped: dropped?.(set) });
}

/** For files that were found to be index reads by their names. */
function carriedAdvice(carried: ReadSet[]): string {
  const found = filesOf(carried).find(({ byNames }) => byNames);
  return found
    ? `. ${found.label} is carried, as it holds UMI or index reads; leave it out, or give it after --single`
    : "";
}

export function requireFolderToCarry({ output }: OutputChoices, carried: ReadSet[]): void {
  if (isText(output) && output !== STANDARD_STREAM) return;
  throw usageError(
    `Cannot use --carry without -o DIR: its reads go to that folder${carriedAdvice(carried)}`,
  );
}

/** A carried file is written alone, so it is in step only with an output of one input's reads. */
export function requireRoomToCarry(
  choices: OutputChoices,
  carried: ReadSet[],
  sets: ReadSet[],
): void {
  requireFolderToCarry(choices, carried);
  if (choices.out1 === undefined || sets.length === 1) return;
  throw usageError(
    "Cannot keep --carry in step with --out1, which joins several inputs. Use -o alone" +
      carriedAdvice(carried),
  );
}

export function planOutputs(
  { output, out1, out2, dropped, name, compress }: OutputChoices,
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
  if (name !== undefined && !folder) {
    throw usageError("Cannot use --name without -o DIR: it names the reports in that folder");
  }
  const reports = folder ? reportFilesIn(folder, name) : [];
  const warnings = folder && (COMPRESSED_EXTENSION.test(folder) || formatByName(folder))
    ? [`-o ${folder} names a folder; to name the files of reads, use --out1 and --out2`]
    : [];
  if (dropped === STANDARD_STREAM) throw usageError("Cannot use --dropped -: it must be a folder");
  const reserved = reports.map(({ path }) => basename(path));
  const naming = { compress, hasOrphans, reserved, name };
  const namerFor = (folder: string | undefined): Namer | undefined =>
    folder === undefined ? undefined : folderNamer(folder, naming);
  const parents = [out1, out2].filter(isText).map((path) => dirname(path));
  const folders = [folder, dropped, ...parents].filter(isText);
  const plan = { reports, ownReport: reports[0]?.path, warnings, folders };
  if (folder && out1 === undefined) {
    return { ...plan, namer: withDropped(namerFor(folder)!, namerFor(dropped)) };
  }

  const targets = [out1 ?? output!, ...out2 === undefined ? [] : [out2]];
  requireDistinct([...targets, ...reports.map(({ path }) => path)]);
  if (out2 !== undefined && hasOrphans) throw notInStep("this method may keep one mate of a pair");
  const outputs = targets.map((target) => namedOutput(target, compress));
  const namesakes = dropped === undefined ? undefined : namesakesIn(dropped, outputs);
  // Orphans stay in place in these outputs, and so must what is carried with them.
  const taken = [...reserved, ...targets.filter(isText).map((path) => basename(path))];
  const namerOf = (outputs: OutputFile[], folder: string | undefined): Namer => {
    const beside = folder && folderNamer(folder, { ...naming, hasOrphans: false, reserved: taken });
    return (set) => ({ outputs, carried: beside ? beside({ ...set, files: [] }).carried : [] });
  };
  return {
    ...plan,
    namer: withDropped(
      namerOf(outputs, folder),
      namesakes ? namerOf(namesakes, dropped) : namerFor(dropped),
    ),
    notInStep: out2 === undefined ? undefined : notInStep,
  };
}
