import type { Input } from "../../input/inputs.ts";
import { usageError } from "../../runtime/errors.ts";
import type { Command } from "../command.ts";
import { dropInCommand, type Given, ignored, type Translation } from "./drop_in.ts";

function inputOf(given: Given): Input {
  if (given.has("-input") === (given.has("-pair1") || given.has("-pair2"))) {
    throw usageError("Cannot start: give either -input, or -pair1 and -pair2");
  }
  return given.get("-input") ?? { mates: [given.required("-pair1"), given.required("-pair2")] };
}

function translate(given: Given): Translation {
  const [byQuality, byAbundance] = ["-sorting", "-ksorting"].map((flag) =>
    given.choice(flag, ["0", "1"], "0") === "1"
  );
  if (byQuality && byAbundance) throw usageError("Cannot use -sorting 1 together with -ksorting 1");
  const asFasta = ["fasta", "fa"].includes(
    given.choice("-type", ["fasta", "fa", "fastq", "fq"], "fasta"),
  );
  const prefix = given.get("-output") ?? "Normalized";
  return {
    options: {
      inputs: [inputOf(given)],
      method: "orna",
      // ORNA keeps the edges of the graph of order -kmer.
      k: given.number("-kmer", 21) + 1,
      base: given.number("-base", 1.7),
      order: byQuality ? "quality" : byAbundance ? "abundance" : "input",
      threads: given.number("-nb-cores", 0) || undefined,
    },
    namer({ files }) {
      const fasta = files.find((file) => file.format === "fasta");
      if (fasta && !asFasta) throw usageError(`Cannot use -type fastq: ${fasta.label} is FASTA`);
      const tags = files.length === 1 ? [""] : ["_1", "_2"];
      return {
        outputs: tags.map((tag) => ({
          target: `${prefix}${tag}.${asFasta ? "fa" : "fq"}`,
          gzip: false,
          format: asFasta ? "fasta" : "fastq",
        })),
      };
    },
  };
}

export const ornaCommand: Command = dropInCommand({
  name: "orna",
  original: "ORNA",
  usage: "-input FILE | -pair1 FILE -pair2 FILE [flags]",
  example: "-pair1 a_1.fq -pair2 a_2.fq -output small -type fastq",
  takesPaths: false,
  wording: {
    base: "-base ",
    threads: "-nb-cores ",
    k: (k) => k ? `-kmer ${Number(k) - 1} (words of ${k})` : "-kmer",
  },
  flags: [
    { usage: "-input FILE", help: "single reads" },
    { usage: "-pair1 FILE", help: "first mates" },
    { usage: "-pair2 FILE", help: "second mates" },
    {
      usage: "-output PREFIX",
      help: "writes PREFIX.fa, or PREFIX_1.fa and PREFIX_2.fa [Normalized]",
    },
    { usage: "-type FORMAT", help: "fasta, or fastq for .fq files [fasta]" },
    { usage: "-base X", help: "the base of the logarithm [1.7]" },
    { usage: "-kmer N", help: "the graph's order; words of N+1 are counted [21]" },
    { usage: "-sorting 0|1", help: "visit reads by quality [0]" },
    { usage: "-ksorting 0|1", help: "visit reads by median abundance [0]" },
    { usage: "-nb-cores N", help: "threads [all]" },
    ...ignored("reads are sorted exactly, not into bins", "-binsize N"),
    ...ignored("no statistics of bins are collected", "-cs 0|1"),
    ...ignored("the summary is always printed", "-verbose N"),
  ],
  translate,
});
