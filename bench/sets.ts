// The benchmark sets. docs/performance.md and docs/evidence.md describe the main ones, and these are the others.
//
// Simulated with ART, or for long reads by the same scripts:
//   minor    100 kb of S. aureus at 400×, and a strain at 15× that differs at 1% of its bases
//   repeats  a random genome at 120×, with 220 inexact copies of two repeats
//   copies   noisy reads of a random genome at 60×, with 24 copies of a repeat, half with bases of their own
//   family   a random genome at 30×, a third of which is 200 copies of a young repeat
//   virus    2 kb at about 30,000×
//   badrun   MiSeq reads with 2.6% errors, from 2 kb at 10,000×
//   hifi     as `ont`, with 0.01 to 1% errors
//
// Real:
//   mito      a mitochondrion at about 900×: DRR228814, as cut by linzhi2013/MitoZ
//   gut       satellite repeats from an infant gut sample: test data of MrOlm/inStrain
//   mouse     mouse RNA-seq: Trinity's sample data (Broad Institute)
//   hg002     HiFi reads of 205 kb of HG002 at 30×, as cut by yangao07/longcallD
//   listeria  Nanopore reads of 100 kb at 63×: test data of epi2me-labs/wf-bacterial-genomes
//   duplex    Nanopore duplex reads of a plasmid: SRR28370642, as cut by bluenote-1577/myloasm
//   plasmid   Nanopore reads of a small plasmid: test data of epi2me-labs/wf-clone-validation
import { fromFileUrl, join } from "@std/path";
import { createReadStream } from "node:fs";
import { createGunzip, gunzipSync } from "node:zlib";
import { clamp } from "../lib/runtime/units.ts";
import { verify } from "../mod.ts";
import { execute, exists, findProgram } from "./measure.ts";
import { type Library, Random, simulate, writeFasta } from "./simulate.ts";

export interface BenchSet {
  name: string;
  files: string[];
  /** The sequences that the reads were drawn from. */
  truth?: string;
}

export const DATA_FOLDER: string = Deno.env.get("THRESH_BENCH_DATA") ??
  join(Deno.env.get("TMPDIR") ?? "/tmp", "thresh-bench-data");

/** Slots from here on are doubles, and their counters are in a 64-bit memory. */
export const FAR_SLOT: number = 2 ** 32;

/** Public reads, and the maintainers' scripts that simulate sets with ART from real genomes. */
const SHARED = fromFileUrl(import.meta.resolve("../../shared"));
export const PUBLIC_DATA: string = Deno.env.get("THRESH_PUBLIC_DATA") ?? join(SHARED, "data");
const MAKE_DATA = join(SHARED, "bench/make-data");
const OWN_SIMULATION = join(DATA_FOLDER, "own-simulation");

function setNamed(name: string, truth: string): Required<BenchSet> {
  return {
    name,
    files: [1, 2].map((mate) => join(DATA_FOLDER, `${name}_${mate}.fq`)),
    truth: join(DATA_FOLDER, truth),
  };
}

/** Sets of the same size and shape from a random genome, for those who lack that script. */
function simulateSets(wgs: Required<BenchSet>, rna: Required<BenchSet>): void {
  const random = new Random(1);
  const genome = random.bases(4_938_920);
  const transcripts = Array.from({ length: 3000 }, () => random.bases(600 + random.below(1800)));
  const weights = transcripts.map(({ length }) =>
    length * 2 ** clamp(4 + 2.7 * random.bell(), 0, 14)
  );
  writeFasta(wgs.truth, [genome]);
  writeFasta(rna.truth, transcripts);
  simulate({
    sources: [genome],
    fragments: 1_646_300,
    readLength: 150,
    insert: 400,
    errorRate: 0.0026,
    seed: 1,
  }, wgs.files);
  simulate({
    sources: transcripts,
    weights,
    fragments: 1_975_214,
    readLength: 100,
    insert: 250,
    errorRate: 0.0026,
    seed: 2,
  }, rna.files);
  for (const path of [OWN_SIMULATION, join(DATA_FOLDER, "complete")]) {
    Deno.writeTextFileSync(path, "");
  }
}

