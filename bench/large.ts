// deno task bench:large [threads] [wide] [far] [deep] [signals]
//
// Whether the engine holds at users' sizes. It needs 30 GB of disk and 9 GB of memory, and fails if a
// limit or a promise does not hold. The default is all.
import { assert, assertEquals } from "@std/assert";
import { join } from "@std/path";
import { formatCount, GIB, largest, sum } from "../lib/runtime/units.ts";
import { verify } from "../mod.ts";
import { type Cost, measure, readReport, THRESH, tunedCommand, workFolder } from "./measure.ts";
import { chosenParts } from "./publish.ts";
import { deepGenome, FAR_SLOT, randomReads, standardSets } from "./sets.ts";

/** A shared machine's speed drifts, so the runs that are compared take turns. */
const ROUNDS = 3;
const DEEP_GENOME = 135e6;
const WIDE_READS = 12e6;
const PHASES = ["read", "count", "index", "select", "tally", "write"];
/** In these, a signal comes once the tables and buffers are full. */
const LONG_PHASES = ["read", "count"];

using work = workFolder();
const output = join(work.path, "out");

/** This needs every k-mer in memory. */
const TRINITY = ["normalize", ..."--method trinity --min-depth 2 -t 2 -m 8G".split(" ")];

/** The machine drops cached files, so the inputs are read just before. */
async function warmCost(command: string[], inputs: string[]): Promise<Cost> {
  await new Deno.Command("cat", { args: inputs, stdout: "null" }).output();
  return await measure(command);
}

function costOn(input: string, words: string[], to: string = output): Promise<Cost> {
  return warmCost([...THRESH, ...words, input, "-o", to, "--force"], [input]);
}

function tunedCost(mates: string[], options: object, firstNumber = 0): Promise<Cost> {
  const call = { inputs: [{ mates }], output, force: true, threads: 2, ...options };
  return warmCost(tunedCommand("tuned.ts", call, { firstNumber }), mates);
}

function meanCpu(costs: Cost[]): number {
  return sum(costs, (cost) => cost.cpuSeconds) / costs.length;
}

function describe(costs: Cost[]): string {
  const peak = largest(costs, (cost) => cost.peakMegabytes);
  return `${meanCpu(costs).toFixed(0)} CPU-s, ${formatCount(peak)} MB`;
}

/** Each of the `large` runs did `times` as much work as each of those between them. */
function print(label: string, large: Cost[], between: Cost[], times = 1): void {
  const ratio = (meanCpu(large) / meanCpu(between) / times).toFixed(2);
  console.log([label, ratio, `${describe(large)}; ${describe(between)}`].join(" | "));
}

async function threads(): Promise<void> {
  const wide = randomReads("wide", WIDE_READS);
  const index = join(work.path, "index");
  const [few, many]: Cost[][] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    few.push(await costOn(wide, "count -k 22 -t 2 -m 1G".split(" "), index));
    many.push(await costOn(wide, "count -k 22 -t 64 -m 8G".split(" "), index));
  }
  assert(few.every((cost) => cost.peakMegabytes * 1e6 < GIB));
  assert(many.every((cost) => cost.peakMegabytes * 1e6 < 8 * GIB));
  print("CPU of `count` on `wide`, `-t 64 -m 8G` over `-t 2 -m 1G`", many, few);
}

async function wide(): Promise<void> {
  const narrow = randomReads("narrow", WIDE_READS / 10);
  const [large, small]: Cost[][] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    small.push(await costOn(narrow, TRINITY));
    large.push(await costOn(randomReads("wide", WIDE_READS), TRINITY));
    small.push(await costOn(narrow, TRINITY));
  }
  print("CPU a base of `trinity --min-depth 2`, `wide` over `narrow`", large, small, 10);
}

async function far(): Promise<void> {
  const { wgs: { files } } = await standardSets();
  for (const method of ["cover", "winnow"]) {
    const [low, high]: Cost[][] = [[], []];
    for (let round = 0; round < ROUNDS; round++) {
      low.push(await tunedCost(files, { method }));
      const { kmers, fragments } = readReport(output);
      high.push(await tunedCost(files, { method }, FAR_SLOT));
      assertEquals([readReport(output).kmers, readReport(output).fragments], [kmers, fragments]);
    }
    print(`CPU of \`${method}\` on \`wgs\`, slots from 2^32 over slots from 0`, high, low);
  }
}

async function deep(): Promise<void> {
  const [tenth, [first, second]] = [deepGenome(DEEP_GENOME / 10), deepGenome(DEEP_GENOME)];
  const options = { method: "winnow", memory: "2G" } as const;
  const before = await tunedCost(tenth, options);
  const large = await tunedCost([first, second], options);
  const kept = join(work.path, "kept");
  Deno.renameSync(output, kept);
  const after = await tunedCost(tenth, options);
  assert(large.peakMegabytes * 1e6 < 2 * GIB);
  assert((await verify({ ...options, inputs: [{ mates: [first, second] }], kept })).ok);
  console.error(`${formatCount(readReport(kept).kmers.distinct!)} distinct k-mers`);
  const label = `CPU a base of \`winnow -m 2G\`, \`deep\` over a tenth of it`;
  print(label, [large], [before, after], 10);
}

async function secondsToStop(input: string, phase: string): Promise<number> {
  const scratch = join(work.path, "scratch");
  const args = [
    ...THRESH.slice(1),
    ...TRINITY,
    input,
    "-o",
    output,
    "--force",
    "--scratch",
    scratch,
  ];
  const child = new Deno.Command(THRESH[0], { args, stderr: "piped" }).spawn();
  let sent = NaN;
  for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) {
    if (sent || !text.includes(`${phase}: started`)) continue;
    await new Promise((resolve) => setTimeout(resolve, LONG_PHASES.includes(phase) ? 8000 : 200));
    sent = performance.now();
    child.kill("SIGTERM");
  }
  assertEquals([(await child.status).code, [...Deno.readDirSync(scratch)]], [143, []]);
  return (performance.now() - sent) / 1000;
}

async function signals(): Promise<void> {
  const wide = randomReads("wide", WIDE_READS);
  const seconds: number[] = [];
  for (const phase of PHASES) seconds.push(await secondsToStop(wide, phase));
  console.log([
    "Most seconds from SIGTERM to exit, in that `trinity` run on `wide`",
    Math.max(...seconds).toFixed(2),
    PHASES.map((phase, at) => `${phase} ${seconds[at].toFixed(1)}`).join(", "),
  ].join(" | "));
}

const MEASURES: Record<string, () => Promise<void>> = { threads, wide, far, deep, signals };
for (const name of chosenParts(Object.keys(MEASURES))) await MEASURES[name]();
