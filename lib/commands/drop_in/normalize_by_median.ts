import type { Report } from "../../report/report.ts";
import { usageError } from "../../runtime/errors.ts";
import { STANDARD_STREAM } from "../../runtime/files/paths.ts";
import { basename } from "../../std.ts";
import type { Command } from "../command.ts";
import { dropInCommand, type Given, ignored, refused, type Translation } from "./drop_in.ts";
import { khmerDialect } from "./khmer_dialect.ts";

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

function translate(given: Given): Translation {
  const k = given.number("-k", 32);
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
  return {
    options: {
      inputs: paths.map((path) => isSingle ? path : { interleaved: path }),
      method: "diginorm",
      k,
      depth: given.number("-C", 20),
    },
    isQuiet: given.has("-q"),
    dialects: paths.map((_, index) => khmerDialect(k, isPaired && index < given.paths.length)),
    namer: ({ files }) => ({
      outputs: [{ target: output ?? names[files[0].number - 1], gzip: given.has("--gzip") }],
    }),
    reports: given.has("-R") ? [{ path: given.required("-R"), render: renderReport }] : [],
  };
}

export const normalizeByMedianCommand: Command = dropInCommand({
  name: "normalize-by-median",
  original: "khmer's normalize-by-median.py",
  usage: "[flags] FILE...",
  example: "-p -k 20 -C 20 interleaved.fq.gz",
  takesPaths: true,
  abbreviates: true,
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
    ...ignored(
      "counts are exact and need no table size",
      "-M --max-memory-usage SIZE",
      "-x --max-tablesize N",
      "-N --n_tables N",
      "-U --unique-kmers N",
      "--fp-rate X",
      "--small-count",
    ),
    ...ignored("the report has a line for each file", "--report-frequency N"),
    ...ignored("a damaged file still stops the run", "-f --force"),
    ...refused("thresh does not write khmer's count graphs", "-s --savegraph FILE"),
    ...refused("thresh does not read khmer's count graphs", "-l --loadgraph FILE"),
    ...refused("only --gzip is written", "--bzip"),
  ],
  translate,
});
