// The report in words: the closing summary, and the sentences that the HTML page shares with it.
import { COMPRESSED_EXTENSION } from "../input/compression/formats.ts";
import { LONG_READ_BASES } from "../input/packing/lengths.ts";
import { someOf } from "../input/warnings.ts";
import { METHODS } from "../normalize/catalog.ts";
import { LEAST_PROMISED_DEPTH } from "../normalize/methods/thin/options.ts";
import { formatBases, formatBytes, formatCount, formatShare, sum } from "../runtime/units.ts";
import { basename } from "../std.ts";
import { CORRECT_ALL, type FileReport, type Report, type Usage } from "./report.ts";
import { formatCoverage, genomeText } from "./sample.ts";

export type Row = [label: string, text: string];

const MAX_FILE_ROWS = 16;

function firstRows(rows: Row[]): Row[] {
  return rows.length > MAX_FILE_ROWS
    ? [...rows.slice(0, MAX_FILE_ROWS), [rows[0][0], "the rest are in report.json"]]
    : rows;
}

function fragmentsWord({ fragments, files }: Report): string {
  const reads = sum(files, (file) => file.reads.in);
  return reads === fragments.in ? "reads" : reads === 2 * fragments.in ? "pairs" : "fragments";
}

function partOf(part: number, whole: number, what: string): string {
  return `${formatCount(part)} of ${formatCount(whole)} ${what} (${formatShare(part, whole)})`;
}

function correctedText({ corrected, files }: Report): string {
  const { reads, bases } = corrected!;
  const kept = sum(files, (file) => file.reads.kept);
  return `${formatCount(bases)} bases in ${partOf(reads, kept, "reads")}`;
}

/** How much of the sequence is left, of the islands that stay. */
interface Sequence {
  kept: number;
  all: number;
  which: "trusted" | "distinct";
}

/** Errors are often most of the distinct k-mers, so any loss is told of the trusted ones, if those are known. */
function sequenceOf({ kmers }: Report): Sequence | undefined {
  const { distinct, retained, trusted, trusted_kept, in_small_islands: dropped = 0 } = kmers;
  if (!distinct || distinct === dropped) return undefined;
  return trusted !== undefined && retained! + dropped < distinct
    ? { kept: trusted_kept!, all: trusted, which: "trusted" }
    : { kept: retained!, all: distinct - dropped, which: "distinct" };
}

function retainedText(report: Report, { kept, all, which }: Sequence): string {
  const what = `${which} ${report.parameters.k}-mers` +
    (report.kmers.in_small_islands ? " of the islands that stay" : "");
  if (kept === all) return `all ${formatCount(all)} ${what}`;
  const errors = hasLongReads(report)
    ? "; in long reads, most are sequencing errors"
    : ", sequencing errors included";
  return partOf(kept, all, what) + (which === "distinct" ? errors : "");
}

function keptDepth({ genome }: Report): string {
  return genome ? `, at ${formatCoverage(genome.kept_coverage!)}` : "";
}

function keptText(report: Report): string {
  const { fragments, bases } = report;
  return `${partOf(fragments.kept, fragments.in, fragmentsWord(report))}${keptDepth(report)}; ` +
    `${formatBases(bases.kept)} of ${formatBases(bases.in)}`;
}

/** It leaves out a share of the sequence that says more of the errors than of the result. */
export function resultSentence(report: Report): string {
  const { method, fragments, bases, kmers, parameters } = report;
  if (method === CORRECT_ALL) return `Corrected ${correctedText(report)}.`;
  const share = hasLongReads(report)
    ? `${formatShare(bases.kept, bases.in)} of the bases`
    : `${formatShare(fragments.kept, fragments.in)} of the ${fragmentsWord(report)}`;
  const start = `Kept ${share}${keptDepth(report)}`;
  const { kept, all, which } = sequenceOf(report) ?? {};
  if (!all || (which === "distinct" && kept !== all)) return `${start}.`;
  const much = kept === all ? "all" : formatShare(kept!, all);
  const connected = kmers.in_small_islands
    ? ` that connects to ${formatCount(Number(parameters.min_contig))} bases`
    : "";
  const sequence = which === "trusted" ? "trusted sequence" : "sequence";
  return `${start}, with ${much} of the ${sequence}${connected}.`;
}

/** For a method that would keep the errors too. */
function narrowedPromise({ quotas_met, corrected, method }: Report): string | undefined {
  if (!quotas_met || !corrected || METHODS[method].judges) return undefined;
  return `with --correct, the promise of ${method} holds for trusted k-mers only`;
}

