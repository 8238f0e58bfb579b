// deno task bench:islands [sparse] [plot] [chance] [cost]
//
// Sets `--min-contig` beside the filters by depth, and measures what it costs. Assemblies are remembered;
// the first time they take over an hour. The default is all parts.
import { assert } from "@std/assert";
import { join } from "@std/path";
import { formatCount, formatShare, GIB, MIB } from "../lib/runtime/units.ts";
import { count } from "../mod.ts";
import { assemble, type Assembler, bareSpades, MEGAHIT } from "./assemblers.ts";
import { judgeContigs } from "./contigs.ts";
import {
  type Cost,
  execute,
  findProgram,
  markdownTable,
  median,
  readReport,
  workFolder,
} from "./measure.ts";
import { keptBy } from "./programs.ts";
import { chosenParts, hardware } from "./publish.ts";
import { costText, race, running } from "./race.ts";
import { ALL_READS, byThresh, type Reads } from "./read_sets.ts";
import {
  type BenchSet,
  filterReads,
  findSet,
  largeMetagenome,
  readFasta,
  remembered,
  sourceOf,
} from "./sets.ts";
import { writeFasta } from "./simulate.ts";

const LEAST_CONTIG = 1000;
const ISLANDS = `thin --min-contig ${LEAST_CONTIG}`;
/** `plot` has so many of the genomes of `soil`. With fewer, SPAdes's buffers hide what its peak owes to the reads. */
const PLOT_GENOMES = 50;
/** At 15, `sparse` is as crowded as 80 billion 22-mers are. */
const CROWDED_KS = [22, 17, 15, 14];

function byBbtools(script: string, words: string): Reads {
  const label = `\`${script} ${words}\``;
  const command = ({ files }: BenchSet, output: string): string[] => [
    ...[
      findProgram(script) ?? script,
      "-Xmx3g",
      "threads=1",
      `in=${files[0]}`,
      `in2=${files[1]}`,
    ],
    `out=${join(output, "kept.fq")}`,
    ...words.split(" "),
  ];
  const program = {
    label: `${script} ${words}`.replace(/[ =]/g, "_"),
    reduces: true,
    repeats: false,
    command,
  };
  return { label, filesOf: async (set) => [await keptBy(program, set)] };
}

const COMPARED: Reads[] = [
  ALL_READS,
  byThresh(ISLANDS),
  byThresh(`${ISLANDS} --correct`),
  // It links by as long an overlap as 50 billion 22-mers do.
  byThresh(`${ISLANDS} -k 26`),
  byBbtools("bbnorm.sh", "target=100 min=5"),
  byBbtools("bbnorm.sh", "target=100 min=2"),
  byBbtools("bbcms.sh", "mincount=2 highcountfraction=0.6"),
];

async function requireSet(name: string): Promise<Required<BenchSet>> {
  const set = await findSet(name);
  if (!set) throw new Error(`Cannot run without the set ${name}`);
  return set as Required<BenchSet>;
}

async function plot(): Promise<BenchSet> {
  const soil = await requireSet("soil");
  const inside = (folder: string): Required<BenchSet> => ({
    name: "plot",
    files: [1, 2].map((mate) => join(folder, `plot_${mate}.fq`)),
    truth: join(folder, "plot.fa"),
  });
  return inside(
    await remembered("plot", async (folder) => {
      const { files, truth } = inside(folder);
      await filterReads(soil.files, files, (record) => sourceOf(record) < PLOT_GENOMES);
      const genomes = readFasta(soil.truth).slice(0, PLOT_GENOMES);
      writeFasta(truth, genomes.map((bases) => new TextEncoder().encode(bases)));
    }),
  );
}

interface Figures {
  pairs: number;
  kmers: number;
  assemblies: (Cost & { covered: number; aun: number })[];
}

async function figuresOf(set: BenchSet, reads: Reads, assemblers: Assembler[]): Promise<Figures> {
  using work = workFolder();
  const files = await reads.filesOf(set, work.path, 1);
  const { fragments, kmers } = await count({ inputs: files, k: 22 });
  const assemblies = await Array.fromAsync(assemblers, async (assembler) => {
    const { contigs, cost } = await assemble(assembler, files);
    return { ...cost, ...await judgeContigs(contigs, set.truth!, LEAST_CONTIG) };
  });
  console.error(`${set.name}: ${reads.label}: ${JSON.stringify(assemblies)}`);
  return { pairs: fragments.in / 2, kmers: kmers.distinct, assemblies };
}

