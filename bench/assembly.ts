// deno task bench:assembly [SET...]
//
// Assembles all reads, and what each normalizer keeps of them, and updates docs/evidence.md.
// Assemblies are remembered beside the benchmark data, so only reads that changed cost time again.
import { join } from "@std/path";
import { draw } from "../lib/normalize/rules/random.ts";
import { formatCount, formatShare, sum } from "../lib/runtime/units.ts";
import { count, normalize, verify } from "../mod.ts";
import { assemble, type Assembler, MEGAHIT, spades } from "./assemblers.ts";
import { LEAST_CONTIG } from "./contigs.ts";
import { findProgram, markdownTable, workFolder } from "./measure.ts";
import { keptBy, otherNormalizers } from "./programs.ts";
import { publish } from "./publish.ts";
import { type BenchSet, filterReads, findSet, readFasta, trueKmersMissing } from "./sets.ts";
import { STRAIN_RATIOS, strainMix } from "./strains.ts";

const K = 22;
const SPADES_FOR: Record<string, Assembler> = {
  mock: spades("meta"),
  miseq: spades(),
  artic: spades("meta"),
  airway: spades("rna"),
};

interface Reads {
  label: string;
  files: string[];
}

function n50(contigs: string[]): number {
  const lengths = contigs.map(({ length }) => length)
    .filter((length) => length >= LEAST_CONTIG).sort((a, b) => b - a);
  let left = sum(lengths, (length) => length) / 2;
  return lengths.find((length) => (left -= length) <= 0) ?? 0;
}

async function pairsIn(files: string[]): Promise<number> {
  return (await count({ inputs: files, k: K })).fragments.in / 2;
}

async function winnowed({ files }: BenchSet, output: string, errorRatio?: number): Promise<Reads> {
  const report = await normalize({
    inputs: [{ mates: [files[0], files[1]] }],
    output,
    method: "winnow",
    errorRatio,
    compress: "none",
  });
  const flags = errorRatio ? ` --error-ratio ${errorRatio}` : "";
  return { label: `\`winnow${flags}\``, files: report.files.map(({ output }) => output) };
}

async function sampled({ files }: BenchSet, pairs: number, folder: string): Promise<Reads> {
  const numbers = [...Array(await pairsIn(files)).keys()];
  const chosen = new Set(numbers.sort((a, b) => draw(1, a) - draw(1, b)).slice(0, pairs));
  const outputs = [1, 2].map((mate) => join(folder, `sample_${mate}.fq`));
  await filterReads(files, outputs, (_, number) => chosen.has(number));
  return { label: "random, as many as `winnow`", files: outputs };
}

async function* readsToCompare(set: BenchSet): AsyncGenerator<Reads> {
  yield { label: "all reads", files: set.files };
  for (const program of otherNormalizers()) {
    yield { label: program.label, files: [await keptBy(program, set)] };
  }
  using work = workFolder();
  const kept = await winnowed(set, work.path);
  yield kept;
  yield await sampled(set, await pairsIn(kept.files), work.path);
}

async function assemblyTable(set: BenchSet): Promise<string> {
  const assemblers = [SPADES_FOR[set.name], MEGAHIT];
  const rows: string[][][] = assemblers.map(() => []);
  for await (const { label, files } of readsToCompare(set)) {
    const pairs = await pairsIn(files);
    for (const [index, assembler] of assemblers.entries()) {
      const { contigs, cost } = await assemble(assembler, files);
      console.error(`${set.name}: ${assembler.label}: ${label}: ${cost.seconds} s`);
      const { kmers } = await verify({ inputs: [contigs], kept: set.truth!, k: K });
      const figures = [
        pairs,
        kmers.distinct - kmers.lost,
        kmers.lost,
        n50(readFasta(contigs)),
        cost.cpuSeconds,
        cost.peakMegabytes,
      ];
      rows[index].push([assembler.label, label, ...figures.map(formatCount)]);
    }
  }
  return markdownTable(
    [`\`${set.name}\``, "Reads", "Pairs", "True", "False", "N50", "CPU s", "Peak MB"],
    rows.flat(),
  );
}

async function strainTable(): Promise<string> {
  const rows: string[][] = [];
  for (const ratio of STRAIN_RATIOS) {
    using work = workFolder();
    const { set, major, minor } = strainMix(ratio, work.path);
    // What a strain has and the other lacks, and how much of that some files hold.
    const ownShare = async (strain: string, other: string, files: string[]): Promise<string> => {
      const own = await trueKmersMissing(strain, other);
      return formatShare(own - await trueKmersMissing(strain, [other, ...files]), own);
    };
    const addRow = async ({ label, files }: Reads): Promise<void> => {
      const cells = [formatCount(await pairsIn(files)), await ownShare(minor, major, files)];
      for (const assembler of [spades("meta"), MEGAHIT]) {
        const contigs = [(await assemble(assembler, files)).contigs];
        cells.push(
          `${await ownShare(major, minor, contigs)}, ${await ownShare(minor, major, contigs)}`,
        );
      }
      console.error(`${set.name}: ${label}`);
      rows.push([`1:${ratio}`, label, ...cells]);
    };
    for await (const reads of readsToCompare(set)) await addRow(reads);
    await addRow(await winnowed(set, join(work.path, "lenient"), 100));
  }
  return markdownTable(
    [
      "Mix",
      "Reads",
      "Pairs",
      "Minor, in reads",
      "metaSPAdes: major, minor",
      "MEGAHIT: major, minor",
    ],
    rows,
  );
}

for (const [program, debianPackage] of [["megahit", "megahit"], ["spades.py", "spades"]]) {
  if (!findProgram(program)) throw new Error(`Cannot assemble: install Debian's ${debianPackage}`);
}
const known = [...Object.keys(SPADES_FOR), "strains"];
const unknown = Deno.args.find((name) => !known.includes(name));
if (unknown) throw new Error(`Cannot assemble ${unknown}: the sets are ${known.join(", ")}`);
for (const name of Deno.args.length ? Deno.args : known) {
  if (name === "strains") {
    publish("evidence.md", name, await strainTable());
    continue;
  }
  const set = await findSet(name);
  if (set) publish("evidence.md", name, await assemblyTable(set));
}
