import {
  PROMISING_METHODS,
  verify,
  VERIFY_OPTIONS,
  type VerifyOptions,
  type VerifyReport,
} from "../api/verify.ts";
import { DEFAULT_METHOD, METHODS } from "../normalize/catalog.ts";
import { CORRECT_ALL } from "../report/report.ts";
import { costText, type Row } from "../report/text.ts";
import type { Command } from "./command.ts";
import { parseOptions } from "./flags.ts";
import { INPUT_SECTION, methodOptionRow, optionRow, page, RUN_SECTION, section } from "./help.ts";

function verdictRow({ ok, method, reads, kmers, parameters }: VerifyReport): Row {
  const { k, base, quota, min_abundance, error_ratio, depth, min_contig, correct } = parameters;
  const which = error_ratio ? "trusted " : "";
  const promise = [
    `-k ${k}`,
    quota === null ? `--base ${base}` : `--quota ${quota}`,
    "minAbundance" in METHODS[method].options && `--min-abundance ${min_abundance}`,
    error_ratio && `--error-ratio ${error_ratio}`,
    depth && `--depth ${depth}`,
    min_contig && `--min-contig ${min_contig}`,
  ].filter(Boolean).join(" ");
  const whose = min_contig ? " of the islands that stay" : "";
  const facts = ok
    ? [
      (quota !== 0 || !depth) && `every ${which}k-mer${whose} has its quota`,
      correct && (quota !== 0 || !depth ? "none is new" : "no k-mer is new"),
      depth && "every dropped long read is junk or is covered to the depth",
    ]
    : [
      kmers.under_quota && `some ${which}k-mers are under quota`,
      kmers.foreign &&
      (correct
        ? "some k-mers are not in the inputs"
        : "some k-mers have more copies than in the inputs"),
      reads.wanted && "some dropped long reads are not covered to the depth",
    ];
  return [ok ? "Passed" : "FAILED", `${facts.filter(Boolean).join(", and ")} (${promise})`];
}

function reportRows({ reports }: VerifyReport): Row[] {
  return reports.map(({ path, method }) => {
    const promises = method === CORRECT_ALL || PROMISING_METHODS.includes(method);
    const note = promises ? "" : ", which promises no quotas";
    return ["Run", `as ${path} has it: method ${method}${note}`];
  });
}

const DEPTH_HINT: Row = ["Hint", "if the run had a --depth or a --target, give its --depth"];

/** For reads that came without a report. */
function hintRows({ method, correct }: VerifyOptions): Row[] {
  const hints = [
    !method && "for reads that winnow or thin kept, add --method winnow or --method thin",
    !correct && !METHODS[method ?? DEFAULT_METHOD].judges && "for corrected reads, add --correct",
  ].filter(Boolean);
  return hints.length ? [["Hint", hints.join("; ")]] : [];
}

export const verifyCommand: Command = {
  summary: "check that reduced reads hold every k-mer's quota",
  help: () =>
    page(
      "verify INPUTS --kept DIR|FILE [flags]",
      "Recounts the original and the kept reads. Exits 1 if a k-mer is under its quota, or is not from the inputs.\nWith thin, it also does if a long read was dropped that the kept ones do not cover.\nThe report beside the kept reads says which files and which promise to check. Flags override it.",
      [
        INPUT_SECTION,
        section("What to check", [
          optionRow("kept"),
          ["--name NAME", "whose report, in a folder that samples share [that of these inputs]"],
          ["--carry FILE", "a file that the run carried; its output is left out"],
          ["--method NAME", `whose promise: ${PROMISING_METHODS.join(", ")} [${DEFAULT_METHOD}]`],
          optionRow("k", `[${METHODS[DEFAULT_METHOD].k}]`),
          optionRow("stranded"),
          ...["base", "quota"].map(methodOptionRow),
          ["--min-abundance N", methodOptionRow("minAbundance")[1]],
          ["--depth X", "thin: the depth at which a long read may be dropped [50]"],
          ["--min-contig N", "reads that connect to fewer bases need not be kept"],
          ["--correct", "only trusted k-mers have a quota, and no k-mer may be new"],
          methodOptionRow("errorRatio"),
          optionRow("phred"),
        ]),
        RUN_SECTION,
      ],
      "verify -1 reads_1.fq.gz -2 reads_2.fq.gz --kept out",
    ),
  async run(args, terminal) {
    const options = await parseOptions<VerifyOptions>(args, VERIFY_OPTIONS, terminal);
    const report = await verify(options);
    const { ok, reads, kmers, parameters: { correct } } = report;
    terminal.result(
      `distinct\t${kmers.distinct}\nlost\t${kmers.lost}\nunder quota\t${kmers.under_quota}`,
    );
    if (kmers.errors !== undefined) terminal.result(`judged errors\t${kmers.errors}`);
    if (kmers.in_small_islands !== undefined) {
      terminal.result(`in small islands\t${kmers.in_small_islands}`);
    }
    if (correct) terminal.result(`new\t${kmers.foreign}`);
    if (reads.wanted !== undefined) terminal.result(`wanted reads\t${reads.wanted}`);
    terminal.summarize(report, [
      ...reportRows(report),
      verdictRow(report),
      ...kmers.under_quota && !report.reports.length ? hintRows(options) : [],
      ...reads.wanted && !report.reports.length && !options.depth ? [DEPTH_HINT] : [],
      ["Time", costText(report)],
    ]);
    return ok ? 0 : 1;
  },
};
