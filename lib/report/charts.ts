// The data of the HTML report's charts.
import type { Spectrum } from "../index/spectrum.ts";
import type { Outcome } from "../normalize/reduce.ts";
import { firstPlaceOf } from "../output/edits.ts";
import { formatShare, largest, sum } from "../runtime/units.ts";
import { CORRECT_ALL, type Report } from "./report.ts";

export interface Chart {
  title: string;
  caption: string;
  xLabel: string;
  yLabel: string;
  isLogX: boolean;
  isLogY: boolean;
  x: number[];
  series: { label: string; y: (number | null)[] }[];
  /** A vertical line. */
  threshold?: { x: number; label: string };
}

/** Bins are one abundance wide, or this share of the abundance if that is more. */
const BIN_GROWTH = 0.04;

function binStarts(highest: number): number[] {
  const starts = [1];
  while (starts.at(-1)! <= Math.max(highest, 10)) {
    starts.push(starts.at(-1)! + Math.ceil(starts.at(-1)! * BIN_GROWTH));
  }
  return starts;
}

/** Two spectra on one axis. `heightOf` makes a bin's height from its total and its width. */
function binned(
  before: Spectrum,
  after: Spectrum,
  heightOf: (total: number, from: number, to: number) => number | null,
) {
  const starts = binStarts(largest([...before, ...after], ([abundance]) => abundance));
  const x = starts.slice(0, -1);
  const heights = (spectrum: Spectrum): (number | null)[] => {
    const totals = x.map(() => 0);
    let bin = 0;
    for (const [abundance, count] of spectrum) {
      while (starts[bin + 1] <= abundance) bin++;
      totals[bin] += count;
    }
    return totals.map((total, at) => heightOf(total, starts[at], starts[at + 1]));
  };
  return {
    x,
    series: [{ label: "Before", y: heights(before) }, { label: "After", y: heights(after) }],
  };
}

function rounded(value: number): number {
  return Number(value.toPrecision(4));
}

function editsChart({ files, fragments }: Report, { editsByPlace }: Outcome): Chart {
  const hasMates = sum(files, ({ reads }) => reads.in) > fragments.in;
  const bins = Array.from(
    { length: Math.max(2, ...editsByPlace.map(({ length }) => length)) },
    (_, bin) => bin,
  );
  const labels = hasMates ? ["First mate", "Second mate"] : ["Reads"];
  return {
    title: "Edits by place",
    caption:
      "How many bases were corrected at each place in the read. Errors usually rise towards its end; " +
      "a peak points to a bad cycle, or to an adapter or a primer.",
    xLabel: "Place in the read",
    yLabel: "Bases corrected",
    isLogX: false,
    isLogY: false,
    x: bins.map((bin) => firstPlaceOf(bin) + 1),
    series: labels.map((label, mate) => ({
      label,
      y: bins.map((bin) =>
        (editsByPlace[mate][bin] ?? 0) / (firstPlaceOf(bin + 1) - firstPlaceOf(bin))
      ),
    })),
  };
}

function selectionCharts(
  { parameters, method, corrected }: Report,
  exact: NonNullable<Outcome["exact"]>,
): Chart[] {
  const { spectrumAfter, kmerShare, depthBefore, depthAfter, readShare, saturation } =
    exact.profile;
  const marked = ["min_abundance", "depth"].find((name) => name in parameters);
  const afterNotes = [
    corrected && " “After” is of the kept reads before they were corrected.",
    kmerShare < 1 &&
    ` “After” is estimated from a sample of ${formatShare(kmerShare, 1)} of the k-mers.`,
  ];
  const kmerNote = method === CORRECT_ALL ? "" : afterNotes.filter(Boolean).join("");
  const readNote = readShare < 1
    ? ` From a sample of ${formatShare(readShare, 1)} of the reads.`
    : "";
  const isSorted = (parameters.order ?? "input") !== "input";
  return [{
    title: "K-mer spectrum",
    caption:
      `How many distinct k-mers occur how often. Those at the far left are mostly sequencing errors.${kmerNote}`,
    xLabel: "Abundance",
    yLabel: "Distinct k-mers",
    isLogX: true,
    isLogY: true,
    ...binned(
      exact.spectrum,
      spectrumAfter,
      (total, from, to) => total ? rounded(total / (to - from)) : null,
    ),
    threshold: marked === undefined ? undefined : {
      x: Number(parameters[marked]),
      label: `--${marked.replace("_", "-")} ${parameters[marked]}`,
    },
  }, {
    title: "Depth of each read",
    caption:
      `A read's depth is the median abundance of its k-mers, in the input or in the output.${readNote}${kmerNote}`,
    xLabel: "Median k-mer abundance",
    yLabel: "Reads per doubling of depth",
    isLogX: true,
    isLogY: false,
    ...binned(
      depthBefore,
      depthAfter,
      (total, from, to) => rounded(total / readShare / Math.log2((to - 0.5) / (from - 0.5))),
    ),
  }, {
    title: "Saturation",
    caption: "Fragments kept along the input, as in Figure 5 of Brown et al. 2012. " +
      (method === "diginorm" && !isSorted
        ? "A curve that flattens means that more sequencing would add little."
        : "This method also draws on later reads when it decides, so its curve need not flatten as theirs does."),
    xLabel: "Fragments seen",
    yLabel: "Fragments kept",
    isLogX: false,
    isLogY: false,
    x: saturation.map(([seen]) => seen),
    series: [{ label: "Kept", y: saturation.map(([, kept]) => kept) }],
  }];
}

export function chartsOf(report: Report, outcome: Outcome): Chart[] {
  if (!outcome.exact?.spectrum.length) return [];
  const charts = selectionCharts(report, outcome.exact);
  if (!report.corrected) return charts;
  const edits = editsChart(report, outcome);
  if (report.method !== CORRECT_ALL) return [...charts, edits];
  // Nothing was dropped, so only the input is worth showing.
  return [edits, ...charts.slice(0, -1).map((chart) => ({ ...chart, series: [chart.series[0]] }))];
}
