// Judges a corrector read by read, against the true sequences. Counts of k-mers alone hide the harm that
// one does when it turns one true sequence into another.
import { createReadStream } from "node:fs";
import { createInterface } from "node:readline";
import { createGunzip } from "node:zlib";
import { readFasta } from "./sets.ts";

export interface ReadFigures {
  /** Reads that had only bases and only true k-mers, and were changed. */
  harmed: number;
  /** Reads that are left with a k-mer that is not true. */
  wrong: number;
}

const CODES = new Int8Array(128).fill(-1);
[..."ACGT"].forEach((base, code) => CODES[base.charCodeAt(0)] = code);

/** Each as the lesser of its two strands' numbers, which a double holds up to k = 26. */
function kmersIn(bases: string, k: number): number[] {
  const kmers: number[] = [];
  const top = 4 ** (k - 1);
  for (let at = 0, run = 0, forward = 0, reverse = 0; at < bases.length; at++) {
    const code = CODES[bases.charCodeAt(at)];
    if (code < 0) {
      run = 0;
      continue;
    }
    forward = 4 * (forward - top * Math.floor(forward / top)) + code;
    reverse = Math.floor(reverse / 4) + top * (3 - code);
    if (++run >= k) kmers.push(Math.min(forward, reverse));
  }
  return kmers;
}

/** Of FASTQ or FASTA with one line of bases for each read, plain or gzip. */
async function readsIn(path: string): Promise<string[]> {
  const file = createReadStream(path);
  const lines = await Array.fromAsync(
    createInterface({ input: path.endsWith(".gz") ? file.pipe(createGunzip()) : file }),
  );
  const perRead = lines[0].startsWith(">") ? 2 : 4;
  return lines.filter((_, number) => number % perRead === 1);
}

/** Returns what judges the corrected files of these inputs, which must have their reads in the same order. */
export async function readJudge(
  truth: string,
  inputs: string[],
  k: number,
): Promise<(corrected: string[]) => Promise<ReadFigures>> {
  const trueKmers = new Set(readFasta(truth).flatMap((bases) => kmersIn(bases.toUpperCase(), k)));
  const isWrong = (bases: string): boolean =>
    !kmersIn(bases, k).every((kmer) => trueKmers.has(kmer));
  const before = (await Promise.all(inputs.map(readsIn))).flat();
  const wasWrong = before.map(isWrong);
  return async (corrected) => {
    const after = (await Promise.all(corrected.map(readsIn))).flat();
    if (after.length !== before.length) {
      throw new Error(
        `Cannot judge ${corrected}: it has ${after.length} of ${before.length} reads`,
      );
    }
    const figures = { harmed: 0, wrong: 0 };
    after.forEach((bases, number) => {
      const isChanged = bases !== before[number];
      if (isChanged && !wasWrong[number] && /^[ACGT]*$/.test(before[number])) figures.harmed++;
      if (isChanged ? isWrong(bases) : wasWrong[number]) figures.wrong++;
    });
    return figures;
  };
}
