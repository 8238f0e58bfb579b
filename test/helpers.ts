import { Buffer } from "node:buffer";
import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { basename, fromFileUrl, join } from "@std/path";
import { setTimeout } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { exists, findProgram } from "../bench/measure.ts";
import { PUBLIC_DATA } from "../bench/sets.ts";
import { Random, simulate } from "../bench/simulate.ts";
import { Terminal } from "../lib/commands/terminal.ts";
import { BgzfWriter } from "../lib/input/compression/bgzf.ts";
import { ThreshError } from "../mod.ts";

export const ROOT = fromFileUrl(new URL("..", import.meta.url));
export const TESTDATA = join(ROOT, "testdata");
export const PAIR = [1, 2].map((mate) => join(TESTDATA, `reads_${mate}.fq.gz`));
export const THRESH = [Deno.execPath(), "run", "-A", join(ROOT, "cli.ts")];

/** Public data that is not part of the project. Tests that need it are skipped without it. */
export { PUBLIC_DATA };
export const lacksPublicData = !exists(PUBLIC_DATA);

export function lacks(...programs) {
  return programs.some((program) => !findProgram(program));
}

/** A temporary folder; calling it gives a path inside. */
export function folder() {
  const root = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "thresh-test-" }));
  const at = (...names) => join(root, ...names);
  at.write = (name, content) => {
    Deno.mkdirSync(join(at(name), ".."), { recursive: true });
    Deno.writeFileSync(at(name), bytes(content));
    return at(name);
  };
  at[Symbol.dispose] = () => Deno.removeSync(root, { recursive: true });
  return at;
}

/** Text is Latin-1 throughout, so that a character is a byte. */
export function bytes(content) {
  return typeof content === "string" ? Buffer.from(content, "latin1") : content;
}

export function readText(path) {
  const data = Deno.readFileSync(path);
  return Buffer.from(data[0] === 0x1f ? gunzipSync(data) : data).toString("latin1");
}

export function bgzf(data, blockBytes = data.length) {
  const blocks = [];
  using writer = new BgzfWriter({ write: (block) => blocks.push(block.slice()) });
  for (let at = 0; at < data.length; at += blockBytes) {
    writer.write(data.subarray(at, at + blockBytes));
  }
  writer.end();
  return Buffer.concat(blocks);
}

export function list(path) {
  return exists(path) ? [...Deno.readDirSync(path)].map(({ name }) => name).sort() : [];
}

export function fastq(reads) {
  return reads.map(({ name, bases, qualities = "I".repeat(bases.length) }) =>
    `@${name}\n${bases}\n+\n${qualities}\n`
  ).join("");
}

export function fasta(reads) {
  return reads.map(({ name, bases }) => `>${name}\n${bases}\n`).join("");
}

export function parseFastq(text) {
  return [...text.matchAll(/@(.*)\n(.*)\n\+\n(.*)\n/gy)].map(([, name, bases, qualities]) => ({
    name,
    bases,
    qualities,
  }));
}

export function substituted(bases, ...places) {
  return [...bases].map((base, at) => places.includes(at) ? "CGTA"["ACGT".indexOf(base)] : base)
    .join("");
}

export function randomBases(length, seed = 1) {
  return new TextDecoder().decode(new Random(seed).bases(length));
}

/** Pairs of 100 bases from one random genome. */
export function simulatePair(at, genome, fragments, errorRate = 0.004) {
  const paths = [at("sim_1.fq"), at("sim_2.fq")];
  simulate({
    sources: [new Random(1).bases(genome)],
    fragments,
    readLength: 100,
    insert: 250,
    errorRate,
    seed: 2,
  }, paths);
  return paths;
}

export async function run([program, ...args], options = {}) {
  const { code, stdout, stderr } = await new Deno.Command(program, {
    args,
    stdin: "null",
    ...options,
  }).output();
  return {
    code,
    stdout: Buffer.from(stdout).toString("latin1"),
    stderr: new TextDecoder().decode(stderr),
  };
}

export async function succeed(command, options) {
  const result = await run(command, options);
  assertEquals(result.code, 0, `${command.join(" ")}\n${result.stderr}`);
  return result;
}

export const cli = (args, options) => run([...THRESH, ...args], options);
export const cliOk = (args, options) => succeed([...THRESH, ...args], options);

/** Runs a command in this process, which is quicker, and returns what it printed. "@" stands for the folder. */
export async function inProcess(command, line, at) {
  const terminal = new Terminal(new AbortController().signal);
  const lines = [];
  terminal.alert = terminal.result = (text) => lines.push(text.replaceAll(`${at()}/`, ""));
  terminal.showProgress = () => {};
  await command.run(line.split(" ").map((word) => word.replaceAll("@", `${at()}/`)), terminal);
  return lines.join("\n");
}

/** Runs a bash script in which `thresh` is this checkout. */
export function shell(script, cwd) {
  const prelude = `set -o pipefail; thresh() { "$DENO" run -A "$CLI" "$@"; }\n`;
  return run(["bash", "-c", prelude + script], { cwd, env: { DENO: THRESH[0], CLI: THRESH[3] } });
}

export async function assertFails(call, code, ...fragments) {
  const error = await assertRejects(call, ThreshError);
  assertEquals(error.code, code, error.message);
  for (const fragment of fragments) assertStringIncludes(error.message, fragment);
  return error;
}

export function assertSameReads(first, second, names = PAIR.map((path) => basename(path))) {
  for (const name of names) {
    assertEquals(Deno.readFileSync(join(first, name)), Deno.readFileSync(join(second, name)), name);
  }
}

/** Makes a call with few reads use several threads, batches and partitions. */
export const BUSY = { bytesPerThread: 1, batchBytes: 4000, chunkBytes: 5000, partitions: 16 };

/** Deno puts its own signal handlers in place after half a second. */
const SETTLING_MILLISECONDS = 900;

/** A run that has its scratch and partial files, and waits for its input. */
export async function waitingRun(at, [program, ...args] = THRESH) {
  const child = new Deno.Command(program, {
    args: [...args, "normalize", "-", "-o", at("out"), "--scratch", at("scratch")],
    stdin: "piped",
    stdout: "null",
    stderr: "piped",
  }).spawn();
  const { promise: isWaiting, resolve } = Promise.withResolvers();
  const log = (async () => {
    let text = "";
    for await (const more of child.stderr.pipeThrough(new TextDecoderStream())) {
      if ((text += more).includes("spool:")) resolve();
    }
    resolve();
    return text;
  })();
  await isWaiting;
  await setTimeout(SETTLING_MILLISECONDS);
  assertEquals(list(at("scratch")).length, 1);
  const end = async (input) => {
    if (input) await ReadableStream.from([bytes(input)]).pipeTo(child.stdin);
    const result = { log: await log, code: (await child.status).code };
    if (!input) await child.stdin.close();
    return result;
  };
  return { child, end };
}
