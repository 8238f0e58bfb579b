// deno task bench:correction [errors] [speed]
//
// Sets `thresh correct` beside Tadpole and Lighter. It updates docs/evidence.md and docs/performance.md. The
// default is both parts.
import { join } from "@std/path";
import { formatCount } from "../lib/runtime/units.ts";
import { count } from "../mod.ts";
import { errorSets } from "./error_sets.ts";
import { execute, exists, findProgram, markdownTable, workFolder } from "./measure.ts";
import { chosenParts, publish } from "./publish.ts";
import { raceTable, type Runner, running } from "./race.ts";
import { type BenchSet, remembered, trueKmersLost, trueKmersMissing } from "./sets.ts";
import { readJudge } from "./wrong_reads.ts";

const K = 22;
/** Lighter must be told. For `airway`, this is the number of true 22-mers in the reads. */
const GENOME_SIZES: Record<string, number> = {
  artic: 30_000,
  mito: 17_000,
  airway: 255_000,
  na12878: 100_000,
  pair: 600_000,
  mock: 1_000_000,
  miseq: 500_000,
  minor: 100_000,
  diploid: 200_000,
  copies: 100_000,
  family: 400_000,
  crowded: 480_000,
  virus: 2000,
  "virus-pcr": 2000,
  badrun: 2000,
  "badrun-binned": 2000,
  "badrun-fasta": 2000,
};

function peers(): Runner[] {
  const tadpole = findProgram("tadpole.sh") ?? ["/usr/share/bbmap/tadpole.sh"].find(exists);
  if (!tadpole || !findProgram("lighter")) {
    throw new Error("Cannot compare correctors: install Debian's bbmap and lighter");
  }
  return [{
    label: "Tadpole",
    command: ({ files }, output) => [
      ...[tadpole, "-Xmx4g", "mode=correct", "threads=1"],
      ...files.flatMap((file, mate) => [
        `in${mate + 1}=${file}`,
        `out${mate + 1}=${join(output, `${mate + 1}.fq`)}`,
      ]),
    ],
  }, {
    label: "Lighter",
    command: ({ name, files }, output) => [
      ...["lighter", "-K", String(K), String(GENOME_SIZES[name]), "-t", "1", "-od", output],
      ...files.flatMap((file) => ["-r", file]),
    ],
  }];
}

function readsIn(folder: string): string[] {
  return [...Deno.readDirSync(folder)].map(({ name }) => join(folder, name))
    .filter((path) => /\.f[qa](\.gz)?$/.test(path)).sort();
}

async function distinctIn(inputs: string[]): Promise<number> {
  return (await count({ inputs, k: K })).kmers.distinct;
}

/** One for each corrector. */
async function rowsOf(set: BenchSet): Promise<string[][]> {
  const { name, files, truth } = set;
  using work = workFolder();
  await execute(await running("correct").command(set, work.path));
  const folders = new Map([["thresh", work.path]]);
  for (const { label, command } of peers()) {
    const fill = async (to: string): Promise<string> => execute(await command(set, to));
    folders.set(label, await remembered(`${name}-${label}`, fill));
  }
  const judge = truth && await readJudge(truth, files, K);
  const trueKmers = truth && await distinctIn([truth]) - await trueKmersMissing(truth, files);
  const rows: string[][] = [];
  for (const [label, folder] of folders) {
    const reads = readsIn(folder);
    const figures = judge && { ...await judge(reads), lost: await trueKmersLost(set, reads) };
    rows.push([
      rows.length ? "" : `\`${name}\`${trueKmers ? ` (${formatCount(trueKmers)})` : ""}`,
      label,
      ...figures ? [figures.harmed, figures.lost, figures.wrong].map(formatCount) : ["", "", ""],
      formatCount(await distinctIn(reads)),
    ]);
    console.error(rows.at(-1)!.join(" | "));
  }
  return rows;
}

async function errorsTable(): Promise<string> {
  const rows: string[][] = [];
  for await (const set of errorSets(Object.keys(GENOME_SIZES))) rows.push(...await rowsOf(set));
  const harm = ["Error-free reads changed", "True 22-mers lost"];
  const left = ["Wrong reads left", "Distinct 22-mers left"];
  return markdownTable(["Set (true 22-mers)", "Corrector", ...harm, ...left], rows);
}

function speedTable(): Promise<string> {
  return raceTable([
    [["mock", "miseq"], [running("correct", 1), ...peers()]],
    [["wgs", "rna"], [running("winnow --correct"), running("winnow")]],
    [["soil"], [running("winnow --correct -m 512M"), running("winnow -m 512M")]],
  ]);
}

const PARTS: Record<string, [page: string, table: () => Promise<string>]> = {
  errors: ["evidence.md", errorsTable],
  speed: ["performance.md", speedTable],
};
for (const name of chosenParts(Object.keys(PARTS))) {
  const [page, table] = PARTS[name];
  publish(page, `correction ${name}`, await table());
}
