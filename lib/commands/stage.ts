import { countStage, joinStage } from "../api/stages/counting.ts";
import {
  PACK_OPTIONS,
  packStage,
  SCATTER_OPTIONS,
  scatterStage,
} from "../api/stages/scattering.ts";
import { selectStage } from "../api/stages/selecting.ts";
import { reportStage, writeStage } from "../api/stages/writing.ts";
import type { Usage } from "../report/report.ts";
import { costText } from "../report/text.ts";
import { usageError } from "../runtime/errors.ts";
import { didYouMean } from "../runtime/option_kinds.ts";
import type { Command } from "./command.ts";
import { parseOptions } from "./flags.ts";
import { INPUT_SECTION, optionRows, page, RUN_SECTION, section } from "./help.ts";

const STAGES = new Map<string, { options: string[]; run(options: never): Promise<Usage> }>([
  ["scatter", { options: SCATTER_OPTIONS, run: scatterStage }],
  ["count", { options: ["output", "group"], run: countStage }],
  ["join", { options: ["output"], run: joinStage }],
  ["pack", { options: PACK_OPTIONS, run: packStage }],
  ["select", { options: ["output"], run: selectStage }],
  ["write", { options: ["output", "input", "receipt"], run: writeStage }],
  ["report", { options: ["output"], run: reportStage }],
]);

const READING = ["k", "stranded", "minQuality", "phred", "partitions"];

export const stageCommand: Command = {
  summary: "one step of count or normalize, for a cluster",
  help: () =>
    page(
      "stage STAGE ...",
      "Runs one step of `count` or `normalize`, so that a workflow can spread the steps over nodes.",
      [
        section("Stages", [
          ["scatter", "INPUTS -k N -o DIR: reads to partitions; one job for each input"],
          ["count", "DIR... --group I/N -o FILE: partitions to a piece of the index"],
          ["join", "FILE... -o FILE: the pieces to one index"],
          ["pack", "INPUTS [flags of normalize] -o DIR: scatter, and keep what select needs"],
          ["select", "DIR... FILE... -o SELECTION: packed reads and the pieces to marks"],
          ["write", "SELECTION --input N -o OUT --receipt FILE: one input's kept reads"],
          ["report", "SELECTION RECEIPT... -o OUT: the reports"],
        ]),
        INPUT_SECTION,
        section("Flags of scatter", optionRows(...READING)),
        section("Flags of count", optionRows("group")),
        section("Flags of write", optionRows("input", "receipt")),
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
