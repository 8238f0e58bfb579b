// The stages that make the index: a piece for each group of partitions, and then the whole.
import { indexOf } from "../../../partition/build_index.ts";
import { countPartitions, type Numbered } from "../../../partition/count.ts";
import { type ExactIndex, readIndexPiece, saveIndex } from "../../index/file.ts";
import { indexError } from "../../index/head.ts";
import { SpectrumBuilder } from "../../index/spectrum.ts";
import { kindsIn } from "../../normalize/kinds/kinds.ts";
import type { Usage } from "../../report/report.ts";
import { usageError } from "../../runtime/errors.ts";
import { sum } from "../../runtime/units.ts";
import { checkOptions } from "../options.ts";
import { recipeFor } from "../recipe.ts";
import { openRun, type RunOptions, usageOf } from "../session.ts";
import { filesBehind, joinScattered, readManifests } from "./manifest.ts";
import { numberedPathOf, saveNumbered } from "./numbering.ts";

export type StageOptions = RunOptions & { inputs: string[]; output: string };

const SHARED_FIELDS = ["k", "stranded", "partitions", "digest", "turnedDigest"] as const;

const NOTHING_NUMBERED: Numbered = { spectrum: [], parts: [], strips: [] };

export function checkStage(
  options: StageOptions,
  allowed: string[],
  required: string[] = [],
): void {
  checkOptions(options, ["output", ...allowed], ["output", ...required]);
  if (!options.inputs.length || !options.inputs.every((input) => typeof input === "string")) {
    throw usageError("Cannot start without the outputs of the stage before, given as plain paths");
  }
}

/** One group of partitions, from every scattered input, to a piece of the index. */
export async function countStage(options: StageOptions & { group?: string }): Promise<Usage> {
  checkStage(options, ["group"]);
  const manifests = readManifests(options.inputs);
  const scattered = joinScattered(manifests);
  const { partitions, files } = scattered;
  const [group, groups] = (options.group ?? "1/1").split("/").map(Number);
  const only = [...Array(partitions).keys()].filter((at) => at % groups === group - 1);
  const inputBytes = sum(files, (file) => sum(only, (partition) => file.totalBytes[partition]));
  const reads = filesBehind(options.inputs, manifests);
  using run = openRun(options, { inputBytes, readablePath: files[0].path, reads });
  const output = run.outputs.claim(options.output);
  const { packed } = manifests[0];
  const numbered = packed && run.outputs.claim(numberedPathOf(options.output));
  const recipe = packed && recipeFor(packed.options);
  // Long and short reads share these partitions, so the job that selects must count each kind anew.
  const posts = recipe && kindsIn(scattered, recipe).length === 1;
  const counted = await countPartitions(run, scattered, {
    only,
    posts,
    stores: "kmers",
    isLast: true,
  });
  await saveIndex(run, await indexOf(run, scattered, counted, only), output);
  if (numbered) await saveNumbered(run, manifests, posts ? counted : NOTHING_NUMBERED, numbered);
  await run.commit();
  return usageOf(run);
}

function readPiece(path: string): ExactIndex {
  const piece = readIndexPiece(path);
  if (piece.isExact) return piece;
  throw indexError(path, "an earlier thresh wrote it, in format 1; start again with this one");
}

/** The parts stay in the pieces' files. */
export function joinPieces(paths: string[]): ExactIndex {
  const pieces = paths.map(readPiece);
  const [first] = pieces;
  const counted = new Set<number>();
  pieces.forEach((piece, number) => {
    const path = paths[number];
    if (SHARED_FIELDS.some((field) => piece[field] !== first[field])) {
      throw indexError(path, `it was not counted from the same scattered reads as ${paths[0]}`);
    }
    const own = new Set(piece.parts.map((part) => part.partition));
    if (!own.isDisjointFrom(counted)) {
      throw indexError(path, "another piece has some of the same partitions");
    }
    for (const partition of own) counted.add(partition);
  });
  if (counted.size < first.partitions) {
    const share = `${counted.size} of the ${first.partitions} partitions`;
    throw indexError(paths[0], `the pieces have only ${share}; a group is missing`);
  }
  const parts = pieces.flatMap((piece) => piece.parts).sort((a, b) => a.partition - b.partition);
  const spectrum = SpectrumBuilder.merge(pieces.map((piece) => piece.spectrum));
  return { ...first, parts, spectrum };
}

export async function joinStage(options: StageOptions): Promise<Usage> {
  checkStage(options, []);
  const whole = joinPieces(options.inputs);
  using run = openRun(options, { inputBytes: 0, reads: options.inputs });
  await saveIndex(run, whole, run.outputs.claim(options.output));
  await run.commit();
  return usageOf(run);
}
