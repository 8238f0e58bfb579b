// The reports that are written beside the reads.
import { BgzfWriter } from "../input/compression/bgzf.ts";
import type { Outcome } from "../normalize/reduce.ts";
import { prefixed } from "../output/destinations.ts";
import type { Output } from "../runtime/files/output.ts";
import type { Claim } from "../runtime/files/outputs.ts";
import type { Run } from "../runtime/run.ts";
import { join } from "../std.ts";
import { renderHtml } from "./html.ts";
import { renderMultiQc } from "./multiqc.ts";
import type { Report } from "./report.ts";

export interface ReportFile extends Claim {
  path: string;
  gzip?: boolean;
  /** Something large comes in pieces. */
  render(report: Report, outcome: Outcome): string | Iterable<Uint8Array>;
}

export function reportFilesIn(folder: string, name: string | undefined): ReportFile[] {
  const renderers: Record<string, ReportFile["render"]> = {
    "report.json": (report) => `${JSON.stringify(report, null, 2)}\n`,
    "report.html": renderHtml,
    "thresh_mqc.json": (report) => renderMultiQc(report, folder, name),
  };
  return Object.entries(renderers).map(([file, render]) => ({
    path: join(folder, prefixed(name, file)),
    render,
    orElse: "give each sample its own --name",
    isOptional: true,
  }));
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
