// deno task bench:thin [speed] [lengths] [deep]
//
// Sets `thin` beside `winnow`, and runs it on very deep samples and on ever longer reads.
// The default is all parts.
import { join } from "@std/path";
import { Buffer } from "node:buffer";
import { formatCount } from "../lib/runtime/units.ts";
import { errorSets } from "./error_sets.ts";
import { execute, markdownTable, readReport, workFolder } from "./measure.ts";
import { chosenParts } from "./publish.ts";
import { costText, race, raceTable, running } from "./race.ts";
import { readFasta, trueKmersLost } from "./sets.ts";
import { Random, simulate } from "./simulate.ts";

const LONG_READS = { depth: 100, bases: [1e8, 1e9], errorRate: 0.01, lengths: [1e4, 1e5, 1e6] };
const DEEP_SETS = ["virus", "virus-deeper", "virus-pcr", "badrun", "badrun-binned", "badrun-fasta"];

function speedTable(): Promise<string> {
  const [winnow, capped] = [running("winnow"), running("winnow -m 256M")];
  return raceTable([
    [["wgs", "rna"], [running("thin"), winnow]],
    [["soil"], [running("thin -m 256M"), capped]],
    [["wgs", "rna", "soil"], [running("thin --correct"), winnow]],
  ]);
}

async function lengthsTable(): Promise<string> {
  const { depth, errorRate, lengths } = LONG_READS;
  const rows: string[][] = [];
  for (const bases of LONG_READS.bases) {
    const circle = new Random(1).bases(bases / depth);
    using work = workFolder();
    const sets = lengths.map((readLength) => {
      const files = [join(work.path, `${readLength}.fq`)];
      // The genome's start follows its end, so that depth is even at any length.
      const sources = [Buffer.concat([circle, circle.subarray(0, readLength - 1)])];
      simulate({ sources, fragments: bases / readLength, readLength, errorRate, seed: 2 }, files);
      return { name: `${readLength} bases`, files };
    });
    const costs = await race(sets.map((set) => [set, running("thin")]));
    rows.push([`${bases / 1e9} Gb`, ...costs.map(costText)]);
  }
  return markdownTable(["CPU and peak, by the bases in a read", ...lengths.map(formatCount)], rows);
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

const PARTS: Record<string, () => Promise<string>> = {
  speed: speedTable,
  lengths: lengthsTable,
  deep: deepTable,
};
for (const name of chosenParts(Object.keys(PARTS))) {
  console.log(await PARTS[name]());
}
