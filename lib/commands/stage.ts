import { countStage, joinStage, SCATTER_OPTIONS, scatterStage } from "../api/stages.ts";
import type { Usage } from "../report/report.ts";
import { costText } from "../report/text.ts";
import { usageError } from "../runtime/errors.ts";
import { didYouMean } from "../runtime/option_kinds.ts";
import type { Command } from "./command.ts";
import { parseOptions } from "./flags.ts";
import { INPUT_SECTION, optionRow, page, RUN_SECTION, section } from "./help.ts";

const STAGES = new Map<string, { options: string[]; run(options: never): Promise<Usage> }>([
  ["scatter", { options: SCATTER_OPTIONS, run: scatterStage }],
  ["count", { options: ["output", "group"], run: countStage }],
  ["join", { options: ["output"], run: joinStage }],
]);

export const stageCommand: Command = {
  summary: "one step of the counter, for a cluster",
  help: () =>
    page(
      "stage scatter|count|join ...",
      "Runs one step of `thresh count`, so that a workflow can spread the steps over nodes.",
      [
        section("Stages", [
          ["scatter", "INPUTS -k N -o DIR: reads to partitions; one job for each input"],
          ["count", "DIR... --group I/N -o FILE: partitions to a piece of the index"],
          ["join", "FILE... -o FILE: the pieces to an index for `normalize --index`"],
        ]),
        INPUT_SECTION,
        section(
          "Flags of scatter",
          ["k", "stranded", "minQuality", "phred", "partitions"].map((name) => optionRow(name)),
        ),
        section("Flags of count", [optionRow("group")]),
        RUN_SECTION,
      ],
      "stage count lane1.parts lane2.parts --group 3/16 -o piece3.idx",
    ),
  async run([name = "", ...args], terminal) {
    const stage = STAGES.get(name);
    if (!stage) {
      throw usageError(`Cannot run the stage "${name}": ${didYouMean(name, [...STAGES.keys()])}`);
    }
    const usage = await stage.run(await parseOptions<never>(args, stage.options, terminal));
    terminal.summarize(usage, [["Time", costText(usage)]]);
    return 0;
  },
};
