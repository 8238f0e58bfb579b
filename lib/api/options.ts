// Every option, with its check and its help. The module and the command line share this table.
import { isSource } from "../input/inputs.ts";
import { METHOD_OPTIONS, METHODS } from "../normalize/catalog.ts";
import { parseBases, parseTarget } from "../normalize/choose/target.ts";
import { LONGEST_CONTIG } from "../normalize/islands/rule.ts";
import { MIN_QUALITY } from "../normalize/rules/shared_options.ts";
import { requireDeno } from "../runtime/deno_version.ts";
import { usageError } from "../runtime/errors.ts";
import {
  didYouMean,
  isText,
  oneOf,
  type Option,
  type OptionKind,
  path,
  size,
  SWITCH,
  wholeNumber,
} from "../runtime/option_kinds.ts";
import { MIB } from "../runtime/units.ts";
import { typed } from "../runtime/wording.ts";

/** A path or, from the module, a stream. */
export const OUTPUT_TARGET: OptionKind = {
  ...path("FILE"),
  accepts: (value) => isText(value) || value instanceof WritableStream,
};

/** Viroids have more. A smaller number lacks its prefix. */
const LEAST_GENOME_SIZE = 200;

export const OPTIONS: Record<string, Option> = {
  ...METHOD_OPTIONS,
  output: { ...path("PATH"), help: "" },
  out1: {
    ...OUTPUT_TARGET,
    help: "all kept reads, or with --out2 the first mates; .gz compresses, .fa is FASTA",
  },
  out2: { ...OUTPUT_TARGET, help: "the second mates" },
  dropped: { ...path("DIR"), help: "gets the reads that are not kept, named like the kept ones" },
  carry: {
    placeholder: "FILE",
    expects: "a list of paths or streams",
    accepts: (value) => [value].flat().every(isSource),
    isList: true,
    help: "UMI or index reads: not counted, and written in step with their input",
  },
  name: {
    placeholder: "NAME",
    expects: "a name of up to 200 bytes that does not start with a dot, and has no / or \\",
    accepts: (value) =>
      isText(value) && !/^\.|[/\\\p{Cc}]/u.test(value) &&
      new TextEncoder().encode(value).length <= 200,
    help: "the sample's; it names the reports, so that samples can share a folder",
  },
  k: {
    ...wholeNumber(5, 63),
    help: "word length, 5 to 63; for an assembler's graph of order K, use K+1",
  },
  correct: {
    ...SWITCH,
    help: "correct sequencing errors in the kept reads; the same reads are kept",
  },
  stranded: { ...SWITCH, help: "count the two strands apart; second mates are turned round" },
  noNameCheck: { ...SWITCH, help: "pair mates by position, whatever their names" },
  minQuality: MIN_QUALITY,
  phred: { ...oneOf(33, 64), help: "the offset of the qualities [guessed]" },
  method: {
    ...oneOf(...Object.keys(METHODS)),
    placeholder: "NAME",
    help: "one of those below [cover]",
  },
  index: { ...path("FILE"), help: "take k and the counts from this index of the same reads" },
  compress: {
    ...oneOf("none", "gzip"),
    help: "compression of the output [gzip if the input is compressed]",
  },
  target: {
    placeholder: "AMOUNT",
    expects: "a coverage (50x), a share (30%), a number of fragments (2000000) or of bases (500Mb)",
    accepts: (value) =>
      (isText(value) || typeof value === "number") && parseTarget(value) !== undefined,
    help: "find the base or depth that keeps 50x, 30%, 2000000 fragments or 500Mb",
  },
  genomeSize: {
    placeholder: "BASES",
    expects: "a number of bases, such as 4.6M or 3.1G",
    accepts: (value) =>
      (isText(value) || typeof value === "number") && parseBases(value)! >= LEAST_GENOME_SIZE,
    advice: (value) => Number(value) > 0 ? `did you mean ${value}M?` : undefined,
    help: "of one haplotype, for --target 50x and the reports [estimated]",
  },
  minContig: {
    ...wholeNumber(1, LONGEST_CONTIG),
    help: "drop the reads that connect to too little for a contig of N bases, such as 1000",
  },
  histogram: { ...path("FILE"), help: "write COUNT NUMBER lines; - is standard output" },
  dump: { ...path("FILE"), help: "write KMER<tab>COUNT lines; - is standard output" },
  each: { ...SWITCH, help: "print a KMER COUNT line for every k-mer, as `jellyfish query` does" },
  kept: {
    placeholder: "DIR|FILE",
    expects: "a list of paths",
    accepts: (value) => Array.isArray(value) && value.length > 0 && value.every(isText),
    isList: true,
    help: "the reduced reads, from any tool; repeatable",
  },
  partitions: {
    ...wholeNumber(1),
    expects: "a power of two up to 4096",
    accepts: (value) => typeof value === "number" && wholeNumber(0, 12).accepts(Math.log2(value)),
    help: "the same for every input [1024]",
  },
  group: {
    placeholder: "I/N",
    expects: "I/N, with I from 1 to N",
    accepts: (value) => {
      const [, group, groups] = /^(\d+)\/(\d+)$/.exec(String(value)) ?? [];
      return +group >= 1 && +group <= +groups;
    },
    help: "count group I of N groups of partitions [1/1]",
  },
  input: { ...wholeNumber(1), help: "which of the folders given to `stage select`, from 1" },
  receipt: { ...path("FILE"), help: "gets the figures that `stage report` needs" },
  threads: { ...wholeNumber(1), help: "the most threads to keep busy [the cores available]" },
  memory: {
    ...size(1, 16 * MIB),
    help: "limit on peak resident size [most of the cgroup's or machine's]",
  },
  scratch: { ...path("DIR"), help: "where temporary files go [$TMPDIR]" },
  force: { ...SWITCH, help: "replace outputs that exist" },
  quiet: { ...SWITCH, help: "print only warnings and errors" },
};

