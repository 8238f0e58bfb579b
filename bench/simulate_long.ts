// Long reads from circles, with wrong, extra and missing bases. For the tests and the benchmarks.
import { Random } from "./simulate.ts";

export interface Member {
  name: string;
  circle: string;
  depth: number;
}

/** A read's length and its share of errors. */
export type Machine = (random: Random) => { length: number; errorRate: number };

export interface LongRead {
  /** `NUMBER MEMBER START LENGTH ERROR_RATE`, where the start and the length are on the circle. */
  name: string;
  bases: string;
  qualities: string;
}

const COMPLEMENTS: Record<string, string> = { A: "T", C: "G", G: "C", T: "A" };

function withErrors(bases: string, rate: number, random: Random): string {
  const pieces: string[] = [];
  for (let at = 0;;) {
    const error = at + Math.floor(Math.log(1 - random.next()) / Math.log1p(-rate));
    pieces.push(bases.slice(at, error));
    if (error >= bases.length) return pieces.join("");
    const other = "ACGT".replace(bases[error], "")[random.below(3)];
    pieces.push(["", other, other + bases[error]][random.below(3)]);
    at = error + 1;
  }
}

/** In random order. Each read has the one quality that its error rate stands for, which must be above 0. */
export function longReads(members: Member[], machine: Machine, seed: number): LongRead[] {
  const random = new Random(seed);
  const reads: { order: number; read: LongRead }[] = [];
  for (const { name, circle, depth } of members) {
    const twice = circle + circle;
    for (let left = depth * circle.length; left > 0;) {
      const { length: drawn, errorRate } = machine(random);
      const [start, length] = [random.below(circle.length), Math.min(drawn, circle.length)];
      const forward = withErrors(twice.slice(start, start + length), errorRate, random);
      const bases = random.next() < 0.5
        ? forward
        : [...forward].reverse().map((base) => COMPLEMENTS[base]).join("");
      const quality = String.fromCharCode(33 + Math.round(-10 * Math.log10(errorRate)));
      const header = [reads.length, name, start, length, errorRate.toFixed(4)].join(" ");
      reads.push({
        order: random.next(),
        read: { name: header, bases, qualities: quality.repeat(bases.length) },
      });
      left -= length;
    }
  }
  return reads.sort((a, b) => a.order - b.order).map(({ read }) => read);
}

export interface Left {
  depth: number;
  least: number;
  n50: number;
  /** The mean share of errors, over the bases. */
  errorRate: number;
}

/** A read with this share of errors is junk, and adds nothing to a depth. */
export const JUNK_RATE = 0.2;

/** What reads with these headers have of a circle. Depths are those of its first `judged` bases. */
export function leftOf(
  headers: string[],
  member: string,
  size: number,
  judged: number = size,
): Left {
  const reads = headers.map((header) => header.split(" ")).filter(([, name]) => name === member)
    .map(([, , ...numbers]) => numbers.map(Number));
  const depths = new Int32Array(size);
  let [bases, errors] = [0, 0];
  for (const [start, length, rate] of reads) {
    bases += length;
    errors += length * rate;
    if (rate < JUNK_RATE) { for (let at = start; at < start + length; at++) depths[at % size]++; }
  }
  const own = depths.subarray(0, judged);
  let longer = 0;
  return {
    depth: own.reduce((total, depth) => total + depth, 0) / judged,
    least: own.reduce((least, depth) => Math.min(least, depth)),
    n50:
      reads.map(([, length]) => length).sort((a, b) => b - a).find((length) =>
        2 * (longer += length) >= bases
      ) ?? 0,
    errorRate: errors / (bases || 1),
  };
}
