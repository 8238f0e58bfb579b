// deno task bench:papers
//
// Repeats what the papers on Diginorm, ORNA and NeatFreq claim.
import { join } from "@std/path";
import { Clusterer } from "../lib/normalize/methods/neatfreq/clusterer.ts";
import { formatCount, formatShare, sum } from "../lib/runtime/units.ts";
import { count, normalize, type NormalizeOptions, openIndex, type Report, verify } from "../mod.ts";
import { execute, findProgram, markdownTable, workFolder } from "./measure.ts";
import {
  type BenchSet,
  fastqRecords,
  filterReads,
  readFasta,
  sourceOf,
  standardSets,
  trueKmersMissing,
} from "./sets.ts";
import { type Library, Random, simulate, writeFasta } from "./simulate.ts";

using work = workFolder();
const output = join(work.path, "out");

function reduce(files: string[], options: Partial<NormalizeOptions>): Promise<Report> {
  Deno.mkdirSync(output, { recursive: true });
  Deno.removeSync(output, { recursive: true });
  return normalize({
    inputs: files.length === 2 ? [{ mates: [files[0], files[1]] }] : files,
    output,
    ...options,
  });
}

async function diginormRow(
  name: string,
  library: Pick<Library, "sources" | "weights" | "fragments">,
): Promise<string[]> {
  const [reads, truth] = [join(work.path, "reads.fq"), join(work.path, "truth.fa")];
  simulate({ ...library, readLength: 100, errorRate: 0.01, seed: 1 }, [reads]);
  writeFasta(truth, library.sources);
  const neverSequenced = await trueKmersMissing(truth, reads, 20);
  const cells = [`${name}, thresh`, ""];
  for (const threePass of [false, true]) {
    const { fragments, kmers } = await reduce([reads], { method: "diginorm", threePass });
    const lost = await trueKmersMissing(truth, output, 20) - neverSequenced;
    cells[1] = formatCount(kmers.distinct!);
    cells.push(
      formatShare(fragments.kept, fragments.in),
      `${formatCount(kmers.retained!)} (${lost})`,
    );
  }
  return cells;
}

async function diginormTable(): Promise<string> {
  const random = new Random(1);
  const transcripts = Array.from({ length: 100 }, () => random.bases(500));
  const weights = transcripts.map(() => 10 ** (1 + random.below(3)));
  return markdownTable([
    "Simulated",
    "20-mers in",
    "One pass: kept",
    "20-mers (true lost)",
    "Three passes: kept",
    "20-mers (true lost)",
  ], [
    ["genome, the paper", "8,162,813", "19%", "3,052,007 (2)", "5%", "453,588 (4)"],
    await diginormRow("genome", { sources: [random.bases(400_000)], fragments: 800_000 }),
    ["mRNAseq, the paper", "2,466,638", "4.1%", "1,087,916 (9)", "1.2%", "182,855 (351)"],
    await diginormRow("mRNAseq", { sources: transcripts, weights, fragments: 1_000_000 }),
  ]);
}

async function readsPerBase(path: string, transcripts: string[]): Promise<number[]> {
  const depths = transcripts.map(() => 0);
  for await (const record of fastqRecords(path)) depths[sourceOf(record)]++;
  return depths.map((reads, index) => reads / transcripts[index].length);
}

function spearman(first: number[], second: number[]): number {
  const centredRanks = (values: number[]): number[] => {
    const sorted = values.toSorted((a, b) => a - b);
    return values.map((value) =>
      (sorted.indexOf(value) + sorted.lastIndexOf(value) - (values.length - 1)) / 2
    );
  };
  const [a, b] = [first, second].map(centredRanks);
  const dot = (x: number[], y: number[]): number => sum(x.keys(), (at) => x[at] * y[at]);
  return dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b));
}

