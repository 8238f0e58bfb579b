// deno task bench [--quick] [FILE...]
//
// Runs thresh and its peers in turn, and prints each one's time as a ratio to KMC's. Two files are
// taken as mates. With no files, it uses the standard sets and updates docs/performance.md.
// --quick runs only KMC and the jobs that have a target, once, and leaves the docs alone.
import { join } from "@std/path";
import { parseArgs } from "node:util";
import { formatCount, formatShare } from "../lib/runtime/units.ts";
import { count } from "../mod.ts";
import { barChart } from "./chart.ts";
import {
  type Cost,
  execute,
  exists,
  markdownTable,
  measure,
  median,
  workFolder,
} from "./measure.ts";
import { otherNormalizers, type Program, thresh, yardstick } from "./programs.ts";
import { docPath, hardware, publish } from "./publish.ts";
import { type BenchSet, standardSets, trueKmersMissing } from "./sets.ts";

const ROUNDS = 3;

interface Row {
  program: Program;
  costs: Cost[];
  kept?: string;
  lost?: string;
}

async function readsIn(inputs: string[]): Promise<number> {
  return (await count({ inputs, k: 63 })).fragments.in;
}

async function measureSet(set: BenchSet, programs: Program[], rounds: number): Promise<Row[]> {
  const rows: Row[] = programs.map((program) => ({ program, costs: [] }));
  const reads = await readsIn(set.files);
  const neverSequenced = set.truth ? await trueKmersMissing(set.truth, set.files) : 0;
  for (let round = 0; round < rounds; round++) {
    for (const row of rows.filter(({ program }) => program.repeats || round === 0)) {
      using work = workFolder();
      using output = workFolder();
      row.costs.push(await measure(await row.program.command(set, output.path, work.path)));
      console.error(`${set.name}: ${row.program.label}: ${row.costs.at(-1)!.seconds} s`);
      if (round || !row.program.reduces) continue;
      const kept = [...Deno.readDirSync(output.path)].filter(({ name }) =>
        !/\.(json|html)$/.test(name)
      ).map(({ name }) => join(output.path, name));
      row.kept = formatShare(await readsIn(kept), reads);
      if (set.truth) {
        row.lost = formatCount(await trueKmersMissing(set.truth, kept) - neverSequenced);
      }
    }
  }
  return rows;
}

function typical({ costs }: Row): Cost {
  return {
    seconds: median(costs.map(({ seconds }) => seconds)),
    cpuSeconds: median(costs.map(({ cpuSeconds }) => cpuSeconds)),
    peakMegabytes: Math.max(...costs.map(({ peakMegabytes }) => peakMegabytes)),
  };
}

function tableOf(set: BenchSet, rows: Row[]): string {
  const kmc = rows.find(({ program }) => program.label.startsWith("KMC"));
  const lines = rows.map((row) => {
    const ratios = kmc
      ? row.costs.map(({ seconds }, round) => seconds / kmc.costs[round].seconds)
      : [];
    const range = row !== kmc && ratios.length > 1
      ? ` (${Math.min(...ratios).toFixed(2)}–${Math.max(...ratios).toFixed(2)})`
      : "";
    const { seconds, peakMegabytes } = typical(row);
    return [
      row.program.label,
      seconds.toFixed(1),
      kmc ? median(ratios).toFixed(2) + range : "",
      Math.round(peakMegabytes),
      row.kept ?? "",
      row.lost ?? "",
    ];
  });
  return markdownTable([
    set.name,
    "Seconds",
    "Ratio to KMC",
    "Peak MB",
    "Reads kept",
    "True 22-mers lost",
  ], lines);
}

async function gzipped({ name, files }: BenchSet): Promise<BenchSet> {
  await Promise.all(
    files.filter((file) => !exists(`${file}.gz`)).map((file) => execute(["gzip", "-k", file])),
  );
  return { name: `${name}, gzip in and out`, files: files.map((file) => `${file}.gz`) };
}

const { values: { quick }, positionals: files } = parseArgs({
  args: Deno.args,
  options: { quick: { type: "boolean" } },
  allowPositionals: true,
});
const rounds = quick ? 1 : ROUNDS;
const main = [...yardstick(), thresh("normalize", true), thresh("normalize --method winnow", true)];
const peers = quick ? [] : otherNormalizers();
const timed = [
  "count -k 22",
  "normalize --method diginorm",
  "normalize --method trinity",
  "normalize --method rock",
].map((flags) => thresh(flags, true));

if (files.length) {
  const set = { name: "given files", files };
  console.log(tableOf(set, await measureSet(set, [...main, timed[0], ...peers], rounds)));
} else {
  const { wgs, rna, origin } = await standardSets();
  const others = quick ? [] : [
    thresh("normalize --threads 1", true),
    ...[
      "count -k 63",
      "normalize --min-abundance auto",
      "normalize --method orna",
      "normalize --method diginorm --three-pass",
      "normalize --method diginorm --sketch 200M",
      "normalize --method neatfreq",
      "normalize --method neatfreq --selection targeted",
    ].map((flags) => thresh(flags)),
  ];
  const plan: [BenchSet, Program[]][] = [[wgs, [...main, ...timed, ...others, ...peers]], [
    await gzipped(wgs),
    main,
  ], [rna, [...main, ...peers]]];
  const results: Row[][] = [];
  for (const [set, programs] of plan) results.push(await measureSet(set, programs, rounds));
  const text = [
    `Machine: ${hardware()}. Reads: ${origin}.`,
    ...plan.map(([set], index) => tableOf(set, results[index])),
  ].join("\n\n");
  if (quick) {
    console.log(text);
  } else {
    publish("performance.md", "speed", text);
    const charted = results[0].filter(({ program }) => !others.includes(program));
    Deno.writeTextFileSync(
      docPath("performance.svg"),
      barChart(charted.map((row) => ({ label: row.program.label, ...typical(row) }))),
    );
  }
}
