// deno task bench:large [threads] [wide] [shards] [deep] [signals]
//
// Whether the engine holds at users' sizes. It needs 30 GB of disk and 9 GB of memory, fails if a limit
// or a promise does not hold, and updates those rows of docs/performance.md. The default is all.
import { assert, assertEquals } from "@std/assert";
import { fromFileUrl, join } from "@std/path";
import { formatCount, GIB } from "../lib/runtime/units.ts";
import { type Cost, execute, measure, readReport, THRESH, workFolder } from "./measure.ts";
import { publishRow } from "./publish.ts";
import { deepGenome, standardSets, wideSets } from "./sets.ts";

const SHARDS = 14;
const DEEP_GENOME = 135e6;
const WHOLE_INDEX = ["--method", "trinity", "--min-depth", "2"];
const PHASES = ["read", "count", "index", "select", "tally", "write"];

using work = workFolder();
const output = join(work.path, "out");
const TO_OUTPUT = ["-o", output, "--force", "--threads", "2"];

/** The machine drops cached files, so the inputs are read just before. */
async function warmCost(command: string[], inputs: string[]): Promise<Cost> {
  await new Deno.Command("cat", { args: inputs, stdout: "null" }).output();
  return await measure(command);
}

function tuned(mates: string[], options: object, tuning: object): Promise<Cost> {
  const call = { inputs: [{ mates }], output, force: true, threads: 2, ...options };
  const program = [...THRESH.slice(0, -1), fromFileUrl(import.meta.resolve("./tuned.ts"))];
  return warmCost([...program, JSON.stringify(call), JSON.stringify(tuning)], mates);
}

function describe({ cpuSeconds, peakMegabytes }: Cost): string {
  return `${cpuSeconds.toFixed(0)} CPU-s, ${formatCount(peakMegabytes)} MB`;
}

function publish(measure: string, ratio: number, ...costs: Cost[]): void {
  publishRow("performance.md", [measure, ratio.toFixed(2), costs.map(describe).join(" against ")]);
}

async function threads(): Promise<void> {
  const { wide } = await wideSets();
  const countOn = (threads: string, memory: string): Promise<Cost> =>
    warmCost([
      ...THRESH,
      "count",
      wide,
      "-k",
      "22",
      ...TO_OUTPUT.slice(0, 3),
      "-t",
      threads,
      "-m",
      memory,
    ], [wide]);
  const [few, many] = [await countOn("2", "1G"), await countOn("64", "8G")];
  Deno.removeSync(output);
  assert(few.peakMegabytes * 1e6 < GIB && many.peakMegabytes * 1e6 < 8 * GIB);
  publish(
    "CPU of `count` on `wide`, `-t 64 -m 8G` over `-t 2 -m 1G`",
    many.cpuSeconds / few.cpuSeconds,
    many,
    few,
  );
}

async function wide(): Promise<void> {
  const { wide, narrow } = await wideSets();
  const costOn = (input: string): Promise<Cost> =>
    warmCost([...THRESH, "normalize", input, ...WHOLE_INDEX, ...TO_OUTPUT], [input]);
  const [before, large, after] = [await costOn(narrow), await costOn(wide), await costOn(narrow)];
  const small = { ...after, cpuSeconds: (before.cpuSeconds + after.cpuSeconds) / 2 };
  publish(
    "CPU a base of `trinity --min-depth 2`, `wide` over `narrow`",
    large.cpuSeconds / small.cpuSeconds / 10,
    large,
    small,
  );
}

async function shards(): Promise<void> {
  const { wgs: { files } } = await standardSets();
  for (const method of ["cover", "winnow"]) {
    const one = await tuned(files, { method }, {});
    const { kmers, fragments } = readReport(output);
    const many = await tuned(files, { method }, { shards: SHARDS });
    assertEquals([readReport(output).kmers, readReport(output).fragments], [kmers, fragments]);
    publish(
      `CPU of \`${method}\` on \`wgs\`, ${SHARDS} shards over one`,
      many.cpuSeconds / one.cpuSeconds,
      many,
      one,
    );
  }
}

async function deep(): Promise<void> {
  const [tenth, files] = [deepGenome(DEEP_GENOME / 10), deepGenome(DEEP_GENOME)];
  const options = { method: "winnow", memory: "2G" };
  const before = await tuned(tenth, options, {});
  const large = await tuned(files, options, { shards: SHARDS });
  const { bases, kmers } = readReport(output);
  Deno.renameSync(output, join(work.path, "kept"));
  const after = await tuned(tenth, options, {});
  const small = { ...after, cpuSeconds: (before.cpuSeconds + after.cpuSeconds) / 2 };
  assert(large.peakMegabytes * 1e6 < 2 * GIB);
  console.error(
    `${formatCount(bases.in)} bases, ${formatCount(kmers.distinct!)} distinct k-mers: ${
      describe(large)
    } against ${describe(small)}`,
  );
  await execute([
    ...THRESH,
    "verify",
    "-1",
    files[0],
    "-2",
    files[1],
    "--kept",
    join(work.path, "kept"),
    "--method",
    "winnow",
    "-m",
    "2G",
  ]);
  publish(
    `CPU a base of \`winnow -m 2G\`, \`deep\` in ${SHARDS} shards over a tenth of it in one`,
    large.cpuSeconds / small.cpuSeconds / 10,
    large,
    small,
  );
}

async function secondsToStop(input: string, phase: string): Promise<number> {
  const scratch = join(work.path, "scratch");
  const args = [
    ...THRESH.slice(1),
    "normalize",
    input,
    ...WHOLE_INDEX,
    ...TO_OUTPUT,
    "--scratch",
    scratch,
  ];
  const child = new Deno.Command(THRESH[0], { args, stderr: "piped" }).spawn();
  let sent = NaN;
  const progress = child.stderr.pipeThrough(new TextDecoderStream());
  for await (const text of progress) {
    if (sent || !text.includes(`${phase}: started`)) continue;
    await new Promise((resolve) =>
      setTimeout(resolve, phase === "read" || phase === "count" ? 10_000 : 200)
    );
    sent = performance.now();
    child.kill("SIGTERM");
  }
  assertEquals([(await child.status).code, [...Deno.readDirSync(scratch)]], [143, []]);
  return (performance.now() - sent) / 1000;
}

async function signals(): Promise<void> {
  const { wide } = await wideSets();
  const seconds: number[] = [];
  for (const phase of PHASES) seconds.push(await secondsToStop(wide, phase));
  publishRow("performance.md", [
    "Most seconds from SIGTERM to exit, in that `trinity` run on `wide`",
    Math.max(...seconds).toFixed(2),
    PHASES.map((phase, at) => `${phase} ${seconds[at].toFixed(1)}`).join(", "),
  ]);
}

const MEASURES: Record<string, () => Promise<void>> = { threads, wide, shards, deep, signals };
for (const name of Deno.args.length ? Deno.args : Object.keys(MEASURES)) await MEASURES[name]();
