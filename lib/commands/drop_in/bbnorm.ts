import { Previews } from "../../api/previews.ts";
import type { NormalizeOptions } from "../../api/recipe.ts";
import type { Spectrum } from "../../index/spectrum.ts";
import { COMPRESSED_EXTENSION } from "../../input/compression/formats.ts";
import type { Dialect, Input, ReadSet } from "../../input/inputs.ts";
import { bbnormWithHistograms, type HistogramTakers } from "../../normalize/methods/bbnorm.ts";
import { type Destination, namedOutput, type Namer } from "../../output/destinations.ts";
import type { ReportFile } from "../../report/files.ts";
import { usageError } from "../../runtime/errors.ts";
import { requireDistinct } from "../../runtime/files/outputs.ts";
import { STANDARD_STREAM, statOf } from "../../runtime/files/paths.ts";
import { extname } from "../../std.ts";
import type { Command } from "../command.ts";
import { splitList } from "../file_lists.ts";
import { BBNORM_WORDS } from "./bbnorm_words.ts";
import { dropInCommand, type Given, type Translation } from "./drop_in.ts";
import { isTrue, parseKeyValues } from "./key_values.ts";

const STANDARD_NAME = /^std(in|out)(\.|$)/i;
const NOWHERE = Deno.build.os === "windows" ? "NUL" : "/dev/null";
const BY_POSITION: Dialect = { areMates: () => true, needsMates: true };

function streamOrPath(name: string): string {
  return STANDARD_NAME.test(name) && !statOf(name) ? STANDARD_STREAM : name;
}

