// deno task bench:correction [errors] [speed]
//
// Sets `thresh correct` beside Tadpole and Lighter. It updates docs/evidence.md and docs/performance.md. The
// default is both parts.
import { join } from "@std/path";
import { formatCount } from "../lib/runtime/units.ts";
import { count } from "../mod.ts";
import {
  type Cost,
  execute,
  exists,
  findProgram,
  markdownTable,
  measure,
  median,
  THRESH,
  workFolder,
} from "./measure.ts";
import { chosenParts, hardware, publish } from "./publish.ts";
import { type BenchSet, findSet, remembered, trueKmersMissing } from "./sets.ts";

const K = 22;
const ROUNDS = 3;
/** Lighter must be told. For `airway`, this is the number of true 22-mers in the reads. */
const GENOME_SIZES: Record<string, number> = {
  artic: 30_000,
  mito: 17_000,
  airway: 255_000,
  na12878: 100_000,
  pair: 600_000,
  mock: 1_000_000,
  miseq: 500_000,
};

interface Program {
  label: string;
  /** It writes the reads, and nothing else but reports, into `output`. */
  command(set: BenchSet, output: string): string[];
}

function thresh(words: string, threads = 1): Program {
  return {
    label: `\`${words.replace("normalize --method ", "")}\``,
    command: ({ files }, output) => [
      ...[...THRESH, ...words.split(" "), "-1", files[0], "-2", files[1]],
      ...["-o", output, "--compress", "none", "--threads", String(threads)],
    ],
  };
}

function peers(): Program[] {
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
    .filter((path) => /\.fq(\.gz)?$/.test(path)).sort();
}

async function* setsNamed(names: string[]): AsyncGenerator<BenchSet> {
  for (const name of names) {
    const set = await findSet(name);
    if (set) yield set;
  }
}

async function errorsTable(): Promise<string> {
  const rows: string[][] = [];
  for await (const set of setsNamed(Object.keys(GENOME_SIZES))) {
    const { name, files, truth } = set;
    const distinct = async (inputs: string[]): Promise<number> =>
      (await count({ inputs, k: K })).kmers.distinct;
    // A corrector may also make true k-mers that the input lacked, which must not hide a loss.
    const lostFrom = async (reads: string[]): Promise<number> =>
      await trueKmersMissing(truth!, reads) - await trueKmersMissing(truth!, [...files, ...reads]);
    const cellOf = async (reads: string[]): Promise<string> =>
      formatCount(await distinct(reads)) +
      (truth ? ` (${formatCount(await lostFrom(reads))})` : "");
    using work = workFolder();
    await execute(thresh("correct").command(set, work.path));
    const cells = [await cellOf(readsIn(work.path))];
    for (const { label, command } of peers()) {
      const folder = await remembered(`${name}-${label}`, (to) => execute(command(set, to)));
      cells.push(await cellOf(readsIn(folder)));
    }
    const trueKmers = truth
      ? formatCount(await distinct([truth]) - await trueKmersMissing(truth, files))
      : "";
    rows.push([`\`${name}\``, formatCount(await distinct(files)), trueKmers, ...cells]);
  }
  return markdownTable(["Set", "Input", "True", "`thresh correct`", "Tadpole", "Lighter"], rows);
}

/** The programs take turns. Returns each one's costs, round by round. */
async function race(set: BenchSet, programs: Program[]): Promise<Cost[][]> {
  const costs: Cost[][] = programs.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [at, { label, command }] of programs.entries()) {
      using work = workFolder();
      await execute(["cksum", ...set.files]);
      costs[at].push(await measure(command(set, work.path)));
      console.error(`${set.name}: ${label}: ${costs[at][round].cpuSeconds.toFixed(1)} s`);
    }
  }
  return costs;
}

async function speedTable(): Promise<string> {
  const winnow = "normalize --method winnow";
  const races: [string[], Program[]][] = [
    [["mock", "miseq"], [thresh("correct"), ...peers()]],
    [["wgs", "rna"], [thresh(`${winnow} --correct`, 2), thresh(winnow, 2)]],
    [["soil"], [thresh(`${winnow} --correct -m 512M`, 2), thresh(`${winnow} -m 512M`, 2)]],
  ];
  const costText = (costs: Cost[]): string =>
    `${median(costs.map(({ cpuSeconds }) => cpuSeconds)).toFixed(1)} s, ` +
    `${formatCount(Math.max(...costs.map(({ peakMegabytes }) => peakMegabytes)))} MB`;
  const rows: string[][] = [];
  for (const [names, [own, ...others]] of races) {
    for await (const set of setsNamed(names)) {
      const [ours, ...theirs] = await race(set, [own, ...others]);
      theirs.forEach((costs, at) => {
        const ratios = ours.map(({ cpuSeconds }, round) => cpuSeconds / costs[round].cpuSeconds);
        const first = at ? ["", "", ""] : [`\`${set.name}\``, own.label, costText(ours)];
        rows.push([...first, others[at].label, costText(costs), median(ratios).toFixed(2)]);
      });
    }
  }
  const head = ["Set", "Job", "CPU, peak", "Beside", "CPU, peak", "Ratio of CPU"];
  return `${markdownTable(head, rows)}\n\n${hardware()}.`;
}

const PARTS: Record<string, [page: string, table: () => Promise<string>]> = {
  errors: ["evidence.md", errorsTable],
  speed: ["performance.md", speedTable],
};
for (const name of chosenParts(Object.keys(PARTS))) {
  const [page, table] = PARTS[name];
  publish(page, `correction ${name}`, await table());
}
