import { COMPRESSED_EXTENSION } from "../../input/compression/formats.ts";
import { usageError } from "../../runtime/errors.ts";
import { basename, extname, normalize } from "../../std.ts";
import type { Command } from "../command.ts";
import { dropInCommand, type Given, ignored, refused, type Translation } from "./drop_in.ts";

function splitMates(line: string): string[] {
  const paths = line.split(",").map((path) => path.trim());
  if (paths.length > 2 || paths.includes("")) {
    throw usageError(`Cannot use "${line}": give one file, or two with a comma between`);
  }
  return paths;
}

function defaultOutput(input: string): string {
  const name = basename(input).replace(COMPRESSED_EXTENSION, "");
  return `${basename(name, extname(name))}.rock.fq`;
}

async function translate(given: Given): Promise<Translation> {
  if (given.number("-m", 1) !== 1) {
    throw usageError("Cannot use -m other than 1: it is not supported");
  }
  const listed = given.has("-i") ? await given.readList(given.required("-i")) : [];
  const inputs = [...listed, ...given.paths].map(splitMates);
  if (!inputs.length) throw usageError("Cannot start without reads: give -i, or files");
  const outputs = given.has("-o")
    ? (await given.readList(given.required("-o"))).map(splitMates)
    : inputs.map((paths) => paths.map(defaultOutput));
  const shapeOf = (lines: string[][]): string => lines.map(({ length }) => length).join();
  if (shapeOf(outputs) !== shapeOf(inputs)) {
    throw usageError("Cannot use -o: it must list an output for each input, line by line");
  }
  const paths = outputs.flat();
  if (new Set(paths.map((path) => normalize(path))).size < paths.length) {
    throw usageError("Cannot write two inputs to one output: list distinct names with -o");
  }
  return {
    options: {
      inputs: inputs.map(([first, second]) => second ? { mates: [first, second] } : first),
      method: "rock",
      k: given.number("-k", 25),
      depth: given.number("-C", 70),
      minDepth: given.number("-c", 0),
      minQuality: given.number("-q", 0),
    },
    namer: ({ files }) => ({
      outputs: files.map(({ number }) => ({
        target: paths[number - 1],
        gzip: paths[number - 1].endsWith(".gz"),
      })),
    }),
  };
}

export const rockCommand: Command = dropInCommand({
  name: "rock",
  original: "ROCK",
  usage: "-i LIST [-o LIST] [flags] [FILE | R1,R2 ...]",
  example: "-i inputs.txt -o outputs.txt -C 45 -c 4",
  takesPaths: true,
  wording: { k: "-k ", depth: "-C ", minDepth: "-c ", minQuality: "-q " },
  flags: [
    {
      usage: "-i LIST",
      help: "a file with one input on each line; mates are separated by a comma",
    },
    { usage: "-o LIST", help: "the outputs, in the same form [NAME.rock.fq]" },
    { usage: "-k N", help: "word length [25]" },
    { usage: "-C N", help: "the upper depth [70]" },
    { usage: "-c N", help: "the lower depth [0]" },
    { usage: "-q N", help: "ignore k-mers with a base below this score [0]" },
    { usage: "-m N", help: "the fewest valid k-mers in a fragment; only 1 is supported" },
    ...ignored("counts are exact and need no sketch", "-l N", "-n N", "-f X"),
    ...ignored("the summary is always printed", "-v"),
    ...refused("mates' k-mers are always pooled", "-p"),
  ],
  translate,
});
