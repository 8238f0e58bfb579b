// deno task bench [--peers | --methods] [FILE...]
//
// Runs thresh and KMC in turn, and prints each one's time as a ratio to KMC's. Two files are taken as mates. With
// no files, it uses the standard sets.
// --peers adds the other normalizers, which doubles the time. On the standard sets it updates docs/performance.md.
// --methods runs every method once, in place of the usual three.
import { join } from "@std/path";
import { parseArgs } from "node:util";
import { formatCount, formatShare, largest, sum } from "../lib/runtime/units.ts";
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

async function measureSet(set: BenchSet, programs: Program[]): Promise<Row[]> {
  const rows: Row[] = programs.map((program) => ({ program, costs: [] }));
  const reads = await readsIn(set.files);
  const neverSequenced = set.truth ? await trueKmersMissing(set.truth, set.files) : 0;
  const repeats = programs.filter((program) => program.repeats).length > 1;
  for (let round = 0; round < (repeats ? ROUNDS : 1); round++) {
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

function kmcIn(rows: Row[]): Row | undefined {
  return rows.find(({ program }) => program.label.startsWith("KMC"));
}

/** Round by round. One that ran once is set beside KMC's median. */
function ratiosOf({ costs }: Row, kmc: Row): number[] {
  return costs.map(({ seconds }, round) =>
    seconds / (costs.length > 1 ? kmc.costs[round] : typical(kmc)).seconds
  );
}

function tableOf(set: BenchSet, rows: Row[]): string {
  const kmc = kmcIn(rows);
  const lines = rows.map((row) => {
    const ratios = kmc ? ratiosOf(row, kmc) : [];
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

/** A row for each program of the first set, and a column for each set. */
function summaryOf(sets: BenchSet[], results: Row[][]): string {
  const lines = results[0].map(({ program }) => {
    const own = results.map((rows) => rows.find((row) => row.program === program));
    const cells = own.map((row, at) => {
      const kmc = kmcIn(results[at])!;
      if (!row) return "";
      return row === kmc
        ? `${typical(row).seconds.toFixed(0)} s`
        : median(ratiosOf(row, kmc)).toFixed(2);
    });
    const peak = largest(own, (row) => row ? typical(row).peakMegabytes : 0);
    return [program.label.replace("normalize ", ""), ...cells, formatCount(peak)];
  });
  return markdownTable(["Program", ...sets.map(({ name }) => name), "Peak MB"], lines);
}

const { values: { peers, methods }, positionals: files } = parseArgs({
  args: Deno.args,
  options: { peers: { type: "boolean" }, methods: { type: "boolean" } },
  allowPositionals: true,
});
const USUAL = ["thin --correct", "winnow", "cover"];
const OTHERS = [
  "thin",
  "orna",
  "diginorm",
  "diginorm --three-pass",
  "diginorm --sketch 200M",
  "trinity",
  "rock",
  "bbnorm",
  "neatfreq",
  "neatfreq --selection targeted",
];
const programs = [
  ...yardstick(),
  ...(methods ? [...USUAL, ...OTHERS] : USUAL)
    .map((words) => thresh(`normalize --method ${words}`, !methods)),
  ...methods ? [thresh("count -k 22")] : [],
];

async function measureSets(sets: BenchSet[]): Promise<Row[][]> {
  const results: Row[][] = [];
  for (const set of sets) {
    const others = peers && set === sets[0] ? otherNormalizers() : [];
    results.push(await measureSet(set, [...programs, ...others]));
    console.log(`${tableOf(set, results.at(-1)!)}\n`);
  }
  return results;
}

async function measureStandardSets(): Promise<void> {
  const { wgs, rna, origin } = await standardSets();
  const soil = await findSet("soil");
  // Comparing with the truth of `soil` would take longer than the runs.
  const sets = [wgs, await gzipped(wgs), rna, ...soil ? [{ ...soil, truth: undefined }] : []];
  const results = await measureSets(sets);
  if (!peers || methods || !kmcIn(results[0])) return;
  const machine = `${hardware()}. Reads: ${origin}.`;
  publish("performance.md", "speed", `${summaryOf(sets, results)}\n\n${machine}`);
  const bars = results[0].map((row) => ({ label: row.program.label, ...typical(row) }));
  Deno.writeTextFileSync(docPath("performance.svg"), barChart(bars));
}

await (files.length ? measureSets([{ name: "given files", files }]) : measureStandardSets());
