// The reports that are written beside the reads.
import { BgzfWriter } from "../input/compression/bgzf.ts";
import type { Outcome } from "../normalize/reduce.ts";
import { prefixed } from "../output/destinations.ts";
import type { Output } from "../runtime/files/output.ts";
import type { Claim } from "../runtime/files/outputs.ts";
import { identityAt } from "../runtime/files/paths.ts";
import type { Run } from "../runtime/run.ts";
import { join, relative } from "../std.ts";
import { outputsFrom } from "./earlier_runs.ts";
import { renderHtml } from "./html.ts";
import { renderMultiQc } from "./multiqc.ts";
import { HTML_REPORT, JSON_REPORT, MULTIQC_REPORT, type Report } from "./report.ts";

export interface ReportFile extends Claim {
  path: string;
  gzip?: boolean;
  /** Something large comes in pieces. */
  render(report: Report, outcome: Outcome): string | Iterable<Uint8Array>;
}

/** The JSON is first, so that it gets its name last. */
export function reportFilesIn(folder: string, name: string | undefined): ReportFile[] {
  const renderers: Record<string, ReportFile["render"]> = {
    [JSON_REPORT]: (report) => `${JSON.stringify(report, null, 2)}\n`,
    [HTML_REPORT]: renderHtml,
    [MULTIQC_REPORT]: (report) => renderMultiQc(report, folder, name),
  };
  return Object.entries(renderers).map(([file, render]) => ({
    path: join(folder, prefixed(name, file)),
    render,
    orElse: "give each sample its own --name",
    isOptional: true,
  }));
}

/** What lets a later command find the files of a report in this folder, from anywhere. */
export function whereabouts(folder: string): Pick<Report, "folder" | "working_folder"> {
  const way = relative(Deno.realPathSync(folder), Deno.cwd());
  return { folder, working_folder: way || "." };
}

/**
 * With `--force`, what the earlier run of this report wrote from the same inputs goes with it. `staying` are
 * the outputs that other jobs have already written anew.
 */
export function replaceEarlierRun(
  { outputs }: Run,
  reportPath: string | undefined,
  inputs: string[],
  staying: string[] = [],
): void {
  const identities = new Set(staying.map(identityAt));
  for (const path of reportPath ? outputsFrom(inputs, reportPath) : []) {
    if (!identities.has(identityAt(path))) outputs.retire(path);
  }
}

/** Claims them now, and returns what writes them. */
export function claimReports(
  run: Run,
  files: ReportFile[],
): (report: Report, outcome: Outcome) => Promise<void> {
  const outputs: Output[] = files.map((file) => run.outputs.claim(file.path, file));
  return async (report, outcome) => {
    for (const [at, { gzip, render }] of files.entries()) {
      using compressor = gzip ? new BgzfWriter(outputs[at]) : undefined;
      const content = render(report, outcome);
      const pieces = typeof content === "string" ? [new TextEncoder().encode(content)] : content;
      for (const piece of pieces) {
        (compressor ?? outputs[at]).write(piece);
        await run.breathe();
      }
      compressor?.end();
    }
  };
}
