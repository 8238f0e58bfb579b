// Small samples of long reads, and short reads to go beside them.
import { Random } from "../bench/simulate.ts";
import { leftOf, longReads } from "../bench/simulate_long.ts";
import { bytes, randomBases } from "./helpers.ts";

export { longReads };

const between = (random, low, high) => low * (high / low) ** random.next();

/** One read in 30 is junk. */
export const nanopore = (random) => ({
  length: Math.round(between(random, 1500, 9000)),
  errorRate: random.next() < 1 / 30 ? 0.25 : between(random, 0.006, 0.06),
});

export const hifi = (random) => ({
  length: Math.round(between(random, 4000, 8000)),
  errorRate: between(random, 0.0003, 0.005),
});

export const noisy = (random) => ({ length: nanopore(random).length, errorRate: 0.13 });

export function member(name, length, depth, seed) {
  return { name, circle: randomBases(length, seed), depth };
}

export function strainOf({ circle }, name, rate, depth) {
  return {
    name,
    circle: new TextDecoder().decode(new Random(8).mutated(bytes(circle), rate)),
    depth,
  };
}

export function left(reads, { name, circle }) {
  return leftOf(reads.map((read) => read.name), name, circle.length);
}

/** Single reads of 100 bases with a few errors. */
export function shortReads(members, seed) {
  return longReads(members, () => ({ length: 100, errorRate: 0.002 }), seed)
    .map((read) => ({ ...read, name: `s${read.name}` }));
}
