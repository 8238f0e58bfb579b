// The reads that the benchmarks compare: all of a set, and what each program keeps of it.
import { join } from "@std/path";
import { draw } from "../lib/normalize/rules/random.ts";
import { count } from "../mod.ts";
import { execute, readReport } from "./measure.ts";
import { keptBy, otherNormalizers } from "./programs.ts";
import { running } from "./race.ts";
import { type BenchSet, filterReads } from "./sets.ts";

export interface Reads {
  label: string;
  /** Whether the seed matters. */
  isRandom?: boolean;
  isCorrected?: boolean;
  /** Two files of mates, or one that is interleaved. It may write into `folder`. */
  filesOf(set: BenchSet, folder: string, seed: number): Promise<string[]> | string[];
}

export const ALL_READS: Reads = { label: "all reads", filesOf: ({ files }) => files };

export async function pairsIn(files: string[]): Promise<number> {
  return (await count({ inputs: files, k: 22 })).fragments.in / 2;
}

export function byOthers(): Reads[] {
  return otherNormalizers().map((program) => ({
    label: program.label,
    filesOf: async (set) => [await keptBy(program, set)],
  }));
}

export function byKhmer(): Reads[] {
  return byOthers().filter(({ label }) => label === "khmer");
}

/** `words` are a method and its flags, or "correct". */
export function byThresh(words: string): Reads {
  const isRandom = words.startsWith("thin");
  return {
    label: `\`${words}\``,
    isRandom,
    isCorrected: words.includes("correct"),
    async filesOf(set, folder, seed): Promise<string[]> {
      await execute(
        await running(isRandom ? `${words} --seed ${seed}` : words).command(set, folder),
      );
      return readReport(folder).files.map(({ output }) => output);
    },
  };
}

export const FLAT_SAMPLE: Reads = {
  label: "random, of `thin`'s size",
  isRandom: true,
  async filesOf(set, folder, seed): Promise<string[]> {
    const pairs = await pairsIn(await byThresh("thin").filesOf(set, folder, seed));
    const numbers = [...Array(await pairsIn(set.files)).keys()];
    const chosen = new Set(numbers.sort((a, b) => draw(seed, a) - draw(seed, b)).slice(0, pairs));
    const outputs = [1, 2].map((mate) => join(folder, `sample_${mate}.fq`));
    return await filterReads(set.files, outputs, (_, number) => chosen.has(number));
  },
};
