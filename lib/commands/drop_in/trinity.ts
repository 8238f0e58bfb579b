import type { Dialect, Input } from "../../input/inputs.ts";
import type { Records } from "../../input/records/records.ts";
import { trinityScript } from "../../normalize/methods/trinity_script.ts";
import { namedOutput } from "../../output/destinations.ts";
import { usageError, writing } from "../../runtime/errors.ts";
import { isLink } from "../../runtime/files/paths.ts";
import { removeIfPresent } from "../../runtime/files/scratch.ts";
import { basename, join, resolve } from "../../std.ts";
import type { Command } from "../command.ts";
import { dropInCommand, type Given, ignored, refused, type Translation } from "./drop_in.ts";

const FILE_FLAGS = ["--left", "--right", "--single"];

const COMPLEMENTS = Uint8Array.from({ length: 256 }, (_, byte) => {
  return ("TGCAA"["ACGTU".indexOf(String.fromCharCode(byte).toUpperCase())] ?? "N").charCodeAt(0);
});

/** In a stranded library the mates face each other; turning one puts both on the same strand. */
function turning(firstRow: number, step: number): Dialect {
  return {
    rewrite(batch: Records): void {
      for (let row = firstRow; row < batch.reads; row += step) {
        const bases = batch.bases(row).reverse();
        for (let at = 0; at < bases.length; at++) bases[at] = COMPLEMENTS[bases[at]];
      }
    },
  };
}

/** Trinity lets several files follow one flag. */
function joinFileLists(args: string[]): string[] {
  const joined: string[] = [];
  for (const arg of args) {
    if (FILE_FLAGS.includes(joined.at(-2) ?? "") && !arg.startsWith("-")) {
      joined.push(`${joined.pop()},${arg}`);
    } else joined.push(arg);
  }
  return joined;
}

async function sidesOf(given: Given): Promise<{ name: string; paths: string[] }[]> {
  const listed = await Promise.all(["left", "right", "single"].map(async (name) => {
    const list = given.get(`--${name}_list`);
    const paths = list
      ? await given.readList(list)
      : given.get(`--${name}`)?.split(",").filter((path) => path) ?? [];
    return { name, paths };
  }));
  const sides = listed.filter(({ paths }) => paths.length);
  const names = sides.map(({ name }) => name).join();
  if (
    names === "single" ||
    (names === "left,right" && sides[0].paths.length === sides[1].paths.length)
  ) return sides;
  throw usageError(
    "Cannot start: give either --single, or as many files for --left as for --right",
  );
}

