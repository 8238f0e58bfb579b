// The reports that are written beside the reads.
import type { Outcome } from "../normalize/reduce.ts";
import { join } from "../std.ts";
import { renderHtml } from "./html.ts";
import { renderMultiQc } from "./multiqc.ts";
import type { Report } from "./report.ts";

export interface ReportFile {
  path: string;
  render(report: Report, outcome: Outcome): string;
}

export function reportFilesIn(folder: string): ReportFile[] {
  return [
    {
      path: join(folder, "report.json"),
      render: (report) => `${JSON.stringify(report, null, 2)}\n`,
    },
    { path: join(folder, "report.html"), render: renderHtml },
    { path: join(folder, "thresh_mqc.json"), render: (report) => renderMultiQc(report, folder) },
  ];
}