export function hasLongReads({ files }: Report): boolean {
  return files.some(({ read_kind = "short" }) => read_kind !== "short");
}

export function promisesDepth(report: Report): boolean {
  return hasLongReads(report) && Number(report.parameters.depth) >= LEAST_PROMISED_DEPTH;
}

export function guaranteeSentence(report: Report): string {
  const { quotas_met, method, parameters, kmers } = report;
  if (method === CORRECT_ALL) {
    return "Every read is kept. Only k-mers that were judged errors are gone, and none is new.";
  }
  if (!quotas_met && !promisesDepth(report)) {
    const lost = kmers.distinct === null
      ? "A sketch cannot tell how many"
      : formatCount(kmers.distinct - kmers.retained!);
    return `No guarantee: ${method} may lose k-mers. ${lost} were lost.`;
  }
  const which = Number(parameters.min_abundance) > 1
    ? ` seen at least ${parameters.min_abundance} times`
    : "";
  const trusted = report.quotas_trusted_only ? "trusted " : "";
  const whose = (report.auto_quota ? " of the short reads" : "") +
    (parameters.min_contig ? " in the islands that stay" : "");
  const orIsland = parameters.min_contig ? " or in a small island" : "";
  const promises = [
    quotas_met &&
    `every ${trusted}k-mer${whose}${which} is in the output at least as often as its quota`,
    promisesDepth(report) &&
    `every dropped long read is junk${orIsland}, or is covered to --depth ${parameters.depth} by kept ones`,
  ];
  return `The guarantee holds: ${promises.filter(Boolean).join(", and ")}.`;
}

function droppedText(report: Report): string {
  const { fragments } = report;
  const reasons = [
    [fragments.redundant, "redundant"],
    [fragments.too_shallow, "too shallow"],
    [fragments.too_uneven, hasLongReads(report) ? "junk" : "too uneven"],
    [fragments.in_small_islands ?? 0, "in small islands"],
    [fragments.no_kmers, "with no k-mers"],
  ] as const;
  return reasons.filter(([count]) => count).map(([count, why]) => `${formatCount(count)} ${why}`)
    .join(", ") || "none";
}

function islandsText({ fragments, kmers, parameters: { k, min_contig } }: Report): string {
  const least = formatCount(Number(min_contig));
  if (!fragments.in_small_islands) return `all reads connect to ${least} bases or more`;
  const share = formatShare(kmers.in_small_islands!, kmers.distinct!);
  return `groups of reads that connect to under ${least} bases went, with ${share} of the distinct ${k}-mers`;
}

function withinText({ within_target, fragments }: Report): string {
  const { amount, unit } = within_target!;
  const target = unit === "coverage"
    ? formatCoverage(amount)
    : unit === "percent"
    ? `${amount}%`
    : `${formatCount(amount)} ${unit}`;
  return fragments.in_small_islands
    ? `the islands that stay are kept whole, since they are no larger than the ${target} of --target`
    : `every read is kept, since the sample is no larger than the ${target} of --target`;
}

function boundText({ fragments: { kept, lower_bound: bound = 0 } }: Report): string {
  const distance = kept === bound
    ? "reached"
    : `${formatCount(kept - bound)} above it (${formatShare(kept - bound, bound)})`;
  return `${formatCount(bound)}; ${distance}`;
}

export function costText(usage: Usage): string {
  const { seconds, threads, peak_memory_bytes, peak_scratch_bytes } = usage;
  return `${seconds.total.toFixed(1)} s on ${threads} thread${threads === 1 ? "" : "s"}, ` +
    `peak memory ${formatBytes(peak_memory_bytes)}, scratch ${formatBytes(peak_scratch_bytes)}`;
}

export function qualityRows(offsets: number[]): Row[] {
  const used = [...new Set(offsets)].map((offset) => `Phred+${offset}`);
  return used.length ? [["Qualities", `taken as ${used.join(" and ")}`]] : [];
}

/** What the files were taken as that no flag had placed. */
function layoutRows({ files }: Report): Row[] {
  const decided = files.filter(({ by_names }) => by_names);
  const inputsThatAre = (layout: FileReport["layout"]): string[] =>
    decided.filter((file) => file.layout === layout).map(({ input }) => input);
  const [seconds, interleaved, single] = (["mate2", "interleaved", "single"] as const).map(
    inputsThatAre,
  );
  const texts = [
    ...interleaved.length ? [`interleaved pairs: ${someOf(interleaved)}`] : [],
    ...single.length ? [`single reads: ${someOf(single)}`] : [],
    ...inputsThatAre("mate1").map((first, at) => `pairs of mates: ${first} and ${seconds[at]}`),
  ];
  return firstRows(texts.map((text) => ["Taken as", text]));
}

