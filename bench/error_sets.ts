// Small sets on which errors are hard to tell from true sequence.
//
//   diploid    noisy reads from two random haplotypes of 200 kb, 0.3% apart, each at 20×
//   crowded    a random genome at 30×, five sixths of which are 400 copies of a young repeat
//   virus-pcr  `virus` after six cycles of PCR on 50 molecules, with 2 errors in 10,000 bases a cycle
//
// The rest are sets of sets.ts: ten times as deep, with NovaSeq's four quality scores, or with none.
import { join } from "@std/path";
import { execute, workFolder } from "./measure.ts";
import { type BenchSet, fastqRecords, findSet, readFasta, remembered } from "./sets.ts";
import { Random, writeFasta } from "./simulate.ts";

type Maker = (folder: string) => Promise<void>;

const HISEQ = "-ss HS25 -l 150 -m 400 -s 40";
const NOISY_HISEQ = `${HISEQ} -qs -4 -qs2 -6`;
/** NovaSeq writes four scores. Each stands for those from the first number on. */
const NOVASEQ_BINS = [[0, 2], [3, 12], [15, 23], [31, 37]];
const PCR = { templates: 50, cycles: 6, errorRate: 2e-4 };

function mateFiles(folder: string, ending = "fq"): string[] {
  return [1, 2].map((mate) => join(folder, `reads_${mate}.${ending}`));
}

/** Pairs from each of the sequences at this depth, with ART. */
async function sequence(
  sequences: Uint8Array[],
  depth: number,
  profile: string,
  folder: string,
): Promise<void> {
  using work = workFolder();
  const source = join(work.path, "source.fa");
  writeFasta(source, sequences);
  const words = `art_illumina -q -na -p ${profile} -f ${depth} -rs 1`.split(" ");
  await execute([...words, "-i", source, "-o", join(folder, "reads_")]);
}

function fromGenome(genome: () => Uint8Array[], depth: number, profile: string): Maker {
  return (folder) => {
    const sequences = genome();
    writeFasta(join(folder, "truth.fa"), sequences);
    return sequence(sequences, depth, profile, folder);
  };
}

function diploid(): Uint8Array[] {
  const random = new Random(1);
  const haplotype = random.bases(200_000);
  return [haplotype, random.mutated(haplotype, 0.003)];
}

/** Five sixths of it are 400 copies of one repeat. */
function crowded(): Uint8Array[] {
  const random = new Random(2);
  const repeat = random.bases(1000);
  const pieces = Array.from({ length: 400 }, () => [
    ...random.bases(200),
    ...random.mutated(repeat, 0.005),
  ]);
  return [Uint8Array.from(pieces.flat())];
}

/** A set that is made from another, and has its truth. */
function derived(
  name: string,
  make: (set: Required<BenchSet>, to: string) => Promise<void>,
): Maker {
  return async (folder) => {
    const set = await findSet(name) as Required<BenchSet> | undefined;
    if (!set) throw new Error(`Cannot derive a set from ${name}: its source is absent`);
    Deno.copyFileSync(set.truth, join(folder, "truth.fa"));
    await make(set, folder);
  };
}

function rewritten(name: string, ending: string, rewrite: (lines: string[]) => string[]): Maker {
  return derived(name, async ({ files }, folder) => {
    for (const [mate, path] of mateFiles(folder, ending).entries()) {
      const lines = (record: string): string => rewrite(record.split("\n")).join("\n");
      Deno.writeTextFileSync(
        path,
        (await Array.fromAsync(fastqRecords(files[mate]), lines)).join(""),
      );
    }
  });
}

function binned(name: string): Maker {
  const bin = (letter: string): string =>
    String.fromCharCode(
      33 + NOVASEQ_BINS.findLast(([from]) => letter.charCodeAt(0) - 33 >= from)![1],
    );
  return rewritten(name, "fq", (lines) => lines.with(3, lines[3].replace(/./g, bin)));
}

function asFasta(name: string): Maker {
  return rewritten(name, "fa", ([header, bases]) => [`>${header.slice(1)}`, bases, ""]);
}

function genomeOf({ truth }: Required<BenchSet>): Uint8Array {
  return new TextEncoder().encode(readFasta(truth)[0]);
}

/** Each cycle copies every molecule, so an early error is in many reads, and its quality is high. */
function amplified(template: Uint8Array): Uint8Array[] {
  const random = new Random(3);
  const molecules = Array.from({ length: PCR.templates }, () => template);
  for (let cycle = 0; cycle < PCR.cycles; cycle++) {
    molecules.push(...molecules.map((molecule) => random.mutated(molecule, PCR.errorRate)));
  }
  return molecules;
}

const MAKERS: Record<string, Maker> = {
  diploid: fromGenome(diploid, 20, NOISY_HISEQ),
  crowded: fromGenome(crowded, 30, HISEQ),
  "virus-deeper": derived("virus", (set, to) => sequence([genomeOf(set)], 300_000, HISEQ, to)),
  "virus-pcr": derived("virus", (set, to) => sequence(amplified(genomeOf(set)), 10, HISEQ, to)),
  "badrun-binned": binned("badrun"),
  "badrun-fasta": asFasta("badrun"),
  "miseq-fasta": asFasta("miseq"),
};

/** Those of these sets, and of those that `findSet` knows, whose source is present. */
export async function* errorSets(names: string[]): AsyncGenerator<BenchSet> {
  for (const name of names) {
    if (!(name in MAKERS)) {
      yield* [await findSet(name) ?? []].flat();
      continue;
    }
    const folder = await remembered(name, MAKERS[name]);
    const files = mateFiles(folder, name.endsWith("-fasta") ? "fa" : "fq");
    yield { name, files, truth: join(folder, "truth.fa") };
  }
}
