// A table in MultiQC's custom-content format, with a row for each file.
import { crc32 } from "node:zlib";
import { basename, resolve } from "../std.ts";
import type { Report } from "./report.ts";

const COUNT = { format: "{:,.0f}" };
const PERCENT = { suffix: "%", min: 0, max: 100, format: "{:,.2f}" };

/** MultiQC puts names into its page as they are. */
function harmless(name: string): string {
  return name.replace(/[^\p{L}\p{N} .+-]/gu, "_");
}

/** MultiQC merges rows of one name, even those of different runs. It may also cut a name at a dot. */
function runLabel({ command, kmers }: Report, folder: string): string {
  const checksum = crc32(JSON.stringify([resolve(folder), command, kmers]));
  const name = harmless(basename(resolve(folder))).replaceAll(".", "_");
  return `${name}-${checksum.toString(16).padStart(8, "0")}`;
}

export function renderMultiQc(report: Report, folder: string): string {
  const { method, files, kmers } = report;
  const label = runLabel(report, folder);
  const names = files.map(({ output }) => harmless(basename(output)));
  const uses = Map.groupBy(names, (name) => name);
  const rows = files.map(({ input, reads, corrected }, at) => {
    const name = uses.get(names[at])!.length > 1
      ? `${at + 1} ${harmless(basename(input))}`
      : names[at];
    return [`${label} ${name}`, {
      method,
      reads_in: reads.in,
      reads_kept: reads.kept,
      percent_kept: 100 * reads.kept / (reads.in || 1),
      reads_corrected: corrected?.reads,
      bases_corrected: corrected?.bases,
      percent_kmers: kmers.distinct ? 100 * kmers.retained! / kmers.distinct : undefined,
    }];
  });
  const content = {
    id: "thresh",
    section_name: "thresh",
    description: "Reads kept by normalization before assembly.",
    plot_type: "table",
    pconfig: { id: "thresh_table", title: "thresh: reads kept" },
    headers: {
      method: { title: "Method" },
      reads_in: { title: "Reads in", ...COUNT },
      reads_kept: { title: "Reads kept", ...COUNT },
      percent_kept: { title: "Kept", ...PERCENT },
      ...report.corrected && {
        reads_corrected: { title: "Reads corrected", ...COUNT },
        bases_corrected: { title: "Bases corrected", ...COUNT },
      },
      percent_kmers: {
        title: "K-mers retained",
        description: "Distinct k-mers, over the whole run",
        ...PERCENT,
      },
    },
    data: Object.fromEntries(rows),
  };
  return `${JSON.stringify(content, null, 2)}\n`;
}
