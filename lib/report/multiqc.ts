// A table in MultiQC's custom-content format, with a row for each file, or one for a named run.
import { crc32 } from "node:zlib";
import { COMPRESSED_EXTENSION } from "../input/compression/formats.ts";
import { sum } from "../runtime/units.ts";
import { basename, extname, resolve } from "../std.ts";
import type { FileReport, Report } from "./report.ts";

const COUNT = { format: "{:,.0f}" };
const PERCENT = { suffix: "%", min: 0, max: 100, format: "{:,.2f}" };

/** MultiQC puts names into its page as they are. */
function harmless(name: string): string {
  return name.replace(/[^\p{L}\p{N} +-]/gu, "_");
}

function stemOf(path: string): string {
  const name = basename(path).replace(COMPRESSED_EXTENSION, "");
  return harmless(basename(name, extname(name)));
}

/**
 * MultiQC cuts names at the endings of other programs' files, and merges rows that are then alike, even those
 * of different runs. So what sets a row apart comes first.
 */
function rowsOf(
  report: Report,
  folder: string,
  name: string | undefined,
): [string, FileReport[]][] {
  const { command, kmers, files } = report;
  const run = JSON.stringify([resolve(folder), command, kmers]);
  const checksum = crc32(run).toString(16).padStart(8, "0");
  const label = harmless(name ?? basename(resolve(folder)));
  if (name !== undefined) return [[`${checksum} ${label}`, files]];
  const uses = Map.groupBy(files, ({ output }) => output);
  return files.map((file, at) => {
    const stem = stemOf(uses.get(file.output)!.length > 1 ? file.input : file.output);
    return [`${checksum} ${at + 1} ${label} ${stem}`, [file]];
  });
}

export function renderMultiQc(report: Report, folder: string, name: string | undefined): string {
  const { method, kmers, corrected, genome } = report;
  const rows = rowsOf(report, folder, name).map(([row, files]) => {
    const all = sum(files, ({ reads }) => reads.in);
    const kept = sum(files, ({ reads }) => reads.kept);
    return [row, {
      name: name && harmless(name),
      method,
      reads_in: all,
      reads_kept: kept,
      percent_kept: 100 * kept / (all || 1),
      reads_corrected: corrected && sum(files, (file) => file.corrected!.reads),
      bases_corrected: corrected && sum(files, (file) => file.corrected!.bases),
      percent_kmers: kmers.distinct ? 100 * kmers.retained! / kmers.distinct : undefined,
      percent_trusted: kmers.trusted && 100 * kmers.trusted_kept! / kmers.trusted,
      kept_coverage: genome?.kept_coverage,
    }];
  });
  const content = {
    id: "thresh",
    section_name: "thresh",
    description: "Reads kept by normalization before assembly.",
    plot_type: "table",
    pconfig: { id: "thresh_table", title: "thresh: reads kept" },
    headers: {
      ...name && { name: { title: "Name" } },
      method: { title: "Method" },
      reads_in: { title: "Reads in", ...COUNT },
      reads_kept: { title: "Reads kept", ...COUNT },
      percent_kept: { title: "Kept", ...PERCENT },
      ...corrected && {
        reads_corrected: { title: "Reads corrected", ...COUNT },
        bases_corrected: { title: "Bases corrected", ...COUNT },
      },
      ...genome && {
        kept_coverage: {
          title: "Coverage kept",
          description: "Kept bases over the genome's size, over the whole run",
          suffix: "×",
          format: "{:,.1f}",
        },
      },
      ...kmers.trusted && {
        percent_trusted: {
          title: "Trusted k-mers retained",
          description: "Distinct k-mers that are no errors, over the whole run",
          ...PERCENT,
        },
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
