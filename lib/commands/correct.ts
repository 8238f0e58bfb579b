import { correct, CORRECT_OPTIONS, type CorrectOptions } from "../api/correct.ts";
import { JUDGE_ONLY } from "../normalize/trust/judge_only.ts";
import { summaryRows } from "../report/text.ts";
import type { Command } from "./command.ts";
import { parseOptions } from "./flags.ts";
import {
  FOLDER_ROW,
  INPUT_SECTION,
  optionRow,
  optionRows,
  page,
  RUN_SECTION,
  section,
} from "./help.ts";

export const correctCommand: Command = {
  summary: "write every read, with its sequencing errors corrected",
  help: () =>
    page(
      "correct INPUTS (-o DIR | --out1 FILE [--out2 FILE]) [flags]",
      "Corrects wrong bases and N's, but not insertions or deletions. For assembly, not for calling variants.",
      [
        INPUT_SECTION,
        section("Output", [
          FOLDER_ROW,
          [
            "--out1 FILE",
            "all reads, or with --out2 the first mates; .gz compresses, .fa is FASTA",
          ],
          optionRow("out2"),
          ["--dropped DIR", "as in normalize; its files stay empty, since no read is dropped"],
          ...optionRows("carry", "name", "compress"),
        ]),
        section("Counting", [
          optionRow("k", `[${JUDGE_ONLY.k}]`),
          ...optionRows("stranded", "index", "phred"),
          optionRow("errorRatio", `[${JUDGE_ONLY.options.errorRatio.default}]`),
        ]),
        RUN_SECTION,
      ],
      "correct -1 reads_1.fq.gz -2 reads_2.fq.gz -o corrected --memory 8G",
    ),
  async run(args, terminal) {
    const report = await correct(
      await parseOptions<CorrectOptions>(args, CORRECT_OPTIONS, terminal),
    );
    terminal.summarize(report, summaryRows(report));
    return 0;
  },
};
