import { normalize, NORMALIZE_OPTIONS } from "../api/normalize.ts";
import type { NormalizeOptions } from "../api/recipe.ts";
import { METHOD_OPTIONS, METHODS } from "../normalize/catalog.ts";
import { type Row, summaryRows } from "../report/text.ts";
import type { Command } from "./command.ts";
import { parseOptions } from "./flags.ts";
import {
  CHOICE_SECTION,
  EXAMPLE,
  FOLDER_ROW,
  INPUT_SECTION,
  methodOptionRow,
  optionRows,
  page,
  RUN_SECTION,
  section,
} from "./help.ts";

export const normalizeCommand: Command = {
  summary: "write a smaller set of reads",
  help: () =>
    page(
      "normalize INPUTS (-o DIR | --out1 FILE [--out2 FILE]) [--method NAME] [flags]",
      "Writes a smaller set of reads that still holds what an assembler needs.",
      [
        CHOICE_SECTION,
        INPUT_SECTION,
        section("Output", [
          FOLDER_ROW,
          ...optionRows("out1", "out2", "dropped", "carry", "name"),
          ...optionRows("compress", "correct", "minContig", "target", "genomeSize"),
        ]),
        section("Counting", optionRows("k", "stranded", "index", "phred")),
        section("Methods (all but thin, winnow and cover are there to replace other programs)", [
          ...optionRows("method"),
          ...Object.entries(METHODS)
            .map(([name, { summary, k }]): Row => [`  ${name}`, `${summary} [-k ${k}]`]),
        ]),
        section("Method flags", Object.keys(METHOD_OPTIONS).map(methodOptionRow)),
        RUN_SECTION,
      ],
      EXAMPLE,
    ),
  async run(args, terminal) {
    const options = await parseOptions<NormalizeOptions>(args, NORMALIZE_OPTIONS, terminal);
    const report = await normalize(options);
    terminal.summarize(report, summaryRows(report));
    return 0;
  },
};
