import type { ReportFile } from "../../../report/files.ts";
import type { Report } from "../../../report/report.ts";
import { usageError } from "../../../runtime/errors.ts";
import { requireDistinct } from "../../../runtime/files/outputs.ts";
import { identityAt, STANDARD_STREAM } from "../../../runtime/files/paths.ts";
import { basename } from "../../../std.ts";
import type { Command } from "../../command.ts";
import {
  dropInCommand,
  type Given,
  ignored,
  type Note,
  refused,
  type Translation,
} from "../drop_in.ts";
import { khmerDialect } from "./dialect.ts";
import { graphRunOf } from "./graph.ts";

/** khmer's report, with the running totals at the end of each file. */
function renderReport({ files }: Report): string {
  let total = 0;
  let kept = 0;
  const lines = files.filter(({ reads }) => reads.in).map(({ reads }) => {
    total += reads.in;
    kept += reads.kept;
    return `${total},${kept},${Number((kept / total).toPrecision(4))}\n`;
  });
  return `total,kept,f_kept\n${lines.join("")}`;
}

async function translate(given: Given, _signal: AbortSignal, note: Note): Promise<Translation> {
  const [asked, depth] = [given.number("-k", 32), given.number("-C", 20)];
  const isPaired = given.has("-p");
  const isSingle = given.has("--force_single");
  if (isPaired && isSingle) throw usageError("Cannot use -p together with --force_single");
  if (!given.paths.length) throw usageError("Cannot start without a file of reads");
  const paths = [...given.paths, ...given.has("-u") ? [given.required("-u")] : []]
    .map((path) => path === "/dev/stdin" ? STANDARD_STREAM : path);
  const output = given.get("-o");
  const names = paths.map((path) => `${basename(path)}.keep`);
  if (!output && paths.includes(STANDARD_STREAM)) {
    throw usageError("Cannot read standard input without -o");
  }
  if (!output && new Set(names).size < names.length) {
    throw usageError("Cannot use two inputs of one name without -o");
  }
  const graph = await graphRunOf(given, asked, depth, note);
  const k = graph?.plan.k ?? asked;
  const [loaded, saved, totals] = ["-l", "-s", "-R"].map((flag) => given.get(flag));
  const reports: ReportFile[] = [
    ...totals ? [{ path: totals, render: renderReport }] : [],
    ...saved ? [{ path: saved, gzip: saved.endsWith(".gz"), render: () => graph!.bytes() }] : [],
  ];
  // Only a countgraph may be saved over the one that was loaded.
  if (loaded && identityAt(loaded) !== identityAt(saved ?? "")) given.filesRead.push(loaded);
  requireDistinct([...output ? [output] : names, totals, saved]);
  return {
    options: {
      inputs: paths.map((path) => isSingle ? path : { interleaved: path }),
      method: "diginorm",
      k,
      depth,
    },
    standIn: graph && { name: "diginorm", method: graph.method },
    start: graph && ((run) => graph.start(run)),
    isQuiet: given.has("-q"),
    dialects: paths.map((_, index) => khmerDialect(k, isPaired && index < given.paths.length)),
    namer: ({ files }) => ({
      outputs: [{ target: output ?? names[files[0].number - 1], gzip: given.has("--gzip") }],
    }),
    reports,
  };
}

export const normalizeByMedianCommand: Command = dropInCommand({
  name: "normalize-by-median",
  original: "khmer's normalize-by-median.py",
  usage: "[flags] FILE...",
  example: "-p -k 20 -C 20 interleaved.fq.gz",
  takesPaths: true,
  abbreviates: true,
  wording: { k: "-k ", depth: "-C " },
  flags: [
    { usage: "-k --ksize N", help: "word length [32]" },
    { usage: "-C --cutoff N", help: "drop reads whose median count has reached N [20]" },
    { usage: "-p --paired", help: "require every read to be beside its mate" },
    { usage: "--force_single", help: "treat mates as single reads" },
    { usage: "-u --unpaired-reads FILE", help: "read last, and without -p" },
    {
      usage: "-o --output FILE",
      help: "one output; - is standard output [NAME.keep for each input]",
    },
    { usage: "-R --report FILE", help: "write the running totals after each file, as CSV" },
    { usage: "--gzip", help: "compress the output" },
    { usage: "-q --quiet", help: "print only warnings and errors" },
    {
      usage: "-l --loadgraph FILE",
      help: "start from the counts, and take the k, of khmer's countgraph",
    },
    {
      usage: "-s --savegraph FILE",
      help: "save the kept reads' counts, with any loaded ones, as one",
    },
    { usage: "-M --max-memory-usage SIZE", help: "the size of the saved countgraph [4e6]" },
    { usage: "-x --max-tablesize N", help: "or that of each of its tables" },
    { usage: "-N --n_tables N", help: "their number [4]" },
    { usage: "-U --unique-kmers N", help: "or size it for so many k-mers" },
    { usage: "--fp-rate X", help: "with -U: the share of counts that may be too high [0.1]" },
    ...ignored(
      "a saved countgraph has a byte for each count, as khmer's other scripts need",
      "--small-count",
    ),
    ...ignored("the report has a line for each file", "--report-frequency N"),
    ...ignored("a damaged file still stops the run", "-f --force"),
    ...refused("only --gzip is written", "--bzip"),
  ],
  translate,
});