async function translate(given: Given): Promise<Translation> {
  const extension = given.choice("--seqType", ["fq", "fa"]);
  const sides = await sidesOf(given);
  const isPaired = sides.length === 2;
  const isTogether = given.has("--pairs_together");
  if (isTogether && !isPaired) throw usageError("Cannot use --pairs_together with --single");
  const stranded = given.has("--SS_lib_type");
  if (stranded) given.choice("--SS_lib_type", isPaired ? ["RF", "FR"] : ["F", "R"]);
  const k = given.number("--KMER_SIZE", 25);
  const depth = given.number("--max_cov");
  const minDepth = given.number("--min_cov", 0);
  const maxCv = given.number("--max_CV", 10000);

  const folder = given.get("--output") ?? ".";
  const names = sides.map(({ paths }) =>
    `${basename(paths[0])}${paths.length > 1 ? "_ext_all_reads" : ""}` +
    `.normalized_K${k}_maxC${depth}_minC${minDepth}_maxCV${maxCv}.${extension}`
  );
  if (names[0] === names[1]) {
    throw usageError("Cannot name the outputs: --left and --right have the same file name");
  }
  const outputs = names.map((name) => namedOutput(join(folder, name)));
  const links = sides.map(({ name }) => join(folder, `${name}.norm.${extension}`));
  const read = sides.flatMap(({ paths }) => paths).map((path) => resolve(path));
  const linkRead = links.find((link) => read.includes(resolve(link)));
  if (linkRead) {
    throw usageError(`Cannot write ${linkRead}: it is one of the inputs; use another --output`);
  }
  const perSide = sides[0].paths.length;
  const inputs: Input[] = isTogether
    ? sides[0].paths.map((path, index) => ({ mates: [path, sides[1].paths[index]] }))
    : sides.flatMap(({ paths }) => paths);
  const dialectOf = (index: number): Dialect =>
    isTogether ? turning(1, 2) : index >= perSide ? turning(0, 1) : {};
  return {
    options: {
      inputs,
      k,
      depth,
      minDepth,
      maxCv,
      memory: given.get("--JM"),
      threads: given.number("--CPU", 2),
    },
    standIn: { name: "trinity", method: trinityScript(stranded) },
    dialects: stranded ? inputs.map((_, index) => dialectOf(index)) : [],
    namer({ files }) {
      const fasta = files.find((file) => file.format === "fasta");
      if (fasta && extension === "fq") {
        throw usageError(`Cannot use --seqType fq: ${fasta.label} is FASTA`);
      }
      return { outputs: isTogether ? outputs : [outputs[files[0].number > perSide ? 1 : 0]] };
    },
    // Trinity looks for these to see that an output is whole.
    reports: names.map((name) => ({ path: join(folder, `${name}.ok`), render: () => "" })),
    finish() {
      links.forEach((link, side) => {
        writing(link, () => {
          // A file of that name that is no link may be somebody's reads.
          if (isLink(link)) removeIfPresent(link);
          Deno.symlinkSync(names[side], link);
        });
      });
    },
  };
}

export const trinityCommand: Command = dropInCommand({
  name: "insilico-read-normalization",
  original: "Trinity's insilico_read_normalization.pl",
  usage: "--seqType fq|fa --max_cov N --left FILES --right FILES [flags]",
  example: "--seqType fq --JM 10G --max_cov 50 --left a_1.fq --right a_2.fq --pairs_together",
  takesPaths: false,
  abbreviates: true,
  takesOneDash: true,
  wording: {
    k: "--KMER_SIZE ",
    depth: "--max_cov ",
    minDepth: "--min_cov ",
    maxCv: "--max_CV ",
    memory: "--JM ",
    threads: "--CPU ",
  },
  flags: [
    { usage: "--seqType fq|fa", help: "the format of the reads" },
    { usage: "--left FILES", help: "first mates, separated by commas" },
    { usage: "--right FILES", help: "second mates" },
    { usage: "--single FILES", help: "single reads" },
    {
      usage: "--left_list LIST",
      help: "a file that names the first mates' files, one on each line",
    },
    { usage: "--right_list LIST", help: "the same for the second mates" },
    {
      usage: "--pairs_together",
      help: "judge mates together; without it the two outputs are not in step",
    },
    { usage: "--max_cov N", help: "the depth to aim for" },
    { usage: "--min_cov N", help: "drop reads that are shallower [0]" },
    { usage: "--max_CV X", help: "drop reads with deviation over mean above X [10000]" },
    {
      usage: "--SS_lib_type TYPE",
      help: "a stranded library: RF or FR, or for single reads F or R",
    },
    { usage: "--KMER_SIZE --kmer_size N", help: "word length [25]" },
    { usage: "--output DIR", help: "the output folder [the working folder]" },
    { usage: "--JM SIZE", help: "the limit on memory" },
    { usage: "--CPU N", help: "threads [2]" },
    ...ignored("all work is parallel", "--PARALLEL_STATS"),
    ...ignored("there are no intermediate files worth keeping", "--no_cleanup"),
    ...ignored("reads need no converting", "--NO_SEQTK --no_seqtk --no_fastool"),
    ...ignored("counts are exact and need no table size", "--jelly_s N"),
    ...ignored("scratch files go to $TMPDIR", "--tmp_dir_name NAME"),
    ...refused("it belongs to older versions of Trinity; use --max_CV", "--max_pct_stdev X"),
  ],
  prepare: joinFileLists,
  translate,
});
