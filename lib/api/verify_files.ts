// Which files `verify` compares. The report of a run says which are its kept reads, and how it took its inputs.
import { COMPRESSED_EXTENSION } from "../input/compression/formats.ts";
import { allFilesOf, filesOf, type Input, type ReadSet } from "../input/inputs.ts";
import { someOf } from "../input/warnings.ts";
import { plainName, prefixed, withTag } from "../output/destinations.ts";
import { type FileReport, JSON_REPORT } from "../report/report.ts";
import { runsIn, SavedRun } from "../report/saved.ts";
import { inputError, readingFile, usageError } from "../runtime/errors.ts";
import { identityAt, isFolder, STANDARD_STREAM, statOf } from "../runtime/files/paths.ts";
import { basename, dirname, join } from "../std.ts";
import { findInputs } from "./find_inputs.ts";

/** What else people keep beside their reads. */
export const NOT_READS: RegExp = /^\.|\.(json|html|log|idx|thresh|md5|fai|gzi|tsv|csv|ok)$/i;

/** For another tool's folder. A link beside its file is no more reads. */
function readsIn(folder: string): string[] {
  const paths = readingFile(folder, () => [...Deno.readDirSync(folder)])
    .filter(({ isDirectory, name }) => !isDirectory && !NOT_READS.test(name))
    .map(({ name }) => join(folder, name)).sort();
  if (!paths.length) throw inputError({ file: folder }, "the folder holds no reads");
  return [...Map.groupBy(paths, (path) => identityAt(path) ?? path).values()].map(([path]) => path);
}

/** Tells the outputs of carried files by their names. */
function carriedTest(carry: string[]): (path: string) => boolean {
  const names = carry.length ? filesOf(findInputs(carry).sets).map((file) => plainName(file)) : [];
  const outputs = new Set(names.flatMap((name) => [name, withTag(name, "orphans")]));
  return (path) => outputs.has(basename(path).replace(COMPRESSED_EXTENSION, ""));
}

/** Undefined for a folder without reports. */
function runIn(folder: string, name: string | undefined, inputs: ReadSet[]): SavedRun | undefined {
  if (name !== undefined) return new SavedRun(join(folder, prefixed(name, JSON_REPORT)));
  const runs = runsIn(folder);
  if (runs.length < 2) return runs[0];
  const given = new Set(allFilesOf(inputs).flatMap(({ identity }) => identity ?? []));
  const own = runs.filter((run) =>
    run.files.some((file) => given.has(identityAt(run.inputPath(file))!))
  );
  if (own.length === 1) return own[0];
  const reports = someOf(runs.map(({ path }) => basename(path)));
  throw usageError(
    `Cannot tell which run in ${folder} to check: it has ${reports}. Pick one with --name`,
  );
}

function keptBy(run: SavedRun): Input[] {
  function locate(listed: string): string {
    const path = run.outputPath(listed);
    if (listed !== STANDARD_STREAM && statOf(path)?.isFile) return path;
    const fact = listed === STANDARD_STREAM
      ? "its reads went to a stream"
      : `it lists ${path}, which is not there`;
    throw inputError({ file: run.path }, `${fact}; give the files of kept reads after --kept`);
  }
  const { files } = run.report;
  const byOutput = Map.groupBy(
    files.filter(({ layout }) => layout !== "mate2"),
    ({ output }) => output,
  );
  const kept = [...byOutput].map(([output, own]): Input => {
    if (own[0].layout === "mate1" && own[0].mates) {
      return { mates: [locate(output), locate(own[0].mates)] };
    }
    return own.every(({ layout }) => layout === "single")
      ? { single: locate(output) }
      : locate(output);
  });
  const orphans = new Set(files.flatMap(({ orphans }) => orphans ?? []));
  return [...kept, ...[...orphans].map((listed) => ({ single: locate(listed) }))];
}

/** The kept reads that the paths of `--kept` stand for, and the runs that wrote them. */
export function findKept(
  paths: string[],
  name: string | undefined,
  inputs: ReadSet[],
  carry: string[],
): { runs: SavedRun[]; inputs: Input[] } {
  const isCarried = carriedTest(carry);
  const runs = new Set<SavedRun>();
  const { folders = [], files = [] } = Object.groupBy(
    paths,
    (path) => isFolder(path) ? "folders" : "files",
  );
  const kept = folders.flatMap((folder) => {
    const run = runIn(folder, name, inputs);
    if (!run) return readsIn(folder).filter((path) => !isCarried(path));
    runs.add(run);
    return keptBy(run);
  });
  for (const [folder, own] of Map.groupBy(files, (path) => dirname(path))) {
    const beside = runsIn(folder).map((run) => ({ run, roles: run.outputs() }));
    for (const path of own.filter((path) => !isCarried(path))) {
      const identity = identityAt(path)!;
      const { run, roles } = beside.find(({ roles }) => roles.has(identity)) ?? {};
      if (run) runs.add(run);
      if (roles?.get(identity) !== "carried") kept.push(path);
    }
  }
  return { runs: [...runs], inputs: kept };
}

/** Inputs that no flag has placed are taken as the runs took them. Those that they carried are left out. */
export function layOutAsReported(sets: ReadSet[], runs: SavedRun[]): ReadSet[] {
  const open = new Map(
    sets.filter(({ isFlagged }) => !isFlagged).map((set) => [set.files[0].identity, set]),
  );
  const absorbed = new Set<ReadSet | undefined>();
  for (const run of runs) {
    const setOf = (file: FileReport): ReadSet | undefined =>
      open.get(identityAt(run.inputPath(file)) ?? "");
    for (const file of run.report.carried ?? []) absorbed.add(setOf(file));
    run.report.files.forEach((file, at, files) => {
      const set = setOf(file);
      const second = file.layout === "mate1" && files[at + 1] && setOf(files[at + 1]);
      if (set && second) {
        Object.assign(set, {
          layout: "split",
          isFlagged: true,
          files: [set.files[0], second.files[0]],
        });
        absorbed.add(second);
      } else if (set && (file.layout === "single" || file.layout === "interleaved")) {
        Object.assign(set, { layout: file.layout, isFlagged: true });
      }
    });
  }
  const left = sets.filter((set) => !absorbed.has(set));
  return left.length ? left : sets;
}