export const RUN_OPTIONS: string[] = ["threads", "memory", "scratch", "force", "quiet"];

/** Those that only the module takes. */
const CALL_OPTIONS: Record<string, OptionKind> = {
  inputs: { expects: "a list", accepts: Array.isArray },
  signal: { expects: "an AbortSignal", accepts: (value) => value instanceof AbortSignal },
  onProgress: { expects: "a function", accepts: (value) => typeof value === "function" },
};

/** `kinds` are for options that take other values in this call than they usually do. */
export function checkOptions(
  options: object,
  allowed: string[],
  required: string[],
  kinds: Record<string, OptionKind> = {},
): void {
  requireDeno();
  const known = [...allowed, ...RUN_OPTIONS, ...Object.keys(CALL_OPTIONS)];
  const ofMethod = METHODS[(options as { method: string })?.method]?.options;
  for (const [name, value] of Object.entries(options ?? {})) {
    if (value === undefined) continue;
    if (!known.includes(name)) {
      throw usageError(`Cannot use the option ${name}: ${didYouMean(name, known)}`);
    }
    const kind: OptionKind = kinds[name] ?? ofMethod?.[name] ?? OPTIONS[name] ?? CALL_OPTIONS[name];
    if (kind.accepts(value)) continue;
    const advice = kind.advice?.(value);
    const shown = typeof value === "string" ? JSON.stringify(value) : value;
    const label = name in OPTIONS ? typed(name, shown) : `${name} ${shown}`;
    const remedy = `it must be ${kind.expects}${advice ? `; ${advice}` : ""}`;
    throw usageError(`Cannot use ${label}: ${remedy}`);
  }
  for (const name of required) {
    if ((options as Record<string, unknown>)?.[name] === undefined) {
      throw usageError(`Cannot start without ${typed(name)}`);
    }
  }
}
