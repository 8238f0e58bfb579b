// deno task bench:long [kept] [others] [assembly]
//
// What `thin` keeps of long reads, and how that assembles beside other samples of the same size.
// The default is all parts. It needs minimap2, miniasm, wtdbg2 and Filtlong.
import { join } from "@std/path";
import { draw } from "../lib/normalize/rules/random.ts";
import { formatCount, sum } from "../lib/runtime/units.ts";
import { normalize } from "../mod.ts";
import { LONG_ASSEMBLERS, longestContigs } from "./long_assembly.ts";
import { execute, markdownTable, measure, workFolder } from "./measure.ts";
import { chosenParts } from "./publish.ts";
import { type BenchSet, fastqRecords, filterReads, readFasta, setsNamed } from "./sets.ts";
import { Random } from "./simulate.ts";
import { type Left, leftOf, longReads, type Machine, type Member } from "./simulate_long.ts";

const COMMUNITIES = ["ont", "hifi"];
/** In the order of their truth. */
const MEMBERS = ["deep", "plasmid", "middle", "rare", "satellite"];
/** The first bases of `satellite` are its unique half. */
const UNIQUE_BASES = 40_000;
const REAL_SETS = ["hg002", "listeria", "duplex", "plasmid"];

const lengthNear = (random: Random, mean: number): number =>
  Math.round(mean * 2 ** (random.bell() / 2));
const hifi: Machine = (random) => ({
  length: lengthNear(random, 13_000),
  errorRate: 0.0012 * 2 ** random.bell(),
});
const nanopore: Machine = (random) => ({
  length: lengthNear(random, 7000),
  errorRate: 0.02 * 2 ** (random.bell() / 2),
});
const noisy: Machine = (random) => ({ length: lengthNear(random, 7000), errorRate: 0.13 });

async function thinned(file: string, folder: string): Promise<string> {
  const out1 = join(folder, "thin.fq");
  await normalize({ inputs: [file], method: "thin", out1, force: true });
  return out1;
}

async function linesOf(file: string, line: number): Promise<string[]> {
  return await Array.fromAsync(fastqRecords(file), (record) => record.split("\n")[line]);
}

async function lengthsIn(file: string): Promise<number[]> {
  return (await linesOf(file, 1)).map(({ length }) => length);
}

async function keptTable(): Promise<string> {
  const rows: string[][] = [];
  for await (const { name, files: [file], truth } of setsNamed(COMMUNITIES)) {
    using work = workFolder();
    const headers = [await linesOf(file, 0), await linesOf(await thinned(file, work.path), 0)];
    readFasta(truth!).forEach(({ length }, at) => {
      const judged = MEMBERS[at] === "satellite" ? UNIQUE_BASES : length;
      const change = (show: (left: Left) => string): string =>
        headers.map((own) => show(leftOf(own, MEMBERS[at], length, judged))).join(" → ");
      rows.push([
        at ? "" : `\`${name}\``,
        MEMBERS[at],
        change(({ depth }) => depth.toFixed(0)),
        change(({ least }) => `${least}`),
        change(({ n50 }) => (n50 / 1000).toFixed(1)),
        change(({ errorRate }) => (100 * errorRate).toFixed(2)),
      ]);
    });
  }
  return markdownTable(["Set", "Member", "Depth", "Least depth", "N50, kb", "Errors, %"], rows);
}

async function depthsKept(members: Member[], machine: Machine): Promise<string[]> {
  using work = workFolder();
  const file = join(work.path, "reads.fq");
  const records = longReads(members, machine, 1).map(({ name, bases, qualities }) =>
    `@${name}\n${bases}\n+\n${qualities}\n`
  );
  Deno.writeTextFileSync(file, records.join(""));
  const headers = await linesOf(await thinned(file, work.path), 0);
  const kept = members.map(({ name, circle }) => leftOf(headers, name, circle.length).depth);
  return [members.map(({ depth }) => depth), kept].map((depths) =>
    depths.map((depth) => `${depth.toFixed(0)}×`).join(" and ")
  );
}

async function othersTable(): Promise<string> {
  const random = new Random(1);
  const genome = random.bases(100_000);
  const member = (name: string, bases: Uint8Array, depth: number): Member => ({
    name,
    circle: new TextDecoder().decode(bases),
    depth,
  });
  const deep = member("deep", genome, 300);
  const rows: string[][] = [];
  for (const [label, machine] of Object.entries({ HiFi: hifi, "2% errors": nanopore })) {
    for (const percent of [0.2, 1, 5, 10]) {
      const relative = member("relative", random.mutated(genome, percent / 100), 15);
      rows.push([
        `Two genomes ${percent}% apart, ${label}`,
        ...await depthsKept([deep, relative], machine),
      ]);
    }
  }
  const unrelated = member("rare", random.bases(genome.length), 15);
  rows.push(["Two unrelated genomes, 13% errors", ...await depthsKept([deep, unrelated], noisy)]);
  for await (const { name, files: [file] } of setsNamed(REAL_SETS)) {
    using work = workFolder();
    const sizes = [await lengthsIn(file), await lengthsIn(await thinned(file, work.path))];
    rows.push([
      `\`${name}\``,
      ...sizes.map((lengths) => `${(sum(lengths, Number) / 1e6).toFixed(2)} Mb`),
    ]);
  }
  return markdownTable(["Reads", "Given", "Kept"], rows);
}

async function randomSample(file: string, bases: number, output: string): Promise<string> {
  const lengths = await lengthsIn(file);
  const shuffled = [...lengths.keys()].sort((a, b) => draw(1, a) - draw(1, b));
  const chosen = new Set(shuffled.filter((number) => (bases -= lengths[number]) >= 0));
  return (await filterReads([file], [output], (_, number) => chosen.has(number)))[0];
}

/** By their labels. */
async function samplesOf(
  { files: [file] }: BenchSet,
  folder: string,
): Promise<Record<string, string>> {
  const thin = await thinned(file, folder);
  const bases = sum(await lengthsIn(thin), Number);
  const filtered = join(folder, "filtlong.fq");
  Deno.writeTextFileSync(filtered, await execute(["filtlong", "--target_bases", `${bases}`, file]));
  return {
    all: file,
    "`thin`": thin,
    random: await randomSample(file, bases, join(folder, "random.fq")),
    Filtlong: filtered,
  };
}

async function assemblyTable(): Promise<string> {
  const rows: string[][] = [];
  for await (const set of setsNamed(COMMUNITIES)) {
    using work = workFolder();
    const samples = Object.entries(await samplesOf(set, work.path));
    for (const { label, command } of LONG_ASSEMBLERS) {
      for (const [at, [reads, file]] of samples.entries()) {
        using folder = workFolder();
        const contigs = join(folder.path, "contigs.fa");
        const { cpuSeconds } = await measure(command(file, contigs, set.name === "hifi"));
        const cells = (await longestContigs(contigs, set.truth!)).map((contig) =>
          contig
            ? `${formatCount(Math.round(contig.bases / 1000))}; ${
              (100 * contig.identity).toFixed(2)
            }`
            : "none"
        );
        rows.push([at ? "" : `\`${set.name}\`, ${label}`, reads, ...cells, cpuSeconds.toFixed(0)]);
        console.error(rows.at(-1)!.join(", "));
      }
    }
  }
  return markdownTable(["Set, assembler", "Reads", ...MEMBERS, "CPU, s"], rows);
}

const PARTS: Record<string, () => Promise<string>> = {
  kept: keptTable,
  others: othersTable,
  assembly: assemblyTable,
};
for (const name of chosenParts(Object.keys(PARTS))) {
  console.log(await PARTS[name]());
}