/** For each input, its one or two files. The last "#" in a name stands for the mate's number. */
function mateFiles(
  firsts: string[],
  seconds: string[],
  isLiteral: (name: string) => boolean,
): string[][] {
  if (seconds.length && seconds.length !== firsts.length) {
    const lists = `${firsts.join() || "nothing"} with ${seconds.join()}`;
    throw usageError(`Cannot pair ${lists}: the lists differ in length`);
  }
  return firsts.map((name, at) => {
    if (seconds.length) return [name, seconds[at]];
    if (!name.includes("#") || isLiteral(name)) return [name];
    return ["1", "2"].map((mate) => name.replace(/#(?=[^#]*$)/, mate));
  });
}

async function inputsOf(
  given: Given,
  signal: AbortSignal,
): Promise<Pick<Translation, "dialects"> & { inputs: Input[] }> {
  const [firsts, seconds] = ["in", "in2"].map((key, at) =>
    splitList(given.get(key) ?? given.paths[at] ?? "").filter((name) => name)
  );
  if (!firsts.length) throw usageError("Cannot start without in=");
  const isGuessed = /^auto$/i.test(given.get("interleaved") ?? "auto");
  using previews = new Previews(signal);
  const inputs: Input[] = [];
  for (const names of mateFiles(firsts, seconds, (name) => statOf(name) !== undefined)) {
    const [first, second] = names.map(streamOrPath);
    if (second) {
      inputs.push({ mates: [first, second] });
      continue;
    }
    // A pipe cannot be looked at, so each of its reads is paired if the next one's name fits.
    const isInterleaved = isGuessed
      ? (await previews.at(first))?.looksInterleaved ?? true
      : isTrue(given, "interleaved", false);
    inputs.push(isInterleaved ? { interleaved: first } : first);
  }
  return { inputs, dialects: isGuessed ? [] : inputs.map(() => BY_POSITION) };
}

/** The names' endings give the format. One name serves all inputs, or each input has its own. */
function destinationsOf(given: Given, key: string, inputs: number): Destination[] {
  const [firsts, seconds] = [key, `${key}2`].map((key) => given.get(key)?.split(",") ?? []);
  if (firsts.length > 1 && firsts.length !== inputs) {
    throw usageError(`Cannot use ${key}=${firsts.join()}: give one name, or one for each input`);
  }
  return mateFiles(firsts, seconds, () => false).map((names) => {
    const format = extname(names[0].replace(COMPRESSED_EXTENSION, "")).toLowerCase();
    if (format === ".sam") throw usageError(`Cannot write ${names[0]}: SAM is not written`);
    return {
      asFasta: /^\.(fa|fasta|fna|fas)$/.test(format),
      outputs: names.map((name) => ({
        ...namedOutput(name, undefined),
        target: streamOrPath(name),
      })),
    };
  });
}

function namerFor(kept: Destination[], dropped: Destination[]): Namer {
  const nowhere = { asFasta: true, outputs: [{ target: NOWHERE, gzip: false }] };
  const choose = (all: Destination[], { input }: ReadSet): Destination | undefined =>
    all[input] ?? all[0];
  return (set) => ({ ...choose(kept, set) ?? nowhere, dropped: choose(dropped, set) });
}

function histogramFile(path: string): ReportFile & { take(histogram: Spectrum): void } {
  let rows: string[] = [];
  return {
    path,
    take(histogram): void {
      rows = histogram.map(([depth, copies]) =>
        `${depth}\t${copies}\t${Math.round(copies / depth)}\n`
      );
    },
    render: () => `#Depth\tRaw_Count\tUnique_Kmers\n${rows.join("")}`,
  };
}

function ruleOf(given: Given): Partial<NormalizeOptions> {
  const percentile = given.number("percentile", 54);
  const maxDepth = given.number("maxdepth", -1);
  const passes = given.number("passes", given.has("1pass") ? 1 : 2);
  if (passes !== 1 && passes !== 2) {
    throw usageError(`Cannot use passes=${passes}: only 1 and 2 are supported`);
  }
  return {
    k: given.number("k", 31),
    depth: given.number("target", 100),
    minDepth: Math.max(0, given.number("mindepth", 5)),
    maxDepth: maxDepth > 0 ? maxDepth : undefined,
    minKmers: Math.max(1, given.number("minkmers", 15)),
    percentile: percentile > 1 ? percentile : 100 * percentile,
    passes,
    minQuality: given.number("minq", 6),
    minProbability: given.number("minprob", 0.5),
  };
}

async function translate(given: Given, signal: AbortSignal): Promise<Translation> {
  const rule = ruleOf(given);
  const { inputs, dialects } = await inputsOf(given, signal);
  const [kept, dropped] = ["out", "outt"].map((key) => destinationsOf(given, key, inputs.length));
  const [before, after] = ["hist", "histout"].map((key) =>
    given.has(key) ? histogramFile(streamOrPath(given.required(key))) : undefined
  );
  const reports = [before, after].filter((file) => file !== undefined);
  const destinations = [...kept, ...dropped];
  const targets = destinations.flatMap(({ outputs }) => outputs.map(({ target }) => target));
  requireDistinct([...targets, ...reports.map(({ path }) => path)].filter((to) => to !== NOWHERE));
  const takers: HistogramTakers = { before: before?.take, after: after?.take };
  const threads = /^auto$/i.test(given.get("threads") ?? "") ? 0 : given.number("threads", 0);
  const phred = given.choice("qin", ["auto", "33", "64"], "auto");
  return {
    options: {
      ...rule,
      inputs,
      correct: ["ecc", "ecc1", "eccf"].filter((key) => isTrue(given, key, false)).length > 0,
      phred: phred === "auto" ? undefined : Number(phred) as 33 | 64,
      noNameCheck: given.has("--no-name-check"),
      threads: threads > 0 ? threads : undefined,
      memory: given.get("xmx"),
      scratch: given.get("tmpdir"),
      force: isTrue(given, "overwrite", true),
    },
    standIn: { name: "bbnorm", method: bbnormWithHistograms(takers) },
    dialects,
    namer: namerFor(kept, dropped),
    notInStep: destinations.some(({ outputs }) => outputs.length === 2)
      ? (why) => usageError(`Cannot write mates to two files: ${why}`)
      : undefined,
    reports,
  };
}

export const bbnormCommand: Command = dropInCommand({
  name: "bbnorm",
  original: "bbnorm.sh",
  usage: "in=FILES [in2=FILES] out=FILE [out2=FILE] [KEY=VALUE ...]",
  example: "-Xmx8g in=reads_#.fq.gz out=kept_#.fq.gz target=100 min=5",
  takesPaths: true,
  flags: BBNORM_WORDS,
  parse: parseKeyValues,
  translate,
});
