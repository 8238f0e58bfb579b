import { variedBbnorm } from "../../../normalize/methods/bbnorm/bbnorm.ts";
import { usageError } from "../../../runtime/errors.ts";
import { requireDistinct } from "../../../runtime/files/outputs.ts";
import type { Command } from "../../command.ts";
import { dropInCommand, type Given, type Note, type Translation } from "../drop_in.ts";
import { startAppending } from "./appending.ts";
import { DepthBins } from "./by_depth.ts";
import { destinationsOf, inputsOf, namerFor, NOWHERE, scratchOf } from "./files.ts";
import { depthFiles } from "./histograms.ts";
import { isTrue, parseKeyValues } from "./key_values.ts";
import { offsetOf, respellingOf } from "./respelling.ts";
import { BIN_KEYS, middleBinOf, ruleOf, variationOf } from "./rule.ts";
import { BBNORM_WORDS } from "./words.ts";

async function translate(given: Given, signal: AbortSignal, note: Note): Promise<Translation> {
  const [rule, variation, respelling] = [ruleOf(given), variationOf(given), respellingOf(given)];
  const middleBin = middleBinOf(given);
  const bins = middleBin && new DepthBins(middleBin);
  const inputs = await inputsOf(given, signal, note);
  const written = inputs.filter(({ dialect }) => !dialect.isOnlyCounted).length;
  const [kept, dropped, ...byBin] = ["out", "outt", ...BIN_KEYS]
    .map((key) => destinationsOf(given, key, written));
  const other = given.last("outt", ...BIN_KEYS);
  if (variation.mostJudged < Infinity && (written > 1 || other)) {
    const what = other ? `${other}=` : "a list of inputs";
    throw usageError(`Cannot use reads=${given.get("reads")} with ${what}`);
  }
  if (variation.mostCounted < Infinity && inputs.length > 1) {
    const word = `tablereads=${given.get("tablereads")}`;
    throw usageError(`Cannot use ${word} with extra=, or with a list of inputs`);
  }
  const before = depthFiles(given, "hist", "peaks", "rhist");
  const after = depthFiles(given, "histout", "peaksout", "rhistout");
  const reports = [...before.files, ...after.files];
  const destinations = [kept, dropped, ...byBin].flat();
  const targets = destinations.flatMap(({ outputs }) => outputs.map(({ target }) => target));
  requireDistinct([...targets, ...reports.map(({ path }) => path)].filter((to) => to !== NOWHERE));
  const threads = /^auto$/i.test(given.get("threads") ?? "") ? 0 : given.number("threads", 0);
  let extraFragments = 0;
  return {
    options: {
      ...rule,
      inputs: inputs.map(({ input }) => input),
      phred: offsetOf(given, "qin"),
      noNameCheck: given.has("--no-name-check"),
      threads: threads > 0 ? threads : undefined,
      memory: given.get("xmx"),
      scratch: scratchOf(given),
      force: isTrue(given, "overwrite", true),
    },
    standIn: {
      name: "bbnorm",
      method: variedBbnorm(variation, {
        before: {
          ...before.takers,
          async reads(...measured): Promise<void> {
            await before.takers.reads?.(...measured);
            await bins?.sort(...measured);
          },
        },
        after: after.takers,
        extraFragments: () => extraFragments,
      }),
    },
    dialects: inputs.map(({ dialect }) => ({
      ...dialect,
      ...respelling,
      rewrite(batch, files): void {
        respelling.rewrite!(batch, files);
        if (dialect.isOnlyCounted) extraFragments += batch.fragments;
      },
    })),
    start: isTrue(given, "append")
      ? (run) => startAppending(run, destinations.flatMap(({ outputs }) => outputs))
      : undefined,
    namer: namerFor(kept, dropped, byBin, bins),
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
  wording: {
    k: "k=",
    depth: "target=",
    minDepth: "mindepth=",
    maxDepth: "maxdepth=",
    minKmers: "minkmers=",
    minQuality: "minq=",
    minProbability: "minprob=",
    phred: "qin=",
    threads: "threads=",
    memory: (size) => `-Xmx${size?.toLowerCase() ?? ""}`,
    force: "overwrite=t",
    interleaved: "interleaved=t",
    noNameCheck: "--no-name-check",
  },
  parse: parseKeyValues,
  translate,
});
