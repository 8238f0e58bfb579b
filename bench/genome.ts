// deno task bench:genome
//
// Holds the estimate of a genome against simulated ones, and runs it on the other sets.
import { join } from "@std/path";
import { formatBases, formatShare, sum } from "../lib/runtime/units.ts";
import { count } from "../mod.ts";
import { markdownTable, workFolder } from "./measure.ts";
import { readFasta, setsNamed } from "./sets.ts";
import { Random, simulate, withRepeats } from "./simulate.ts";

const GENOME_BASES = 500_000;
const COVERAGES = [20, 50, 200];
const HETEROZYGOSITIES = [0, 0.001, 0.005, 0.01, 0.02];
const ERROR_RATES = [0.0026, 0.01];
const READ_BASES = 150;
const SINGLE = ["wgs", "miseq", "repeats", "family", "na12878", "hg002", "listeria"];
const OTHERS = [
  "soil",
  "sparse",
  "mock",
  "pair",
  "ont",
  "hifi",
  "rna",
  "airway",
  "mouse",
  "artic",
  "gut",
];

function signed(estimate: number, truth: number): string {
  const percent = (100 * (estimate / truth - 1)).toFixed(1);
  return `${Number(percent) > 0 ? "+" : ""}${Number(percent)}%`;
}

async function simulated(
  coverage: number,
  heterozygosity: number,
  errorRate: number,
): Promise<string> {
  using work = workFolder();
  const random = new Random(1);
  const haplotype = withRepeats(random, GENOME_BASES);
  const files = [1, 2].map((mate) => join(work.path, `reads_${mate}.fq`));
  simulate({
    sources: [haplotype, random.mutated(haplotype, heterozygosity)],
    fragments: coverage * GENOME_BASES / READ_BASES / 2,
    readLength: READ_BASES,
    insert: 400,
    errorRate,
    seed: 2,
  }, files);
  const { genome } = await count({ inputs: files, k: 22 });
  return genome
    ? `${signed(genome.size, GENOME_BASES)}; ${formatShare(genome.heterozygosity!, 1)}`
    : "none";
}

const settings = COVERAGES.flatMap((coverage) => ERROR_RATES.map((rate) => [coverage, rate]));
const grid = await Array.fromAsync(settings, async ([coverage, rate]) => [
  `${coverage}×, ${formatShare(rate * 3 / 4, 1)} errors`,
  ...await Array.fromAsync(HETEROZYGOSITIES, (own) => simulated(coverage, own, rate)),
]);
const head = ["Reads", ...HETEROZYGOSITIES.map((own) => own ? formatShare(own, 1) : "Haploid")];
console.log(markdownTable(head, grid));

const rows: string[][] = [];
const without: string[] = [];
for await (const { name, files, truth } of setsNamed([...SINGLE, ...OTHERS])) {
  const { genome } = await count({ inputs: files, k: 22 });
  if (!genome) {
    without.push(`\`${name}\``);
    continue;
  }
  const bases = sum(readFasta(truth!), ({ length }) => length);
  const { size, heterozygosity } = genome;
  rows.push([
    `\`${name}\``,
    formatBases(bases),
    signed(size, bases),
    formatShare(heterozygosity!, 1),
  ]);
}
const table = markdownTable(["Set", "Its reference", "Error in size", "Heterozygosity"], rows);
console.log(`${table}\n\nNo figure: ${without.join(", ")}.`);
