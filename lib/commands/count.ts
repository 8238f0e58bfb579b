import { count, COUNT_OPTIONS, type CountOptions } from "../api/count.ts";
import { someOf } from "../input/warnings.ts";
import { genomeText } from "../report/sample.ts";
import { costText, qualityRows, type Row } from "../report/text.ts";
import { formatBytes, formatCount } from "../runtime/units.ts";
import type { Command } from "./command.ts";
import { parseOptions } from "./flags.ts";
import { INPUT_SECTION, optionRows, page, RUN_SECTION, section } from "./help.ts";

export const countCommand: Command = {
  summary: "count k-mers; save an index, a histogram or a dump",
  help: () =>
    page(
      "count INPUTS -k N [-o FILE] [--histogram FILE] [--dump FILE]",
      "Counts every k-mer exactly, and estimates the genome's size. With no output file, prints the totals.",
      [
        INPUT_SECTION,
        section("Counting", optionRows("k", "stranded", "minQuality", "phred")),
        section("Output", [
          ["-o FILE", "save the index, for `query` and `--index`"],
          ...optionRows("histogram", "dump"),
        ]),
        RUN_SECTION,
      ],
      "count -1 reads_1.fq.gz -2 reads_2.fq.gz -k 22 -o reads.idx --histogram reads.histo",
    ),
  async run(args, terminal) {
    const options = await parseOptions<CountOptions>(args, COUNT_OPTIONS, terminal);
    const report = await count(options);
    const { fragments, bases, kmers, index_bytes, left_out } = report;
    if (!options.output && !options.histogram && !options.dump) {
      terminal.result(`total\t${kmers.total}\ndistinct\t${kmers.distinct}`);
    }
    terminal.summarize(report, [
      ["In", `${formatCount(fragments.in)} fragments, ${formatCount(bases.in)} bases`],
      [
        "Counted",
        `${formatCount(kmers.total)} ${options.k}-mers, ${formatCount(kmers.distinct)} distinct`,
      ],
      ["Genome", genomeText(report)],
      ...left_out ? [["Left out", `UMI or index reads: ${someOf(left_out)}`] as Row] : [],
      ...index_bytes === null ? [] : [["Index", formatBytes(index_bytes)] as Row],
      ...qualityRows(report.phred ?? []),
      ["Time", costText(report)],
    ]);
    return 0;
  },
};
