// Reads the report of an earlier run, which says what that run was: its files and its parameters.
import { inputError, readingFile } from "../runtime/errors.ts";
import { identityAt, namesIn, STANDARD_STREAM, statOf } from "../runtime/files/paths.ts";
import { readIfAllowed } from "../runtime/machine.ts";
import { isText } from "../runtime/option_kinds.ts";
import { basename, dirname, join, relative, resolve } from "../std.ts";
import {
  type FileReport,
  JSON_REPORT,
  listedFiles,
  MULTIQC_REPORT,
  type Report,
  SCHEMA,
} from "./report.ts";

export type Role = "kept" | "carried" | "dropped";

/** Every report has this, however its JSON is laid out. */
const SIGNATURE = /"command"\s*:\s*"thresh /;

export function outputsOf({ output, orphans, dropped, dropped_orphans }: FileReport): string[] {
  return [output, orphans, dropped, dropped_orphans]
    .filter(isText).filter((path) => path !== STANDARD_STREAM);
}

function isFileReport(file: FileReport): boolean {
  return isText(file?.input) && isText(file.output) &&
    [file.mates, file.orphans, file.dropped, file.dropped_orphans].every(isTextOrAbsent);
}

function isTextOrAbsent(value: unknown): boolean {
  return isText(value ?? "absent");
}

function isReport(report: Report | undefined): report is Report {
  if (report?.schema !== SCHEMA) return false;
  const { method, command, parameters, files, carried = [], folder, working_folder } = report;
  return isText(method) && isText(command) && typeof parameters?.k === "number" &&
    [folder, working_folder].every(isTextOrAbsent) &&
    [files, carried].every((list) => Array.isArray(list) && list.every(isFileReport)) &&
    files.length > 0;
}

function textOf(path: string): string {
  return readingFile(path, () => Deno.readTextFileSync(path));
}

function parse(text: string): Report | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function leadsOutside(relativePath: string): boolean {
  return /^\.\.([/\\]|$)/.test(relativePath);
}

export class SavedRun {
  readonly report: Report;
  /** With those that it carried. */
  readonly files: FileReport[];
  /** Where the run was started. */
  readonly #workingFolder: string;
  /** What the report's folder was then. */
  readonly #formerFolder: string | undefined;

  constructor(readonly path: string) {
    const report = parse(textOf(path));
    if (!isReport(report)) {
      const cause = "it is damaged, or is no report that this version of thresh can read";
      throw inputError({ file: path }, `${cause}; move it away, or remove it`);
    }
    this.report = report;
    this.files = listedFiles(report);
    const { working_folder: start, command, files } = report;
    this.#workingFolder = start ? resolve(Deno.realPathSync(dirname(path)), start) : Deno.cwd();
    // The report of an earlier thresh names no folder. Without --out1, it lies beside the reads.
    const folder = report.folder ??
      (command.includes(" --out1 ") ? undefined : dirname(files[0].output));
    this.#formerFolder = folder && resolve(this.#workingFolder, folder);
  }

  inputPath({ input }: FileReport): string {
    return resolve(this.#workingFolder, input);
  }

  /** Where a listed output is now. What was in the report's folder has moved with it. */
  outputPath(listed: string): string {
    const path = resolve(this.#workingFolder, listed);
    const inside = this.#formerFolder && relative(this.#formerFolder, path);
    return !inside || leadsOutside(inside) ? path : join(dirname(this.path), inside);
  }

  /** What each of its outputs holds, by the identities of those that exist. */
  outputs(): Map<string, Role> {
    const roles = new Map<string, Role>();
    for (const file of this.files) {
      for (const listed of outputsOf(file)) {
        const identity = identityAt(this.outputPath(listed));
        const own = "carried_with" in file ? "carried" : "kept";
        if (identity) {
          roles.set(identity, [file.output, file.orphans].includes(listed) ? own : "dropped");
        }
      }
    }
    return roles;
  }
}

/** Other programs write a `report.json` too. A damaged one of ours still has its table beside it. */
function isOurs(path: string): boolean {
  const name = basename(path);
  if (!`.${name}`.endsWith(`.${JSON_REPORT}`) || name.startsWith(".")) return false;
  if (!statOf(path)?.isFile) return false;
  return statOf(path.slice(0, -JSON_REPORT.length) + MULTIQC_REPORT) !== undefined ||
    SIGNATURE.test(readIfAllowed(path));
}

/** Whether it is anybody's report. An empty file that a workflow has left, for one, is not. */
export function isSomeReport(path: string): boolean {
  return isOurs(path) || (Boolean(statOf(path)?.isFile) && parse(textOf(path)) !== undefined);
}

export function reportPathsIn(folder: string): string[] {
  return namesIn(folder).map((name) => join(folder, name)).filter(isOurs).sort();
}

export function runsIn(folder: string): SavedRun[] {
  return reportPathsIn(folder).map((path) => new SavedRun(path));
}