export async function standardSets(): Promise<
  { wgs: Required<BenchSet>; rna: Required<BenchSet>; origin: string }
> {
  const wgs = setNamed("wgs", "genome.fa");
  const rna = setNamed("rna", "transcripts.fa");
  if (!exists(join(DATA_FOLDER, "complete"))) {
    console.error(
      `Writing 2 GB of benchmark reads to ${DATA_FOLDER}; set THRESH_BENCH_DATA to move them`,
    );
    Deno.mkdirSync(DATA_FOLDER, { recursive: true });
    if (exists(MAKE_DATA) && findProgram("art_illumina")) await execute([MAKE_DATA, DATA_FOLDER]);
    else simulateSets(wgs, rna);
  }
  return {
    wgs,
    rna,
    origin: exists(OWN_SIMULATION)
      ? "the project's simulator, from a random genome"
      : "ART, from E. coli 536",
  };
}

/** Which of the scripts `make-more`, `make-hard`, `make-trust` and `make-long` writes each. */
const SIMULATED_SETS: Record<string, string> = {
  soil: "more",
  mock: "more",
  miseq: "more",
  pair: "hard",
  repeats: "hard",
  ont: "long",
  hifi: "long",
  copies: "trust",
  family: "trust",
  minor: "trust",
  virus: "trust",
  badrun: "trust",
  sparse: "trust",
};

/** Undefined, with a note, where its source is absent. */
export async function findSet(name: string): Promise<BenchSet | undefined> {
  if (name === "wgs" || name === "rna") return (await standardSets())[name];
  if (name in SIMULATED_SETS) {
    const script = join(SHARED, `bench/make-${SIMULATED_SETS[name]}`);
    if (exists(script) && findProgram("art_illumina")) await execute([script, DATA_FOLDER]);
    if (exists(join(DATA_FOLDER, `${SIMULATED_SETS[name]}-complete`))) {
      const set = setNamed(name, `${name}.fa`);
      const areLong = SIMULATED_SETS[name] === "long";
      return areLong ? { ...set, files: [join(DATA_FOLDER, `${name}.fq`)] } : set;
    }
  } else {
    const stem = join(PUBLIC_DATA, name === "mouse" ? "" : "real", name);
    const files = exists(`${stem}.fq.gz`)
      ? [`${stem}.fq.gz`]
      : [1, 2].map((mate) => `${stem}_${mate}.fq.gz`);
    if (files.every(exists)) return { name, files, truth: [`${stem}.fa.gz`].find(exists) };
  }
  console.error(`Skipping the set ${name}: its source is absent`);
}

/** Those of them whose source is present. */
export async function* setsNamed(names: string[]): AsyncGenerator<BenchSet> {
  for (const name of names) {
    const set = await findSet(name);
    if (set) yield set;
  }
}

/** Pairs of 150 bases, which are simulated once. */
function simulatedPairs(
  name: string,
  library: () => Pick<Library, "sources" | "weights" | "fragments">,
): string[] {
  const files = [1, 2].map((mate) => join(DATA_FOLDER, `${name}_${mate}.fq`));
  if (files.every(exists)) return files;
  const partial = files.map((file) => `${file}.partial`);
  simulate({ ...library(), readLength: 150, insert: 400, errorRate: 0.0026, seed: 2 }, partial);
  partial.forEach((path, mate) => Deno.renameSync(path, files[mate]));
  return files;
}

/** Ten times `soil`: 5 gigabases from 1,200 random genomes, most at 2× or less. */
export function largeMetagenome(): string[] {
  return simulatedPairs("large", () => {
    const random = new Random(1);
    const sources = Array.from({ length: 1200 }, () => random.bases(2e6));
    const weights = sources.map(() => 2 ** clamp(Math.round(2 * random.bell() - 0.5), -2, 7));
    return { sources, weights, fragments: 16_666_667 };
  });
}

