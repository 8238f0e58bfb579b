// BBNorm's files of depths: its histograms of k-mers and of reads, and the peaks in the first.
import type { Spectrum } from "../../../index/spectrum.ts";
import type { Takers } from "../../../normalize/methods/bbnorm/bbnorm.ts";
import { readDepthsOf } from "./by_depth.ts";
import { isGzipByName } from "../../../output/destinations.ts";
import type { ReportFile } from "../../../report/files.ts";
import { sum } from "../../../runtime/units.ts";
import type { Given } from "../drop_in.ts";
import { streamOrPath } from "./files.ts";
import { isTrue, wholeAmount } from "./key_values.ts";
import { findPeaks, type PeakLimits } from "./peaks.ts";
import { formatPeaks } from "./peaks_file.ts";

/** Copies and k-mers, or reads and bases. */
type Row = [depth: number, number, number];

/** By the number of columns. The first has BBNorm's spelling. */
const HEADINGS = ["#tUnique_Kmers", "#Depth\tUnique_Kmers", "#Depth\tRaw_Count\tUnique_Kmers"];
const READS_HEADING = "#Depth\tReads\tBases";
/** A table with a row for every depth ends here, as BBNorm's does. */
const HIGHEST_LISTED = 2 ** 20 - 1;

/** Depths beyond the highest join it. */
function capped(rows: Row[], highest: number): Row[] {
  const beyond = rows.filter(([depth]) => depth >= highest);
  const last: Row = [highest, sum(beyond, (row) => row[1]), sum(beyond, (row) => row[2])];
  return beyond.length ? [...rows.slice(0, -beyond.length), last] : rows;
}

/** Depths below the lowest join it. */
function kmerRows(histogram: Spectrum, lowest: number): Row[] {
  const raised = Map.groupBy(histogram, ([depth]) => Math.max(depth, lowest));
  return [...raised].map(([depth, own]): Row => {
    const copies = sum(own, ([, copies]) => copies);
    return [depth, copies, Math.round(copies / (depth || 1))];
  });
}

function withZeros(rows: Row[]): Row[] {
  const all = Array.from({ length: (rows.at(-1)?.[0] ?? 0) + 1 }, (_, depth): Row => [depth, 0, 0]);
  for (const row of rows) all[row[0]] = row;
  return all;
}

function tableRenderer(given: Given, heading: string): (rows: Row[]) => string {
  const columns = heading.split("\t").length;
  const hasZeros = isTrue(given, "printzerocoverage") || columns === 1;
  const highest = wholeAmount(given, "histlen", Infinity, 1);
  return (all) => {
    const rows = hasZeros
      ? withZeros(capped(all, Math.min(highest, HIGHEST_LISTED)))
      : capped(all, highest).filter((row) => row[2]);
    const lines = rows.map((row) => [...row.slice(0, columns - 1), row[2]].join("\t"));
    return `${[heading, ...lines].join("\n")}\n`;
  };
}

function peaksRenderer(given: Given): (rows: Row[]) => string {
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
  return (rows) => {
    const kmers = withZeros(capped(rows, HIGHEST_LISTED)).map((row) => row[2]);
    return formatPeaks(findPeaks(kmers, limits), kmers, k, ploidy > 0 ? ploidy : undefined);
  };
}

/** The files that three words name, and what takes the histograms for those that are given. */
export function depthFiles(
  given: Given,
  kmersKey: string,
  peaksKey: string,
  readsKey: string,
): { files: ReportFile[]; takers: Takers } {
  const lowest = isTrue(given, "zerobin") ? 0 : 1;
  const heading = HEADINGS[Number(given.choice("histcol", ["1", "2", "3"], "3")) - 1];
  const taken: Record<keyof Takers, Row[]> = { kmers: [], reads: [] };
  const renderers = [
    [kmersKey, "kmers", tableRenderer(given, heading)],
    [peaksKey, "kmers", peaksRenderer(given)],
    [readsKey, "reads", tableRenderer(given, READS_HEADING)],
  ] as const;
  const files = renderers.filter(([key]) => given.has(key)).map(([key, kind, render]) => ({
    path: streamOrPath(given.required(key)),
    gzip: isGzipByName(given.required(key)),
    render: () => render(taken[kind]),
  }));
  const kmers = (histogram: Spectrum): Row[] => taken.kmers = kmerRows(histogram, lowest);
  const reads: Takers["reads"] = async (...measured) => {
    taken.reads = (await readDepthsOf(...measured)).sort(([a], [b]) => a - b);
  };
  return {
    files,
    takers: { ...given.last(kmersKey, peaksKey) && { kmers }, ...given.has(readsKey) && { reads } },
  };
}
