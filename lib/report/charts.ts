// The data of the HTML report's charts.
import {
  type Bin,
  binsOf,
  distinctKmers,
  highestAbundance,
  type Spectrum,
  totalKmers,
} from "../index/spectrum.ts";
import { CHARTED_MULTIPLE, contigLength } from "../normalize/islands/rule.ts";
import type { IslandFigures } from "../normalize/passes/corpus.ts";
import type { Outcome } from "../normalize/reduce.ts";
import type { Profile } from "../normalize/tally/profile.ts";
import { firstPlaceOf } from "../output/edits.ts";
import { formatShare, sum } from "../runtime/units.ts";
import { CORRECT_ALL, type Report } from "./report.ts";
import { hasLongReads } from "./text.ts";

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

/** A spectrum of a few small abundances still gets an axis. */
const LEAST_AXIS = 10;

/** The islands' chart has this many points. */
const ISLAND_POINTS = 100;

/** Two spectra on one axis. `heightOf` gives a bin's height. */
function binned(
  before: Spectrum,
  after: Spectrum,
  heightOf: (bin: Bin) => number | null,
): Pick<Chart, "x" | "series"> {
  const highest = Math.max(LEAST_AXIS, highestAbundance(before), highestAbundance(after));
  const [first, second] = [before, after].map((own) => binsOf(own, highest, BIN_GROWTH));
  return {
    x: first.map(({ from }) => from),
    series: [{ label: "Before", y: first.map(heightOf) }, {
      label: "After",
      y: second.map(heightOf),
    }],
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

/** Says what the "After" curves are of. */
function afterNote({ method, corrected }: Report, { kmerShare }: Profile): string {
  const notes = [
    corrected && " “After” is of the kept reads before they were corrected.",
    kmerShare < 1 &&
    ` “After” is estimated from a sample of ${formatShare(kmerShare, 1)} of the k-mers.`,
  ];
  return method === CORRECT_ALL ? "" : notes.filter(Boolean).join("");
}

function spectrumChart(report: Report, spectrum: Spectrum, profile: Profile): Chart {
  const { parameters, genome } = report;
  // A --min-abundance of 1 does nothing, and the --depth of long reads is in bases.
  const marked = Number(parameters.min_abundance) > 1
    ? "min_abundance"
    : "depth" in parameters && !hasLongReads(report) && "depth";
  const left = genome ? "mostly sequencing errors" : "sequencing errors, or of rare sequence";
  return {
    title: "K-mer spectrum",
    caption: `How many distinct k-mers occur how often. Those at the far left are ${left}.` +
      afterNote(report, profile),
    xLabel: "Abundance",
    yLabel: "Distinct k-mers",
    isLogX: true,
    isLogY: true,
    ...binned(
      spectrum,
      profile.spectrumAfter,
      ({ kmers, from, to }) => kmers ? rounded(kmers / (to - from)) : null,
    ),
    threshold: !marked ? undefined : {
      x: Number(parameters[marked]),
      label: `--${marked.replace("_", "-")} ${parameters[marked]}`,
    },
  };
}

function depthChart(report: Report, profile: Profile): Chart {
  const { depthBefore, depthAfter, readShare } = profile;
  const readNote = readShare < 1
    ? ` From a sample of ${formatShare(readShare, 1)} of the reads.`
    : "";
  return {
    title: "Depth of each read",
    caption:
      "A read's depth is the median abundance of its k-mers, in the input or in the output." +
      readNote + afterNote(report, profile),
    xLabel: "Median k-mer abundance",
    yLabel: "Reads per doubling of depth",
    isLogX: true,
    isLogY: false,
    ...binned(
      depthBefore,
      depthAfter,
      ({ kmers: reads, from, to }) =>
        rounded(reads / readShare / Math.log2((to - 0.5) / (from - 0.5))),
    ),
  };
}

function saturationChart({ saturation }: Profile): Chart {
  return {
    title: "Saturation",
    caption: "Fragments kept along the input, as in Figure 5 of Brown et al. 2012. " +
      "A curve that flattens means that more sequencing would add little.",
    xLabel: "Fragments seen",
    yLabel: "Fragments kept",
    isLogX: false,
    isLogY: false,
    x: saturation.map(([seen]) => seen),
    series: [{ label: "Kept", y: saturation.map(([, kept]) => kept) }],
  };
}

function islandsChart({ parameters, fragments }: Report, figures: IslandFigures): Chart {
  const [k, minContig] = [Number(parameters.k), Number(parameters.min_contig)];
  const x = [
    ...new Set(Array.from(
      { length: ISLAND_POINTS + 1 },
      (_, at) => Math.round(minContig * CHARTED_MULTIPLE ** (2 * at / ISLAND_POINTS - 1)) || 1,
    )),
  ];
  const under = (bySize: Spectrum, length: number): Spectrum =>
    bySize.filter(([kmers]) => contigLength(kmers, k) < length);
  const left = (all: number, dropped: number): number =>
    rounded(100 * Math.max(0, 1 - dropped / all));
  return {
    title: "What --min-contig leaves",
    caption: "The share that is in islands of at least each length, before the method thins it. " +
      "An assembler's work follows the distinct k-mers." +
      (figures.leastRun > 1 ? " Their curve is an estimate." : ""),
    xLabel: "--min-contig",
    yLabel: "Percent left",
    isLogX: true,
    isLogY: false,
    x,
    series: [{
      label: "Reads",
      y: x.map((length) => left(fragments.in, distinctKmers(under(figures.fragments, length)))),
    }, {
      label: "Distinct k-mers",
      y: x.map((length) => left(figures.distinct, totalKmers(under(figures.islands, length)))),
    }],
    threshold: { x: minContig, label: `--min-contig ${minContig}` },
  };
}

export function chartsOf(report: Report, outcome: Outcome): Chart[] {
  const { exact, islands } = outcome;
  if (!exact?.spectrum.length) return [];
  const { method, parameters: { order }, corrected } = report;
  const depths = [
    spectrumChart(report, exact.spectrum, exact.profile),
    depthChart(report, exact.profile),
  ];
  const edits = corrected?.bases ? [editsChart(report, outcome)] : [];
  // Nothing was dropped, so only the input is worth showing.
  if (method === CORRECT_ALL) {
    return [...edits, ...depths.map((chart) => ({ ...chart, series: [chart.series[0]] }))];
  }
  // Any other rule also draws on later reads, so its curve would be a straight line.
  const saturates = method === "diginorm" && order === "input";
  return [
    ...islands?.fragments.length ? [islandsChart(report, islands)] : [],
    ...depths,
    ...saturates ? [saturationChart(exact.profile)] : [],
    ...edits,
  ];
}
