// BBNorm's files of k-mer depths: its histograms, and the peaks in them.
import type { Spectrum } from "../../../index/spectrum.ts";
import { isGzipByName } from "../../../output/destinations.ts";
import type { ReportFile } from "../../../report/files.ts";
import { sum } from "../../../runtime/units.ts";
import type { Given } from "../drop_in.ts";
import { streamOrPath } from "./files.ts";
import { isTrue, wholeAmount } from "./key_values.ts";
import { findPeaks, type PeakLimits } from "./peaks.ts";
import { formatPeaks } from "./peaks_file.ts";

type Row = [depth: number, copies: number, kmers: number];

/** By the number of columns. The first has BBNorm's spelling. */
const HEADINGS = ["#tUnique_Kmers", "#Depth\tUnique_Kmers", "#Depth\tRaw_Count\tUnique_Kmers"];
/** A table with a row for every depth ends here, as BBNorm's does. */
const HIGHEST_LISTED = 2 ** 20 - 1;

/** Depths beyond the range join its ends. */
function rowsOf(histogram: Spectrum, lowest: number, highest: number): Row[] {
  const raised = Map.groupBy(histogram, ([depth]) => Math.max(depth, lowest));
  const rows = [...raised].map(([depth, own]): Row => {
    const copies = sum(own, ([, copies]) => copies);
    return [depth, copies, Math.round(copies / (depth || 1))];
  });
  const beyond = rows.filter(([depth]) => depth >= highest);
  const last: Row = [highest, sum(beyond, (row) => row[1]), sum(beyond, (row) => row[2])];
  return beyond.length ? [...rows.slice(0, -beyond.length), last] : rows;
}

function withZeros(rows: Row[]): Row[] {
  const all = Array.from({ length: (rows.at(-1)?.[0] ?? 0) + 1 }, (_, depth): Row => [depth, 0, 0]);
  for (const row of rows) all[row[0]] = row;
  return all;
}

function histogramRenderer(given: Given, lowest: number): (histogram: Spectrum) => string {
  const columns = Number(given.choice("histcol", ["1", "2", "3"], "3"));
  const hasZeros = isTrue(given, "printzerocoverage") || columns === 1;
  const highest = wholeAmount(given, "histlen", Infinity, 1);
  return (histogram) => {
    const rows = hasZeros
      ? withZeros(rowsOf(histogram, lowest, Math.min(highest, HIGHEST_LISTED)))
      : rowsOf(histogram, lowest, highest).filter(([, , kmers]) => kmers);
    const lines = rows.map(([depth, copies, kmers]) =>
      [...[depth, copies].slice(0, columns - 1), kmers].join("\t")
    );
    return `${[HEADINGS[columns - 1], ...lines].join("\n")}\n`;
  };
}

function peaksRenderer(given: Given, lowest: number): (histogram: Spectrum) => string {
  const limits: PeakLimits = {
    height: wholeAmount(given, "minheight", 2),
    volume: wholeAmount(given, "minvolume", 5),
    width: wholeAmount(given, "minwidth", 3),
    lowest: wholeAmount(given, "minpeak", 2),
    highest: /^big$/i.test(given.get("maxpeak") ?? "")
      ? Infinity
      : wholeAmount(given, "maxpeak", Infinity),
    count: wholeAmount(given, "maxpeakcount", 10, 1),
  };
  const [k, ploidy] = [given.number("k", 31), wholeAmount(given, "ploidy", 0)];
  return (histogram) => {
    const kmers = withZeros(rowsOf(histogram, lowest, HIGHEST_LISTED)).map((row) => row[2]);
    return formatPeaks(findPeaks(kmers, limits), kmers, k, ploidy > 0 ? ploidy : undefined);
  };
}

/** The files that two words name, and what takes the histogram for them, if there are any. */
export function depthFiles(
  given: Given,
  histogramKey: string,
  peaksKey: string,
): { files: ReportFile[]; take?(histogram: Spectrum): void } {
  const lowest = isTrue(given, "zerobin") ? 0 : 1;
  let taken: Spectrum = [];
  const renderers = [
    [histogramKey, histogramRenderer(given, lowest)],
    [peaksKey, peaksRenderer(given, lowest)],
  ] as const;
  const files = renderers.filter(([key]) => given.has(key)).map(([key, render]) => ({
    path: streamOrPath(given.required(key)),
    gzip: isGzipByName(given.required(key)),
    render: () => render(taken),
  }));
  return { files, take: files.length ? (histogram) => taken = histogram : undefined };
}
