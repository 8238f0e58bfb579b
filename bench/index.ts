// deno task bench:index [speed] [lookups] [depth]
//
// What a saved index costs and gives. The third part needs MEGAHIT and minimap2.
import { join } from "@std/path";
import { formatCount, formatShare, sum } from "../lib/runtime/units.ts";
import { count, type CountReport, query } from "../mod.ts";
import { assemble, MEGAHIT } from "./assemblers.ts";
import { execute, markdownTable, median, readReport, workFolder } from "./measure.ts";
import { chosenParts } from "./publish.ts";
import { raceTable, type Runner, running } from "./race.ts";
import { byThresh } from "./read_sets.ts";
import { type BenchSet, findSet, setsNamed } from "./sets.ts";
import { Random, writeFasta } from "./simulate.ts";

const K = 22;
const ROUNDS = 3;
/** A smaller set is repeated, so that starting up does not count. */
const LEAST_BASES = 200e6;
const LEAST_CONTIG = 500;
const DEPTH_CLASSES = [
  { label: "50× or more", from: 50, to: Infinity },
  { label: "below 50×", from: 0, to: 50 },
];
const ESTIMATES = ["median", "mean", "keptDepth"] as const;

using work = workFolder();

function indexPath({ name }: BenchSet): string {
  return join(work.path, `${name}.idx`);
}

function saveIndex(set: BenchSet): Promise<CountReport> {
  return count({ inputs: set.files, k: K, output: indexPath(set), force: true });
}

function withIndex(words: string, threads?: number): Runner {
  return {
    label: `\`${words} --index\``,
    command: async (set, output) => [
      ...await running(words, threads).command(set, output),
      ...["--index", indexPath(set)],
    ],
  };
}

async function speed(): Promise<void> {
  const names = ["wgs", "rna", "soil"];
  for await (const set of setsNamed(names)) await saveIndex(set);
  const table = await raceTable([[names, [withIndex("thin"), running("thin")]]]);
  console.log(table);
}

/** Reads of 150 bases with a stretch of A's, between random bases. */
function polyA(name: string, before: number, length: number): BenchSet {
  const random = new Random(1);
  const path = join(work.path, `${name}.fa`);
  const reads = Array.from(
    { length: 200_000 },
    () => random.bases(150).fill(65, before, before + length),
  );
  writeFasta(path, reads);
  return { name, files: [path] };
}

function repeated(set: BenchSet, bases: number): BenchSet {
  if (bases >= LEAST_BASES) return set;
  const files = set.files.map((file, mate) => {
    const path = join(work.path, `repeated_${mate + 1}`);
    Deno.writeFileSync(path, new Uint8Array());
    const bytes = Deno.readFileSync(file);
    for (let done = 0; done < LEAST_BASES; done += bases) {
      Deno.writeFileSync(path, bytes, { append: true });
    }
    return path;
  });
  return { ...set, files };
}

async function nanosecondsPerBase(set: BenchSet): Promise<number> {
  using output = workFolder();
  await execute(await withIndex("trinity", 1).command(set, output.path));
  const report = readReport(output.path);
  return 1e9 * report.seconds.index / report.bases.in;
}

async function lookups(): Promise<void> {
  const sets = [
    ...await Array.fromAsync(setsNamed(["wgs", "rna", "soil", "gut", "virus"])),
    polyA("40 A's amid random bases", 55, 40),
    polyA("tails of 100 A's", 50, 100),
  ];
  const rows: string[][] = [];
  for (const given of sets) {
    const { index_bytes, kmers, bases } = await saveIndex(given);
    const set = repeated(given, bases.in);
    if (set !== given) await saveIndex(set);
    const [times, ratios]: number[][] = [[], []];
    // The machine's speed drifts, so each round has a run on `wgs` of its own.
    for (let round = 0; round < ROUNDS; round++) {
      const own = await nanosecondsPerBase(set);
      times.push(own);
      ratios.push(set === sets[0] ? 1 : own / await nanosecondsPerBase(sets[0]));
    }
    rows.push([
      set.name.includes(" ") ? set.name : `\`${set.name}\``,
      (index_bytes! / kmers.distinct).toFixed(2),
      median(times).toFixed(1),
      median(ratios).toFixed(2),
    ]);
  }
  const head = [
    "Reads",
    "Bytes for each distinct 22-mer",
    "Nanoseconds for each base",
    "Over `wgs`",
  ];
  console.log(markdownTable(head, rows));
}

