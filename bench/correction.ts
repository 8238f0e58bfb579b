// deno task bench:correction [errors] [speed]
//
// Sets `thresh correct` beside Tadpole and Lighter. The default is both parts.
import { join } from "@std/path";
import { formatCount } from "../lib/runtime/units.ts";
import { count } from "../mod.ts";
import { errorSets } from "./error_sets.ts";
import { execute, findProgram, markdownTable, workFolder } from "./measure.ts";
import { chosenParts } from "./publish.ts";
import { raceTable, type Runner, running } from "./race.ts";
import { type BenchSet, remembered, trueKmersLost } from "./sets.ts";
import { type ReadFigures, readJudge } from "./wrong_reads.ts";

/** All but `distinct` need a set's truth. */
type Figures = Partial<ReadFigures> & { lost?: number; distinct: number };
type Measure = [label: string, key: keyof Figures];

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
  "miseq-fasta": 500_000,
  minor: 100_000,
  diploid: 200_000,
  copies: 86_000,
  family: 240_000,
  crowded: 480_000,
  virus: 2000,
  "virus-pcr": 2000,
  badrun: 2000,
  "badrun-binned": 2000,
  "badrun-fasta": 2000,
};

function peers(): Runner[] {
  const tadpole = findProgram("tadpole.sh");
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

/** By corrector, after those of the input. */
async function figuresOf(set: BenchSet): Promise<Map<string, Figures>> {
  const { name, files, truth } = set;
  using work = workFolder();
  await execute(await running("correct").command(set, work.path));
  const outputs = new Map([["input", files], ["thresh", readsIn(work.path)]]);
  for (const { label, command } of peers()) {
    const fill = async (to: string): Promise<string> => execute(await command(set, to));
    outputs.set(label, readsIn(await remembered(`${name}-${label}`, fill)));
  }
  const judge = truth && await readJudge(truth, files, K);
  const figures = new Map<string, Figures>();
  for (const [label, reads] of outputs) {
    const { distinct } = (await count({ inputs: reads, k: K })).kmers;
    const byTruth = judge && { ...await judge(reads), lost: await trueKmersLost(set, reads) };
    figures.set(label, { ...byTruth, distinct });
    console.error(`${name}: ${label}: ${JSON.stringify(figures.get(label))}`);
  }
  return figures;
}

function tableOf(
  sets: [name: string, figures: Map<string, Figures>][],
  measures: Measure[],
  labels: string[],
): string {
  const head = measures.flatMap(([measure]) => labels.with(0, `**${measure}:** ${labels[0]}`));
  const rows = sets.map(([name, figures]) => [
    `\`${name}\``,
    ...measures.flatMap(([, key]) => labels.map((label) => figures.get(label)![key]))
      .map((value) => value === undefined ? "" : formatCount(value)),
  ]);
  return markdownTable(["Set", ...head], rows.filter((cells) => cells.slice(1).some(Boolean)));
}

async function errorTables(): Promise<Record<string, string>> {
  const sets: [string, Map<string, Figures>][] = [];
  for await (const set of errorSets(Object.keys(GENOME_SIZES))) {
    sets.push([set.name, await figuresOf(set)]);
  }
  const labels = [...sets[0][1].keys()];
  const harm: Measure[] = [["Error-free reads changed", "harmed"], ["True 22-mers lost", "lost"]];
  const left: Measure[] = [["Wrong reads", "wrong"], ["Distinct 22-mers", "distinct"]];
  return { harm: tableOf(sets, harm, labels.slice(1)), errors: tableOf(sets, left, labels) };
}

function speedTable(): Promise<string> {
  return raceTable([
    [["mock", "miseq"], [running("correct", 1), ...peers()]],
    [["wgs", "rna"], [running("winnow --correct"), running("winnow")]],
    [["soil"], [running("winnow --correct -m 512M"), running("winnow -m 512M")]],
  ]);
}

const parts = chosenParts(["errors", "speed"]);
if (parts.includes("errors")) {
  for (const table of Object.values(await errorTables())) {
    console.log(table);
  }
}
if (parts.includes("speed")) console.log(await speedTable());
