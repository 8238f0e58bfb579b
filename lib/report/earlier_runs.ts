// What the reports of earlier runs mean for a new one: which files are another sample's, and which are
// left over from the run that it replaces.
import { identityAt, statOf } from "../runtime/files/paths.ts";
import { dirname, relative } from "../std.ts";
import { isSomeReport, leadsOutside, outputsOf, reportPathsIn, SavedRun } from "./saved.ts";

/**
 * Makes the guard's test for another run's reads. It looks at the reports beside a file, and beside
 * `ownReport`, which this run replaces.
 */
export function takenTest(ownReport: string | undefined): (path: string) => string | undefined {
  const ownIdentity = ownReport && identityAt(ownReport);
  const seenFolders = new Set<string>();
  const reportByOutput = new Map<string, string>();
  function lookIn(folder: string): void {
    if (seenFolders.has(folder)) return;
    seenFolders.add(folder);
    for (const path of reportPathsIn(folder).filter((path) => identityAt(path) !== ownIdentity)) {
      for (const identity of new SavedRun(path).outputs().keys()) {
        reportByOutput.set(identity, reportByOutput.get(identity) ?? path);
      }
    }
  }
  return (path) => {
    [path, Deno.realPathSync(path), ownReport ?? path].map((own) => dirname(own)).forEach(lookIn);
    const report = reportByOutput.get(identityAt(path)!);
    return report && `it holds another run's reads, as ${report} says. ` +
        "To keep both, give this run a folder of its own, or another file name with --out1. " +
        "To replace that run, remove its report";
  };
}

/** Through whatever links. */
function liesIn(folder: string, path: string): boolean {
  return !leadsOutside(relative(Deno.realPathSync(folder), Deno.realPathSync(dirname(path))));
}

/** The files in its own folder that the run with this report wrote from these inputs, and from no others. */
export function outputsFrom(inputs: string[], reportPath: string): string[] {
  if (!isSomeReport(reportPath)) return [];
  const run = new SavedRun(reportPath);
  const identities = new Set(inputs.flatMap((path) => identityAt(path) ?? []));
  const { same = [], other = [] } = Object.groupBy(
    run.files,
    (file) => identities.has(identityAt(run.inputPath(file))!) ? "same" : "other",
  );
  const listed = new Set(same.flatMap(outputsOf)).difference(new Set(other.flatMap(outputsOf)));
  return [...listed].map((path) => run.outputPath(path))
    .filter((path) => statOf(path)?.isFile && liesIn(dirname(reportPath), path));
}