async function ornaTable({ files, truth }: Required<BenchSet>): Promise<string> {
  const transcripts = readFasta(truth);
  const before = await readsPerBase(files[0], transcripts);
  const neverSequenced = await trueKmersMissing(truth, files);
  const rows: string[][] = [];
  let target: number | undefined;
  for (const method of ["orna", "cover", "diginorm", "trinity"] as const) {
    const isLossy = method === "diginorm" || method === "trinity";
    const { fragments, kmers, parameters, files: [first] } = await reduce(files, {
      method,
      k: 22,
      target: isLossy ? target : undefined,
    });
    target ??= fragments.kept;
    rows.push([
      isLossy ? `${method} --depth ${parameters.depth}` : method,
      formatCount(fragments.kept),
      formatCount(kmers.distinct! - kmers.retained!),
      formatCount(await trueKmersMissing(truth, output) - neverSequenced),
      spearman(before, await readsPerBase(first.output, transcripts)).toFixed(3),
    ]);
  }
  return markdownTable([
    "Method",
    "Pairs kept",
    "22-mers lost",
    "True 22-mers lost",
    "Rank correlation",
  ], rows);
}

const NEATFREQ = { method: "neatfreq", k: 19, depth: 5 } as const;
const COMPARED_BIN = 10;

async function neatfreqTable(files: string[]): Promise<string> {
  const rows: string[][] = [];
  for (const selection of ["random", "targeted"] as const) {
    const report = await reduce(files, { ...NEATFREQ, selection });
    const lostFrom = async (minAbundance: number): Promise<number> => {
      return (await verify({ inputs: files, kept: output, k: NEATFREQ.k, quota: 1, minAbundance }))
        .kmers.under_quota;
    };
    const [fromOne, fromThree, deep] = [await lostFrom(1), await lostFrom(3), await lostFrom(21)];
    const whole = report.fragments.kept - report.fragments.orphans;
    rows.push([
      selection,
      ...[
        sum(report.files, ({ reads }) => reads.kept),
        whole,
        fromOne - fromThree,
        fromThree - deep,
        deep,
      ].map(formatCount),
    ]);
  }
  return markdownTable([
    "Selection",
    "Reads kept",
    "Whole pairs",
    "19-mers lost: seen 1–2 times",
    "3–20 times",
    "more often",
  ], rows);
}

async function clusterSentence(files: string[]): Promise<string> {
  const [indexPath, binPath] = [join(work.path, "index"), join(work.path, "bin.fa")];
  await count({ inputs: files, k: NEATFREQ.k, stranded: true, output: indexPath });
  using index = await openIndex(indexPath);
  const reads: string[] = [];
  for (const file of files) {
    for await (const record of fastqRecords(file)) {
      const bases = record.split("\n")[1];
      const abundances = index.abundances(bases).sort((a, b) => a - b);
      if (Math.ceil(100 * NEATFREQ.depth / abundances[abundances.length >> 1]) === COMPARED_BIN) {
        reads.push(bases);
      }
    }
  }
  const clusterer = new Clusterer((array, length) => {
    const longer = new (array.constructor as new (length: number) => typeof array)(length);
    longer.set(array);
    return longer;
  });
  for (const read of reads) clusterer.add(Uint8Array.from(read, (base) => "ACTGN".indexOf(base)));
  const ours = `On the ${formatCount(reads.length)} reads of bin ${COMPARED_BIN}, thresh makes ${
    formatCount(clusterer.clusters)
  } clusters`;
  if (!findProgram("cd-hit-est")) return `${ours}; \`cd-hit-est\` is not installed.`;
  writeFasta(binPath, reads.map((read) => new TextEncoder().encode(read)));
  const flags = "-c 0.9 -G 0 -aS 0.4 -n 8";
  await execute(["cd-hit-est", "-i", binPath, "-o", `${binPath}.out`, ...flags.split(" ")]);
  return `${ours} and \`cd-hit-est ${flags}\` makes ${
    formatCount(readFasta(`${binPath}.out`).length)
  }.`;
}

const { rna } = await standardSets();
console.log(await diginormTable());
console.log(await ornaTable(rna));
const cut = await filterReads(
  rna.files,
  [1, 2].map((mate) => join(work.path, `cut_${mate}.fq`)),
  (record) => sourceOf(record) < 500,
);
console.log(`${await neatfreqTable(cut)}\n\n${await clusterSentence(cut)}`);
