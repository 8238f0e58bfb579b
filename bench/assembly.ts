// deno task bench:assembly [contigs] [strains]
//
// Assembles all reads, and what each normalizer keeps of them. The default is
// both parts. Assemblies are remembered beside the benchmark data, so only reads that changed cost time again.
import { formatCount, formatShare } from "../lib/runtime/units.ts";
import { assemble, type Assembler, bareSpades, MEGAHIT, spades } from "./assemblers.ts";
import { type ContigFigures, judgeContigs } from "./contigs.ts";
import { findProgram, markdownTable, median, workFolder } from "./measure.ts";
import { chosenParts } from "./publish.ts";
import {
  ALL_READS,
  byKhmer,
  byOthers,
  byThresh,
  FLAT_SAMPLE,
  pairsIn,
  type Reads,
} from "./read_sets.ts";
import { type BenchSet, findSet, trueKmersMissing } from "./sets.ts";
import { STRAIN_RATIOS, strainMix } from "./strains.ts";

const COLUMNS: [set: string, assembler: Assembler][] = [
  ["pair", bareSpades("meta")],
  ["mock", bareSpades("meta")],
  ["mock", MEGAHIT],
  ["repeats", bareSpades("isolate")],
  ["miseq", bareSpades("isolate")],
  ["na12878", bareSpades("isolate")],
  ["artic", bareSpades("meta")],
  ["airway", spades("rna")],
];

type Figures = ContigFigures & { cpuSeconds: number };

function seedsFor({ name }: BenchSet, { isRandom, isCorrected }: Reads): number {
  // Uncorrected, `miseq` takes too long to assemble.
  if (!isRandom || name === "miseq" && !isCorrected) return 1;
  // The auN of `pair` hangs on four joins, so a median of three is not to be trusted.
  return name === "pair" && isCorrected ? 15 : 3;
}

/** For each seed. */
async function figuresOf(set: BenchSet, assembler: Assembler, reads: Reads): Promise<Figures[]> {
  const figures: Figures[] = [];
  for (let seed = 1; seed <= seedsFor(set, reads); seed++) {
    using work = workFolder();
    const files = await reads.filesOf(set, work.path, seed);
    const { contigs, cost: { cpuSeconds } } = await assemble(assembler, files);
    figures.push({ ...await judgeContigs(contigs, set.truth!), cpuSeconds });
    console.error(`${set.name}: ${reads.label}: ${JSON.stringify(figures.at(-1))}`);
  }
  return figures;
}

function kilobases(values: number[]): string {
  const [least, middle, most] = [Math.min(...values), median(values), Math.max(...values)]
    .map((bases) => (bases / 1000).toPrecision(3));
  return least === most ? middle : `${middle} (${least}–${most})`;
}

const MEASURES: [label: string, key: keyof Figures, text: (values: number[]) => string][] = [
  ["auN, kb", "aun", kilobases],
  ["Covered", "covered", (values) => formatShare(median(values), 1)],
  ["Differences", "differences", (values) => formatCount(median(values))],
  ["CPU s", "cpuSeconds", (values) => formatCount(median(values))],
];

async function contigTable(): Promise<string> {
  const own = ["winnow", "winnow --correct", "thin", "thin --correct"].map(byThresh);
  const compared = [ALL_READS, byThresh("correct"), ...byOthers(), FLAT_SAMPLE, ...own];
  const head = ["", "Reads"];
  const figures: Figures[][][] = compared.map(() => []);
  for (const [name, assembler] of COLUMNS) {
    const set = await findSet(name);
    if (!set) continue;
    head.push(`\`${name}\`, ${assembler.label}`);
    for (const [row, reads] of compared.entries()) {
      figures[row].push(await figuresOf(set, assembler, reads));
    }
  }
  const rows = MEASURES.flatMap(([label, key, text]) =>
    compared.map((reads, row) => [
      row ? "" : `**${label}**`,
      reads.label,
      ...figures[row].map((bySeed) => text(bySeed.map((own) => own[key]))),
    ])
  );
  return markdownTable(head, rows);
}

async function strainTable(): Promise<string> {
  const own = ["winnow", "winnow --error-ratio 100", "thin --correct"].map(byThresh);
  const compared = [ALL_READS, ...byKhmer(), ...own];
  const rows: string[][] = [];
  for (const ratio of STRAIN_RATIOS) {
    using mix = workFolder();
    const { set, major, minor } = strainMix(ratio, mix.path);
    // What a strain has and the other lacks, and how much of that some files hold.
    const ownShare = async (strain: string, other: string, files: string[]): Promise<string> => {
      const own = await trueKmersMissing(strain, other);
      return formatShare(own - await trueKmersMissing(strain, [other, ...files]), own);
    };
    for (const [row, { label, filesOf }] of compared.entries()) {
      using work = workFolder();
      const files = await filesOf(set, work.path, 1);
      const cells = [formatCount(await pairsIn(files)), await ownShare(minor, major, files)];
      for (const assembler of [spades("meta"), MEGAHIT]) {
        const contigs = [(await assemble(assembler, files)).contigs];
        cells.push(
          `${await ownShare(major, minor, contigs)}, ${await ownShare(minor, major, contigs)}`,
        );
      }
      console.error(`${set.name}: ${label}`);
      rows.push([row ? "" : `1:${ratio}`, label, ...cells]);
    }
  }
  const assembled = ["metaSPAdes: major, minor", "MEGAHIT: major, minor"];
  return markdownTable(["Mix", "Reads", "Pairs", "Minor, in reads", ...assembled], rows);
}

const PROGRAMS = { megahit: "megahit", "spades.py": "spades", minimap2: "minimap2" };
for (const [program, debianPackage] of Object.entries(PROGRAMS)) {
  if (!findProgram(program)) throw new Error(`Cannot assemble: install Debian's ${debianPackage}`);
}
const PARTS: Record<string, () => Promise<string>> = { contigs: contigTable, strains: strainTable };
for (const name of chosenParts(Object.keys(PARTS))) {
  console.log(await PARTS[name]());
}
