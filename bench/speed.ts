// deno task bench [--quick | --peers] [FILE...]
//
// Runs thresh and KMC in turn, and prints each one's time as a ratio to KMC's. Two files are
// taken as mates. With no files, it uses the standard sets and updates docs/performance.md.
// --quick runs the main jobs once, and leaves the docs alone.
// --peers measures the other normalizers, which takes as long as all the rest.
import { join } from "@std/path";
import { parseArgs } from "node:util";
import { formatCount, formatShare, sum } from "../lib/runtime/units.ts";
import { count } from "../mod.ts";
import { barChart } from "./chart.ts";
import {
  type Cost,
  exists,
  markdownTable,
  measure,
  median,
  readReport,
  workFolder,
} from "./measure.ts";
import { otherNormalizers, type Program, thresh, yardstick } from "./programs.ts";
import { docPath, hardware, publish } from "./publish.ts";
import { type BenchSet, findSet, gzipped, standardSets, trueKmersMissing } from "./sets.ts";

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
  const repeats = programs.filter((program) => program.repeats).length > 1;
  for (let round = 0; round < (repeats ? rounds : 1); round++) {
    for (const row of rows.filter(({ program }) => program.repeats || round === 0)) {
      using work = workFolder();
      using output = workFolder();
      row.costs.push(await measure(await row.program.command(set, output.path, work.path)));
      console.error(`${set.name}: ${row.program.label}: ${row.costs.at(-1)!.seconds} s`);
      if (round || !row.program.reduces) continue;
      const kept = [...Deno.readDirSync(output.path)].filter(({ name }) =>
        !/\.(json|html)$/.test(name)
      ).map(({ name }) => join(output.path, name));
      const keptReads = exists(join(output.path, "report.json"))
        ? sum(readReport(output.path).files, (file) => file.reads.kept)
        : await readsIn(kept);
      row.kept = formatShare(keptReads, reads);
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

const { values: { quick, peers }, positionals: files } = parseArgs({
  args: Deno.args,
  options: { quick: { type: "boolean" }, peers: { type: "boolean" } },
  allowPositionals: true,
});
const rounds = quick || peers ? 1 : ROUNDS;
const kmc = yardstick();
const once = (...jobs: string[]): Program[] => jobs.map((flags) => thresh(flags));
const repeated = (...jobs: string[]): Program[] => jobs.map((flags) => thresh(flags, true));
const COVER = "normalize";
const [THIN, WINNOW, DIGINORM, TRINITY] = ["thin", "winnow", "diginorm", "trinity"].map((method) =>
  `normalize --method ${method}`
);
const OFFERED = [COVER, WINNOW, `${THIN} --correct`];

async function measureAll(
  plan: [BenchSet, Program[]][],
  origin: string,
): Promise<{ text: string; results: Row[][] }> {
  const results: Row[][] = [];
  for (const [set, programs] of plan) results.push(await measureSet(set, programs, rounds));
  const tables = plan.map(([set], index) => tableOf(set, results[index]));
  return { text: [`Machine: ${hardware()}. Reads: ${origin}.`, ...tables].join("\n\n"), results };
}

async function measureStandardSets(): Promise<void> {
  const { wgs, rna, origin } = await standardSets();
  if (peers) {
    const programs = [...kmc, ...otherNormalizers()];
    return publish(
      "performance.md",
      "peers",
      (await measureAll([[wgs, programs], [rna, programs]], origin)).text,
    );
  }
  const soil = await findSet("soil");
  const onSoil = [COVER, WINNOW, THIN, DIGINORM, TRINITY];
  const charted = [
    ...kmc,
    ...repeated(...OFFERED),
    ...once("count -k 22", THIN, DIGINORM, TRINITY, "normalize --method rock"),
  ];
  const others = quick ? [] : once(
    "normalize --threads 1",
    "count -k 63",
    "normalize --min-abundance auto",
    "normalize --method orna",
    "normalize --method diginorm --three-pass",
    "normalize --method diginorm --sketch 200M",
    "normalize --method neatfreq",
    "normalize --method neatfreq --selection targeted",
  );
  const plan: [BenchSet, Program[]][] = [
    [wgs, [...charted, ...others]],
    [await gzipped(wgs), [...kmc, ...repeated(...OFFERED)]],
    [rna, [...kmc, ...repeated(...OFFERED)]],
  ];
  if (soil) {
    const capped = once(...onSoil.map((flags) => `${flags} --memory 256M`));
    // Comparing with its truth would take longer than the runs.
    plan.push([{ ...soil, truth: undefined }, [
      ...kmc,
      ...repeated(...OFFERED),
      ...once(DIGINORM, TRINITY),
      ...capped,
    ]]);
  }
  const { text, results } = await measureAll(plan, origin);
  if (quick) return console.log(text);
  publish("performance.md", "speed", text);
  const bars = results[0].slice(0, charted.length).map((row) => ({
    label: row.program.label,
    ...typical(row),
  }));
  Deno.writeTextFileSync(docPath("performance.svg"), barChart(bars));
}

if (files.length) {
  const set = { name: "given files", files };
  const programs = [
    ...kmc,
    ...repeated(...OFFERED, "count -k 22"),
    ...peers ? otherNormalizers() : [],
  ];
  console.log(tableOf(set, await measureSet(set, programs, rounds)));
} else {
  await measureStandardSets();
}