/** A random genome at 30×. A tenth of it is copies of 20 repeats of 300 bases, each 5% apart from its kind. */
export function deepGenome(length: number): string[] {
  return simulatedPairs(`deep${length}`, () => {
    const random = new Random(1);
    const genome = random.bases(length);
    const repeats = Array.from({ length: 20 }, () => random.bases(300));
    for (let start = 0; start + 300 < length; start += 3000) {
      repeats[random.below(repeats.length)].forEach((base, at) => {
        if (random.next() > 0.05 * 4 / 3) genome[start + at] = base;
      });
    }
    return { sources: [genome], fragments: length / 10 };
  });
}

/** Random reads of 150 bases, in which nearly every k-mer is new. They are written once. */
export function randomReads(name: string, count: number): string {
  const path = join(DATA_FOLDER, `${name}.fa`);
  if (exists(path)) return path;
  const [random, decoder] = [new Random(5), new TextDecoder()];
  const record = (): string => `>r\n${decoder.decode(random.bases(150))}\n`;
  Deno.mkdirSync(DATA_FOLDER, { recursive: true });
  for (let done = 0; done < count; done += 1000) {
    const text = Array.from({ length: 1000 }, record).join("");
    Deno.writeTextFileSync(`${path}.partial`, text, { append: done > 0 });
  }
  Deno.renameSync(`${path}.partial`, path);
  return path;
}

export async function gzipped({ name, files }: BenchSet): Promise<BenchSet> {
  await Promise.all(
    files.filter((file) => !exists(`${file}.gz`)).map((file) => execute(["gzip", "-k", file])),
  );
  return { name: `${name}, gzip in and out`, files: files.map((file) => `${file}.gz`) };
}

/** A folder that `fill` fills once for each `name`. */
export async function remembered(
  name: string,
  fill: (folder: string) => Promise<unknown>,
): Promise<string> {
  const folder = join(DATA_FOLDER, "remembered", name);
  if (exists(folder)) return folder;
  const unfinished = `${folder}.${Deno.pid}`;
  Deno.mkdirSync(unfinished, { recursive: true });
  await fill(unfinished);
  Deno.renameSync(unfinished, folder);
  return folder;
}

/** How many k-mers of the true sequences these files lack. */
export async function trueKmersMissing(
  truth: string,
  kept: string | string[],
  k = 22,
): Promise<number> {
  return (await verify({ inputs: [truth], kept, k })).kmers.lost;
}

/** Of those that the set's reads have. A corrector may also make true k-mers, which must not hide a loss. */
export async function trueKmersLost({ files, truth }: BenchSet, kept: string[]): Promise<number> {
  const both = [...new Set([...files, ...kept])];
  return await trueKmersMissing(truth!, kept) - await trueKmersMissing(truth!, both);
}

/** Each record of a four-line FASTQ file, plain or gzip, with its line ends. */
export async function* fastqRecords(path: string): AsyncGenerator<string> {
  let rest = "";
  const file = createReadStream(path);
  const bytes = path.endsWith(".gz") ? file.pipe(createGunzip()) : file;
  for await (const text of bytes.setEncoding("utf8")) {
    rest += text;
    let used = 0;
    for (const [record] of rest.matchAll(/(?:.*\n){4}/gy)) {
      used += record.length;
      yield record;
    }
    rest = rest.slice(used);
  }
}

/** Both simulators start a read's name with the number of its transcript. */
export function sourceOf(record: string): number {
  return parseInt(record.slice(2));
}

/** Copies the records that `keeps` chooses, by the same rule from each mate's file. */
export async function filterReads(
  files: string[],
  outputs: string[],
  keeps: (record: string, number: number) => boolean,
): Promise<string[]> {
  for (const [mate, path] of files.entries()) {
    const kept: string[] = [];
    let number = 0;
    for await (const record of fastqRecords(path)) if (keeps(record, number++)) kept.push(record);
    Deno.writeTextFileSync(outputs[mate], kept.join(""));
  }
  return outputs;
}

export function readFasta(path: string): string[] {
  const bytes = Deno.readFileSync(path);
  const text = new TextDecoder().decode(path.endsWith(".gz") ? gunzipSync(bytes) : bytes);
  return text.split(/^>.*\n/m).slice(1).map((lines) => lines.replaceAll("\n", ""));
}
