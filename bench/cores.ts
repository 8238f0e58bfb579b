// deno task bench:cores
//
// What no number of cores or nodes can shorten: the CPU seconds of each phase's busiest thread on `wgs`, and
// the longest chain of the workflow's jobs. The gain on 32 cores is a bound, not a measurement. Linux only.
import { assert } from "@std/assert";
import { basename, join } from "@std/path";
import { formatShare, largest, sum } from "../lib/runtime/units.ts";
import { execute, markdownTable, measure, THRESH, tunedCommand, workFolder } from "./measure.ts";
import { type BenchSet, FAR_SLOT, gzipped, remembered, standardSets } from "./sets.ts";

const LANES = 8;
const GROUPS = 8;
const THREADS = 32;
const CORES = 32;
const PHASES = ["read", "count", "index", "select", "correct", "tally", "write"];

async function inLanes({ files }: BenchSet): Promise<string[][]> {
  const folder = await remembered("wgs-lanes", async (folder) => {
    const lines = parseInt(await execute(["wc", "-l", files[0]]));
    const each = `${4 * Math.ceil(lines / 4 / LANES)}`;
    await Promise.all(
      files.map((file, mate) =>
        execute([
          "split",
          "-l",
          each,
          "-d",
          "-a1",
          `--filter=gzip > "$FILE"_${mate + 1}.fq.gz`,
          file,
          join(folder, "lane"),
        ])
      ),
    );
  });
  return Array.from(
    { length: LANES },
    (_, lane) => [1, 2].map((mate) => join(folder, `lane${lane}_${mate}.fq.gz`)),
  );
}

function flagsOf(pairs: string[][]): string[] {
  return pairs.flatMap(([first, second]) => ["-1", first, "-2", second]);
}

async function threadRow(
  label: string,
  pairs: string[][],
  rule: { method: string; correct?: boolean },
  firstNumber = 0,
): Promise<string[]> {
  using work = workFolder();
  const inputs = pairs.map((mates) => ({ mates }));
  const call = { inputs, ...rule, threads: THREADS, output: work.path };
  const phases: Record<string, Record<string, number>> = JSON.parse(
    await execute(tunedCommand("thread_share.ts", call, { firstNumber })),
  );
  const all = Object.values(phases);
  const totalOf = (phase: Record<string, number>): number =>
    sum(Object.values(phase), (seconds) => seconds);
  const busiestOf = (phase: Record<string, number>): number => Math.max(...Object.values(phase));
  const total = sum(all, totalOf);
  const busiest = largest(
    all.flatMap(Object.keys),
    (thread) => sum(all, (phase) => phase[thread] ?? 0),
  );
  // More threads relieve the workers, but not the main thread, nor one that decodes a stream.
  const shortest = sum(
    Object.entries(phases),
    ([name, phase]) =>
      Math.max(
        totalOf(phase) / CORES,
        ["read", "write"].includes(name) ? busiestOf(phase) : phase.main,
      ),
  );
  return [
    `\`${rule.method}${rule.correct ? " --correct" : ""}\`, ${label}`,
    total.toFixed(0),
    `**${formatShare(busiest, total)}**`,
    ...PHASES.map((name) => phases[name] ? busiestOf(phases[name]).toFixed(2) : ""),
    sum(all, busiestOf).toFixed(2),
    `${(total / shortest).toFixed(0)}×`,
  ];
}

/** The commands of workflow/Snakefile, one after another. `join` runs beside `select`, and is shorter. */
async function chainTable(lanes: string[][]): Promise<string> {
  using work = workFolder();
  const at = (name: string): string => join(work.path, name);
  const each = (count: number, name: string): string[] =>
    Array.from({ length: count }, (_, number) => at(`${name}${number}`));
  const [folders, pieces, receipts] = [
    each(LANES, "input"),
    each(GROUPS, "piece"),
    each(LANES, "receipt"),
  ];
  const stages: Record<string, string[][]> = {
    pack: lanes.map((lane, number) => [...flagsOf([lane]), "-o", folders[number]]),
    count: pieces.map((
      piece,
      group,
    ) => [...folders, "--group", `${group + 1}/${GROUPS}`, "-o", piece]),
    select: [[...folders, ...pieces, "-o", at("selection")]],
    write: receipts.map((
      receipt,
      number,
    ) => [at("selection"), "--input", `${number + 1}`, "--receipt", receipt, "-o", at("out")]),
    report: [[at("selection"), ...receipts, "-o", at("out")]],
  };
  const run = (...words: string[]) => measure([...THRESH, ...words, "--threads", "2"]);
  const single = await run("normalize", ...flagsOf(lanes), "-o", at("single"));
  const rows: [name: string, cpuSeconds: number, seconds: number][] = [];
  for (const [name, jobs] of Object.entries(stages)) {
    const costs = [];
    for (const words of jobs) costs.push(await run("stage", name, ...words));
    rows.push([
      `longest ${name}`,
      largest(costs, (cost) => cost.cpuSeconds),
      largest(costs, (cost) => cost.seconds),
    ]);
  }
  for (const name of lanes.flat().map((file) => basename(file))) {
    const [ours, theirs] = ["out", "single"].map((folder) =>
      Deno.readFileSync(join(at(folder), name)).toBase64()
    );
    assert(ours === theirs, `${name} differs`);
  }
  rows.push(["**the chain**", sum(rows, (row) => row[1]), sum(rows, (row) => row[2])]);
  rows.push(["a single run", single.cpuSeconds, single.seconds]);
  return markdownTable(
    ["Job", "CPU seconds", "Of a single run's", "Seconds"],
    rows.map((
      [name, cpu, seconds],
    ) => [
      name,
      cpu.toFixed(1),
      `${Math.round(100 * cpu / single.cpuSeconds)}%`,
      seconds.toFixed(1),
    ]),
  );
}

const { wgs } = await standardSets();
const lanes = await inLanes(wgs);
const inputs = { plain: [wgs.files], gzip: [(await gzipped(wgs)).files], "8 lanes of gzip": lanes };
const rows: string[][] = [];
for (const rule of [{ method: "thin", correct: true }, { method: "cover" }]) {
  for (const [label, pairs] of Object.entries(inputs)) {
    rows.push(await threadRow(label, pairs, rule));
  }
  rows.push(await threadRow("slots from 2^32", inputs.plain, rule, FAR_SLOT));
}
console.log(
  markdownTable(
    ["Run", "CPU seconds", "Whole run", ...PHASES, "All phases", `${CORES} cores`],
    rows,
  ),
);
console.log(await chainTable(lanes));
