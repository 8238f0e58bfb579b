import { OPTIONS, RUN_OPTIONS } from "../api/options.ts";
import { takersOf } from "../normalize/catalog.ts";
import type { Row } from "../report/text.ts";
import { spellingsOf } from "./flags.ts";

const LABEL_WIDTH = 24;

/** `extra` follows the option's usual text. */
export function optionRow(name: string, extra = ""): Row {
  return [
    `${spellingsOf(name).toReversed().join(", ")} ${OPTIONS[name].placeholder ?? ""}`.trim(),
    `${OPTIONS[name].help} ${extra}`.trim(),
  ];
}

export function optionRows(...names: string[]): Row[] {
  return names.map((name) => optionRow(name));
}

/** Names the methods that take an option, each with its default. */
export function methodOptionRow(option: string): Row {
  const byDefault = Map.groupBy(
    takersOf(option),
    ([, { options }]) => options[option].default ?? options[option].fitted ?? false,
  );
  const uses = [...byDefault].map(([value, takers]) =>
    takers.map(([name]) => name).join(", ") + (value === false ? "" : `: ${value}`)
  );
  return optionRow(option, `[${uses.join("; ")}]`);
}

export function section(title: string, rows: Row[]): string {
  return [`${title}:`, ...rows.map(([label, text]) => `  ${label.padEnd(LABEL_WIDTH)}${text}`)]
    .join("\n");
}

export const INPUT_SECTION: string = section(
  "Inputs (FASTQ, FASTA or BAM; plain, gzip, bzip2, xz or zstd; any mix, each repeatable)",
  [
    ["FILE", "its reads' names tell mates, interleaved pairs and index reads; - is standard input"],
    ["DIR", "its read files, at any depth"],
    ["-1 R1 -2 R2", "mates in two files; for lanes, comma lists or wildcards"],
    ["--interleaved FILE", "mates in one file"],
    ["--single FILE", "single reads, whatever their names"],
    optionRow("noNameCheck"),
  ],
);

export const CHOICE_SECTION: string = section("Which method", [
  ["for the best assembly", "--method thin --correct"],
  ["for the fewest reads", "--method winnow --correct"],
  ["for a large metagenome", "--method thin --correct --min-contig 1000"],
  ["for no loss", "--method cover, the default"],
]);

export const EXAMPLE =
  "normalize -1 reads_1.fq.gz -2 reads_2.fq.gz -o out --method thin --correct --memory 8G";

export const FOLDER_ROW: Row = [
  "-o DIR",
  "gets a file for each input, and reports; - is standard output",
];

export const RUN_SECTION: string = section("Resources and messages", [
  ...optionRows(...RUN_OPTIONS),
  ["--help, --version", "print and exit"],
]);

export function page(usage: string, about: string, sections: string[], example: string): string {
  return [`Usage: thresh ${usage}`, about, ...sections, `Example:\n  thresh ${example}`]
    .join("\n\n");
}
