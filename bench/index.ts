// deno task bench:index [speed] [lookups] [depth]
//
// What a saved index costs and gives. The first two parts write their tables in docs/performance.md. The third
// needs MEGAHIT and minimap2, and writes its table in docs/evidence.md.
import { join } from "@std/path";
import { formatCount, formatShare, sum } from "../lib/runtime/units.ts";
import { count, type CountReport, query } from "../mod.ts";
import { assemble, MEGAHIT } from "./assemblers.ts";
import { execute, markdownTable, median, readReport, workFolder } from "./measure.ts";
import { chosenParts, publish } from "./publish.ts";
import { raceTable, type Runner, running } from "./race.ts";
import { byThresh } from "./read_sets.ts";
import { type BenchSet, findSet, setsNamed } from "./sets.ts";
import { Random, writeFasta } from "./simulate.ts";

const K = 22;
const ROUNDS = 3;
/** A smaller set is repeated, so that starting up does not count. */
const LEAST_BASES = 200e6;
const LEAST_CONTIG = 500;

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
  publish("performance.md", "index speed", table);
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

async function lookups(): Promise<void> {
  const sets = [
    ...await Array.fromAsync(setsNamed(["wgs", "rna", "soil", "gut", "virus"])),
    polyA("40 A's amid random bases", 55, 40),
    polyA("tails of 100 A's", 50, 100),
  ];
  const rows: string[][] = [];
  let onWgs: number | undefined;
  for (const given of sets) {
    const { index_bytes, kmers, bases } = await saveIndex(given);
    const set = repeated(given, bases.in);
    if (set !== given) await saveIndex(set);
    const times: number[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      using output = workFolder();
      await execute(await withIndex("trinity", 1).command(set, output.path));
      const report = readReport(output.path);
      times.push(1e9 * report.seconds.index / report.bases.in);
    }
    onWgs ??= median(times);
    rows.push([
      set.name.includes(" ") ? set.name : `\`${set.name}\``,
      (index_bytes! / kmers.distinct).toFixed(2),
      median(times).toFixed(1),
      (median(times) / onWgs).toFixed(2),
    ]);
  }
  const head = [
    "Reads",
    "Bytes for each distinct 22-mer",
    "Nanoseconds for each base",
    "Over `wgs`",
  ];
  publish("performance.md", "index lookups", markdownTable(head, rows));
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

/** `pairs` have an estimate, and the depth by mapping. */
function agreement(label: string, pairs: number[][]): string[] {
  const ratios = pairs.map(([estimate, mapped]) => estimate / mapped);
  const usual = median(ratios);
  const within = (factor: number): string =>
    formatShare(
      ratios.filter((ratio) => Math.abs(Math.log(ratio / usual)) <= Math.log(factor)).length,
      ratios.length,
    );
  const ofLogarithms = correlation(pairs.map((pair) => pair.map(Math.log)));
  return [label, ofLogarithms.toFixed(3), usual.toFixed(2), within(1.1), within(1.25)];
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
  const against = (estimate: (row: string[]) => unknown): number[][] =>
    rows.map((row) => [Number(estimate(row)), ofAll.get(row[0])!]);
  const table = markdownTable(
    ["Estimate", "Correlation of logarithms", "Usual ratio", "Within 10% of that", "Within 25%"],
    [
      agreement("`query`, mean", against((row) => row[3])),
      agreement("`query`, median", against((row) => row[2])),
      agreement("mapping the kept reads", against((row) => ofKept.get(row[0]))),
    ],
  );
  const depths = rows.map(([name]) => ofAll.get(name)!);
  const range = [Math.min(...depths), Math.max(...depths)].map((depth) => `${Math.round(depth)}×`);
  const unsupported = rows.filter((row) => Number(row[4]) > 0).length;
  publish(
    "evidence.md",
    "query",
    `${table}\n\nThere are ${
      formatCount(rows.length)
    } contigs of ${LEAST_CONTIG} bases or more, at ` +
      `${range.join(" to ")}. Of those, ${unsupported} have a k-mer that is absent from the reads.`,
  );
}

const PARTS: Record<string, () => Promise<void>> = { speed, lookups, depth };
for (const part of chosenParts(Object.keys(PARTS))) await PARTS[part]();