/** All but the assembler's costs are shares of what all reads give. */
async function table(set: BenchSet, compared: Reads[], assemblers: Assembler[]): Promise<string> {
  const figures = await Array.fromAsync(compared, (reads) => figuresOf(set, reads, assemblers));
  const [all] = figures;
  const rows = figures.map(({ pairs, kmers, assemblies }, row) => [
    compared[row].label,
    formatShare(pairs, all.pairs),
    formatShare(kmers, all.kmers),
    ...assemblies.flatMap(({ covered, aun, cpuSeconds, peakMegabytes }, at) => [
      `${formatShare(covered, all.assemblies[at].covered)}, ${
        formatShare(aun, all.assemblies[at].aun)
      }`,
      `${formatCount(cpuSeconds)} s, ${formatCount(peakMegabytes)} MB`,
    ]),
  ]);
  const columns = assemblers.flatMap(({ label }) => [`${label}: covered, auN`, "CPU, peak"]);
  return markdownTable(["Reads", "Pairs", "Distinct 22-mers", ...columns], rows);
}

async function chance(): Promise<string> {
  const set = await requireSet("sparse");
  const rows = await Array.fromAsync(CROWDED_KS, async (k) => {
    using work = workFolder();
    await execute(await running(`${ISLANDS} -k ${k}`).command(set, work.path));
    const { fragments, kmers, linking_overlap } = readReport(work.path);
    const crowding = (kmers.distinct! * 4 ** (22 - k)).toPrecision(2);
    const left = [
      formatShare(fragments.kept, fragments.in),
      formatShare(kmers.retained!, kmers.distinct!),
    ];
    return [k, formatCount(Number(crowding)), linking_overlap!, ...left];
  });
  return markdownTable([
    "k",
    "As crowded as this many 22-mers",
    "Linking overlap",
    "Pairs",
    "Distinct k-mers",
  ], rows);
}

async function cost(): Promise<string> {
  const soil = await requireSet("soil");
  const large = { name: "large", files: largeMetagenome() };
  const [plain, small, big] = await race([
    [soil, running("thin --memory 512M")],
    [soil, running(`${ISLANDS} --memory 512M`)],
    [large, running(`${ISLANDS} --memory 4G`)],
  ]);
  assert(small.every(({ peakMegabytes }) => peakMegabytes * 1e6 < 512 * MIB));
  assert(big.every(({ peakMegabytes }) => peakMegabytes * 1e6 < 4 * GIB));
  const [soilBases, largeBases] = await Array.fromAsync(
    [soil, large],
    async ({ files }) => (await count({ inputs: files, k: 5 })).bases.in,
  );
  const ratio = (costs: Cost[], beside: Cost[], scale = 1): string =>
    median(costs.map(({ cpuSeconds }, round) => scale * cpuSeconds / beside[round].cpuSeconds))
      .toFixed(2);
  const rows = [
    ["`soil`, `thin -m 512M`", costText(plain), ""],
    [`\`soil\`, \`${ISLANDS} -m 512M\``, costText(small), ratio(small, plain)],
    [
      `Ten times \`soil\`, \`${ISLANDS} -m 4G\``,
      costText(big),
      ratio(big, small, soilBases / largeBases),
    ],
  ];
  const head = ["Job", "CPU, peak", "CPU for each base, over that of the row above"];
  return `${markdownTable(head, rows)}\n\n${hardware()}.`;
}

const PARTS: Record<string, () => Promise<string>> = {
  sparse: async () => table(await requireSet("sparse"), COMPARED, [MEGAHIT, bareSpades("meta")]),
  plot: async () => table(await plot(), COMPARED.slice(0, 2), [bareSpades("meta")]),
  chance: chance,
  cost: cost,
};
for (const name of chosenParts(Object.keys(PARTS))) {
  console.log(await PARTS[name]());
}