function kindRows({ files }: Report): Row[] {
  const [short, long, mixed] = (["short", "long", "mixed"] as const).map((kind) =>
    files.filter(({ read_kind, reads }) => read_kind === kind && reads.in).map(({ input }) => input)
  );
  const texts = [
    long.length && someOf(long),
    mixed.length && `those above ${formatCount(LONG_READ_BASES)} bases in ${someOf(mixed)}`,
  ].filter(Boolean);
  const apart = short.length || mixed.length ? "; judged apart from the short reads" : "";
  return texts.length ? [["Long reads", texts.join(", and ") + apart]] : [];
}

/** Outputs that had to be numbered no longer show by their names which belong together. */
function mateRows({ files }: Report): Row[] {
  const stemOf = (path: string): string => basename(path).replace(COMPRESSED_EXTENSION, "");
  const paired = files.filter(({ mates }) => mates);
  const firsts = paired.filter((_, at) => at % 2 === 0);
  const isClear = paired.every(({ input, output }) => stemOf(input) === stemOf(output));
  if (isClear || new Set(firsts.map(({ output }) => output)).size < 2) return [];
  const rows = firsts
    .map(({ input, output, mates }): Row => ["Mates", `${output} and ${mates}, from ${input}`]);
  return firstRows(rows);
}

function carriedRows({ carried = [] }: Report): Row[] {
  const rows = carried.map(({ input, by_names, output, carried_with }): Row => [
    "Carried",
    `${output}, with the reads of ${carried_with}` +
    (by_names ? `; ${input} was taken as UMI or index reads` : ""),
  ]);
  return firstRows(rows);
}

export function summaryRows(report: Report): Row[] {
  const { fragments, bases, kmers, parameters, target, sketch } = report;
  const { auto_min_abundance: abundance, auto_quota: quota } = report;
  const sequence = sequenceOf(report);
  const reduces = report.method !== CORRECT_ALL;
  const promise = narrowedPromise(report);
  const rows: (Row | false | undefined)[] = [
    reduces
      ? ["Kept", keptText(report)]
      : ["In", `${formatCount(fragments.in)} ${fragmentsWord(report)}, ${formatBases(bases.in)}`],
    sequence && ["Retained", retainedText(report, sequence)],
    sketch &&
    [
      "Retained",
      `unknown; the sketch's false-positive rate is ${formatShare(sketch.false_positive_rate, 1)}`,
    ],
    ["Genome", genomeText(report)],
    ...layoutRows(report),
    ...kindRows(report),
    fragments.orphans > 0 &&
    ["Orphans", `${formatCount(fragments.orphans)} of the kept pairs have one mate left`],
    reduces && ["Dropped", droppedText(report)],
    kmers.in_small_islands !== undefined && ["Islands", islandsText(report)],
    report.corrected && ["Corrected", correctedText(report)],
    kmers.errors !== undefined &&
    [
      "Errors",
      `${formatCount(kmers.errors)} of the distinct ${parameters.k}-mers were judged errors; ${
        formatCount(kmers.errors_gone!)
      } of those (${formatShare(kmers.errors_gone!, kmers.errors)}) are gone`,
    ],
    promise !== undefined && ["Promise", promise],
    fragments.lower_bound !== undefined && ["Lower bound", boundText(report)],
    abundance && ["Chosen", `--min-abundance ${abundance.value}: ${abundance.reason}`],
    quota && ["Chosen", `--quota ${quota.value} for long reads: ${quota.reason}`],
    target &&
    ["Chosen", `--${target.parameter.replaceAll("_", "-")} ${target.value} meets the target`],
    report.within_target && ["Target", withinText(report)],
    ...qualityRows(report.files.flatMap(({ phred }) => phred ?? [])),
    report.files.some(({ format }) => format === "bam") &&
    ["BAM", "written as FASTQ; its tags are not carried over"],
    ...mateRows(report),
    ...carriedRows(report),
    report.hint !== undefined && ["Hint", report.hint],
    ["Time", costText(report)],
  ];
  return rows.filter((row) => !!row);
}

export function formatRows(rows: Row[]): string[] {
  const width = Math.max(...rows.map(([label]) => label.length));
  return rows.map(([label, text]) => `${label.padEnd(width)}  ${text}`);
}
