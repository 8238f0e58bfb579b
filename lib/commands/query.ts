import { query, QUERY_OPTIONS, type QueryOptions } from "../api/query.ts";
import { costText } from "../report/text.ts";
import { usageError } from "../runtime/errors.ts";
import { STANDARD_STREAM } from "../runtime/files/paths.ts";
import { formatCount } from "../runtime/units.ts";
import type { Command } from "./command.ts";
import { parseOptions } from "./flags.ts";
import { optionRow, page, RUN_SECTION, section } from "./help.ts";

export const queryCommand: Command = {
  summary: "look sequences up in an index: their depth, and what is absent",
  help: () =>
    page(
      "query INDEX FILE... [--each] [-o FILE]",
      "Prints a row for each sequence: its name and length, the median and mean abundance of its k-mers,\nand the share of those that the reads do not have.",
      [
        section("Inputs", [
          ["INDEX", "from `thresh count -o`"],
          ["FILE", "contigs or reads, in any format that thresh reads; - is standard input"],
        ]),
        section("Output", [
          ["-o FILE", "where the table goes; .gz compresses [standard output]"],
          optionRow("each"),
        ]),
        RUN_SECTION,
      ],
      "query reads.idx contigs.fa > depths.tsv",
    ),
  async run(args, terminal) {
    const { inputs: [index, ...inputs], output = STANDARD_STREAM, ...options } = await parseOptions<
      QueryOptions
    >(args, QUERY_OPTIONS, terminal);
    if (typeof index !== "string" || !inputs.length) {
      throw usageError("Cannot start without an index, and after it a file of sequences");
    }
    const report = await query({ ...options, index, inputs, output });
    terminal.summarize(report, [
      [
        "Queried",
        `${formatCount(report.sequences)} sequences, by their ${report.parameters.k}-mers`,
      ],
      ["Time", costText(report)],
    ]);
    return 0;
  },
};
