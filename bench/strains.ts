// Two strains of one random genome, mixed: what normalization does to the rarer one.
import { join } from "@std/path";
import type { BenchSet } from "./sets.ts";
import { Random, simulate, writeFasta } from "./simulate.ts";

/** Reads of the major strain for each read of the minor one. */
export const STRAIN_RATIOS: number[] = [3, 10, 30];
const GENOME_BASES = 30_000;
const DIVERGENCE = 0.01;
const MAJOR_DEPTH = 300;
const READ_LENGTH = 150;

/** Writes the reads, and each strain's sequence, into `folder`. */
export function strainMix(
  ratio: number,
  folder: string,
): { set: BenchSet; major: string; minor: string } {
  const random = new Random(7);
  const genome = random.bases(GENOME_BASES);
  const variant = random.mutated(genome, DIVERGENCE);
  const [major, minor] = [join(folder, "major.fa"), join(folder, "minor.fa")];
  writeFasta(major, [genome]);
  writeFasta(minor, [variant]);
  const files = [1, 2].map((mate) => join(folder, `mix_${mate}.fq`));
  simulate({
    sources: [genome, variant],
    weights: [ratio, 1],
    fragments: Math.round(MAJOR_DEPTH * (1 + 1 / ratio) * GENOME_BASES / (2 * READ_LENGTH)),
    readLength: READ_LENGTH,
    insert: 400,
    errorRate: 0.0026,
    seed: ratio,
  }, files);
  return { set: { name: `strains-${ratio}`, files }, major, minor };
}
