// The counter's steps as separate runs, for a workflow manager to spread over a cluster.
import { countPartitions } from "../../partition/count.ts";
import { MANIFEST_NAME, readManifest, writeManifest } from "../../partition/manifest.ts";
import { DEFAULT_PARTITIONS } from "../../partition/plan.ts";
import { scatter } from "../../partition/scatter.ts";
import { indexError, readIndexPiece, saveIndex } from "../index/file.ts";
import { SpectrumBuilder } from "../index/spectrum.ts";
import { probeFiles, resolveInputs } from "../reads/inputs.ts";
import { formatDigest } from "../reads/packer.ts";
import type { Usage } from "../report/report.ts";
import { inputError, usageError } from "../runtime/errors.ts";
import { identityOf } from "../runtime/outputs.ts";
import { sum } from "../runtime/units.ts";
import { join } from "../std.ts";
import { type CountOptions, READING_OPTIONS, readingOf } from "./count.ts";
import { checkOptions } from "./options.ts";
import { openRun, openRunOn, type RunOptions, usageOf } from "./session.ts";

export const SCATTER_OPTIONS: string[] = [...READING_OPTIONS, "output", "partitions"];

export type ScatterOptions = CountOptions & { output: string; partitions?: number };
export type StageOptions = RunOptions & { inputs: string[]; output: string; group?: string };

/** Reads to a folder of partitions. */
export async function scatterStage(options: ScatterOptions): Promise<Usage> {
  checkOptions(options, SCATTER_OPTIONS, ["k", "output"]);
  const { output, partitions = DEFAULT_PARTITIONS } = options;
  const reading = readingOf(options);
  const sets = resolveInputs(options.inputs);
  using run = openRunOn(options, sets);
  const manifest = run.outputs.claim(join(output, MANIFEST_NAME));
  const outputs = Array.from(
    { length: run.pool.threads },
    (_, thread) => run.outputs.claim(join(output, `thread-${thread}.bin`)),
  );
  await probeFiles(run, sets);
  const pathFor = (thread: number): string => outputs[thread].partialPath!;
  const { totals, files } = await scatter(run, sets, { ...reading, partitions, pathFor });
  const named = files.map((file) => ({
    ...file,
    path: outputs.find((output) => output.partialPath === file.path)!.path,
  }));
  writeManifest(manifest, { ...reading.shape, partitions, digest: totals.digest, files: named });
  await run.commit();
  return usageOf(run);
}

function checkStage(options: StageOptions, allowed: string[]): void {
  checkOptions(options, ["output", ...allowed], ["output"]);
  if (!options.inputs.length || !options.inputs.every((input) => typeof input === "string")) {
    throw usageError("Cannot start without the outputs of the stage before, given as plain paths");
  }
}

/** One group of partitions, from every scattered input, to a piece of the index. */
export async function countStage(options: StageOptions): Promise<Usage> {
  checkStage(options, ["group"]);
  const manifests = options.inputs.map(readManifest);
  const [{ k, stranded, partitions }] = manifests;
  const odd = manifests.findIndex((other) =>
    other.k !== k || other.stranded !== stranded || other.partitions !== partitions
  );
  if (odd >= 0) {
    throw inputError(
      { file: options.inputs[odd] },
      `its -k, --stranded or --partitions differ from those of ${options.inputs[0]}`,
    );
  }
  const [group, groups] = (options.group ?? "1/1").split("/").map(Number);
  const only = [...Array(partitions).keys()].filter((partition) =>
    partition % groups === group - 1
  );
  const files = manifests.flatMap((manifest) => manifest.files);
  using run = openRun(
    options,
    {
      inputBytes: sum(files, (file) => sum(only, (partition) => file.totalBytes[partition])),
      readablePath: files[0].path,
    },
  );
  for (const { path } of files) run.outputs.protect(identityOf(Deno.statSync(path)));
  const output = run.outputs.claim(options.output);
  const shape = { k, stranded };
  const counted = await countPartitions(run, files, {
    shape,
    partitions,
    only,
    buildsIndex: true,
    dumps: false,
  });
  const digest = formatDigest(
    manifests.reduce((total, manifest) => total + BigInt(`0x${manifest.digest}`), 0n),
  );
  await saveIndex(run, { ...shape, ...counted, partitions, digest }, output);
  await run.commit();
  return usageOf(run);
}

/** The pieces to one index. */
export async function joinStage(options: StageOptions): Promise<Usage> {
  checkStage(options, []);
  const pieces = options.inputs.map(readIndexPiece);
  const [first] = pieces;
  const counted = new Set<number>();
  pieces.forEach((piece, number) => {
    const path = options.inputs[number];
    if (
      (["k", "stranded", "partitions", "digest"] as const).some((field) =>
        piece[field] !== first[field]
      )
    ) {
      throw indexError(
        path,
        `it was not counted from the same scattered reads as ${options.inputs[0]}`,
      );
    }
    const own = new Set(piece.parts.map((part) => part.partition));
    if (!own.isDisjointFrom(counted)) {
      throw indexError(path, "another piece has some of the same partitions");
    }
    for (const partition of own) counted.add(partition);
  });
  if (counted.size < first.partitions) {
    throw indexError(
      options.inputs[0],
      `the pieces have only ${counted.size} of the ${first.partitions} partitions; a group is missing`,
    );
  }
  using run = openRun(options, { inputBytes: 0 });
  for (const path of options.inputs) run.outputs.protect(identityOf(Deno.statSync(path)));
  const parts = pieces.flatMap((piece) => piece.parts).sort((a, b) => a.partition - b.partition);
  const spectrum = SpectrumBuilder.merge(pieces.map((piece) => piece.spectrum));
  await saveIndex(run, { ...first, parts, spectrum }, run.outputs.claim(options.output));
  await run.commit();
  return usageOf(run);
}
