// deno task bench:thin [speed] [lengths] [deep] [nano]
//
// Sets `thin` beside `winnow`, and runs it on very deep samples and on long reads. It updates
// docs/performance.md and docs/evidence.md. The default is all parts.
import { join } from "@std/path";
import { Buffer } from "node:buffer";
import { formatCount } from "../lib/runtime/units.ts";
import { errorSets } from "./error_sets.ts";
import { execute, markdownTable, readReport, workFolder } from "./measure.ts";
import { chosenParts, publish } from "./publish.ts";
import { costText, race, raceTable, running } from "./race.ts";
import { fastqRecords, findSet, readFasta, trueKmersLost, trueKmersMissing } from "./sets.ts";
import { Random, simulate } from "./simulate.ts";

const LONG_READS = { genome: 1e7, bases: 1e9, errorRate: 0.01, lengths: [1e4, 1e5, 1e6] };
const DEEP_SETS = ["virus", "virus-deeper", "virus-pcr", "badrun", "badrun-binned", "badrun-fasta"];
/** Each read of `nano` is named after one. */
const MEMBERS = ["chromosome", "plasmid", "rare"];

function speedTable(): Promise<string> {
  const [winnow, capped] = [running("winnow"), running("winnow -m 256M")];
  return raceTable([
    [["wgs", "rna"], [running("thin"), winnow]],
    [["soil"], [running("thin -m 256M"), capped]],
    [["wgs", "rna", "soil"], [running("thin --correct"), winnow]],
  ]);
}

async function lengthsTable(): Promise<string> {
  const { genome, bases, errorRate, lengths } = LONG_READS;
  const circle = new Random(1).bases(genome);
  using work = workFolder();
  const sets = lengths.map((readLength) => {
    const files = [join(work.path, `${readLength}.fq`)];
    // The genome's start follows its end, so that depth is even at any length.
    const sources = [Buffer.concat([circle, circle.subarray(0, readLength - 1)])];
    simulate({ sources, fragments: bases / readLength, readLength, errorRate, seed: 2 }, files);
    return { name: `${readLength} bases`, files };
  });
  const cells = (await race(sets.map((set) => [set, running("thin")]))).map(costText);
  return markdownTable(["Bases in a read", ...lengths.map(formatCount)], [["CPU, peak", ...cells]]);
}

async function deepTable(): Promise<string> {
  const runners = ["thin --correct", "winnow --correct"].map((words) => running(words));
  const rows: string[][] = [];
  for await (const set of errorSets(DEEP_SETS)) {
    const genome = readFasta(set.truth!)[0].length;
    const depthOf = (bases: number): string => `${formatCount(Math.round(bases / genome))}×`;
    const cells = [`\`${set.name}\``];
    for (const { command } of runners) {
      using work = workFolder();
      await execute(await command(set, work.path));
      const { bases, files } = readReport(work.path);
      const lost = await trueKmersLost(set, files.map(({ output }) => output));
      cells[1] = depthOf(bases.in);
      cells.push(depthOf(bases.kept), formatCount(lost));
    }
    rows.push(cells);
  }
  const head = runners.flatMap(({ label }) => [`After ${label}`, "True 22-mers lost"]);
  return markdownTable(["Set", "Depth", ...head], rows);
}

async function megabasesIn(file: string): Promise<string[]> {
  const bases = MEMBERS.map(() => 0);
  for await (const record of fastqRecords(file)) {
    const [name, sequence] = record.split("\n");
    bases[MEMBERS.findIndex((member) => name.startsWith(`@${member}_`))] += sequence.length;
  }
  return bases.map((count) => (count / 1e6).toFixed(2));
}

async function nanoTable(): Promise<string> {
  const set = await findSet("nano");
  if (!set) throw new Error("Cannot measure long reads without the set nano");
  const neverSequenced = await trueKmersMissing(set.truth!, set.files);
  const rowOf = async (label: string, file: string): Promise<string[]> => [
    label,
    ...await megabasesIn(file),
    formatCount(await trueKmersMissing(set.truth!, file) - neverSequenced),
  ];
  const rows = [await rowOf("all reads", set.files[0])];
  for (const { label, command } of ["winnow", "thin"].map((words) => running(words))) {
    using work = workFolder();
    await execute(await command(set, work.path));
    rows.push(await rowOf(label, readReport(work.path).files[0].output));
  }
  const members = ["Chromosome, 60×", "Plasmid, 2,000×", "Rare genome, 15×"];
  return markdownTable(["Megabases of `nano`", ...members, "True 22-mers lost"], rows);
}

const PARTS: Record<string, [page: string, table: () => Promise<string>]> = {
  speed: ["performance.md", speedTable],
  lengths: ["performance.md", lengthsTable],
  deep: ["evidence.md", deepTable],
  nano: ["evidence.md", nanoTable],
};
for (const name of chosenParts(Object.keys(PARTS))) {
  const [page, table] = PARTS[name];
  publish(page, `thin ${name}`, await table());
}