/** By contig: the bases of the reads that map to it, over its length. */
async function mappedDepths(contigs: string, reads: string[]): Promise<Map<string, number>> {
  const depths = new Map<string, number>();
  const mappings = await execute(["minimap2", "-c", "-x", "sr", contigs, ...reads]);
  for (const line of mappings.trimEnd().split("\n")) {
    const [name, length, start, end] = line.split("\t").slice(5);
    depths.set(name, (depths.get(name) ?? 0) + (Number(end) - Number(start)) / Number(length));
  }
  return depths;
}

function correlation(pairs: number[][]): number {
  const means = [0, 1].map((side) => sum(pairs, (pair) => pair[side]) / pairs.length);
  const product = (a: number, b: number): number =>
    sum(pairs, (pair) => (pair[a] - means[a]) * (pair[b] - means[b]));
  return product(0, 1) / Math.sqrt(product(0, 0) * product(1, 1));
}

interface Contig {
  length: number;
  /** By mapping all reads, and by mapping the kept ones. */
  depth: number;
  keptDepth: number;
  // As `query` gives them.
  median: number;
  mean: number;
  absent: number;
}

function ratiosOf(contigs: Contig[], estimate: (typeof ESTIMATES)[number]): number[] {
  return contigs.map((contig) => contig[estimate] / contig.depth);
}

function depthTable(contigs: Contig[]): string {
  const rows = DEPTH_CLASSES.map(({ label, from, to }) => {
    const own = contigs.filter(({ depth }) => depth >= from && depth < to);
    const cells = ESTIMATES.map((estimate) => {
      const ratios = ratiosOf(own, estimate);
      const [usual, least, most] = [median(ratios), Math.min(...ratios), Math.max(...ratios)]
        .map((ratio) => ratio.toFixed(2));
      return `${usual} (${least}–${most})`;
    });
    return [label, formatCount(own.length), ...cells];
  });
  return markdownTable(
    ["Depth by mapping", "Contigs", "`query`'s median", "`query`'s mean", "Mapping the kept reads"],
    rows,
  );
}

function depthSummary(contigs: Contig[]): string {
  const ratios = ratiosOf(contigs, "median");
  const usual = median(ratios);
  const close = contigs.filter((_, at) => Math.abs(Math.log(ratios[at] / usual)) <= Math.log(1.25));
  const basesOf = (some: Contig[]): number => sum(some, (contig) => contig.length);
  const logarithms = contigs.map((contig) => [contig.median, contig.depth].map(Math.log));
  return [
    `For ${close.length} of the ${contigs.length} contigs, which have`,
    `${
      formatShare(basesOf(close), basesOf(contigs))
    } of the bases, the median is within a factor of`,
    `1.25 of ${usual.toFixed(2)} times the depth by mapping. The logarithms of the two have a`,
    `correlation of ${correlation(logarithms).toFixed(2)}. Of all contigs,`,
    `${contigs.filter((contig) => contig.absent > 0).length} have k-mers that no read has.`,
  ].join(" ");
}

async function depth(): Promise<void> {
  const set = await findSet("mock");
  if (!set) return;
  using folder = workFolder();
  const kept = await byThresh("thin --correct").filesOf(set, folder.path, 1);
  const { contigs } = await assemble(MEGAHIT, kept);
  await saveIndex(set);
  const output = join(folder.path, "depths.tsv");
  await query({ index: indexPath(set), inputs: [contigs], output });
  const rows = Deno.readTextFileSync(output).trimEnd().split("\n").slice(1)
    .map((line) => line.split("\t")).filter(([, length]) => Number(length) >= LEAST_CONTIG);
  const [ofAll, ofKept] = [
    await mappedDepths(contigs, set.files),
    await mappedDepths(contigs, kept),
  ];
  const measured = rows.map(([name, ...figures]): Contig => {
    const [length, median, mean, absent] = figures.map(Number);
    return { length, median, mean, absent, depth: ofAll.get(name)!, keptDepth: ofKept.get(name)! };
  });
  console.log(`${depthTable(measured)}\n\n${depthSummary(measured)}`);
}

const PARTS: Record<string, () => Promise<void>> = { speed, lookups, depth };
for (const part of chosenParts(Object.keys(PARTS))) await PARTS[part]();
