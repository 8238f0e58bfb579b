// BBNorm's rule as lib/normalize/methods/bbnorm/judge.ts words it.
import { draw } from "../../lib/normalize/rules/random.ts";
import { Counts, kmersOf, placedKmers } from "./kmers.ts";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const allKmers = (read, { k, stranded }) => kmersOf(read, { k, stranded });

function countedKmers(read, { k, stranded, minQuality = 6, minProbability = 0.5 }) {
  return placedKmers(read, { k, stranded }).filter(({ at }) => {
    if (read.qualities === undefined) return true;
    const scores = [...read.qualities.slice(at, at + k)].map((score) => score.charCodeAt(0) - 33);
    const chance = scores.reduce(
      (all, score) => all * (1 - Math.min(0.75, 10 ** (-score / 10))),
      1,
    );
    return Math.min(...scores) >= minQuality && chance >= minProbability;
  }).map(({ kmer }) => kmer);
}

function countsOf(fragments, options) {
  const counts = new Counts();
  for (const reads of fragments) {
    counts.add(new Set(reads.flatMap((read) => countedKmers(read, options))));
  }
  return counts;
}

/** `permille` keeps the arithmetic in whole numbers. */
function judge(fragment, counts, options, { T, M, L, H, m, permille }, chance) {
  const { minKmers = 15 } = options;
  const at = (values, permille) =>
    values[Math.floor((1000 - permille) * (values.length - 1) / 1000)];
  const mates = fragment.map((read) => allKmers(read, options).map((kmer) => counts.of(kmer)))
    .filter(({ length }) => length).map((values) => {
      values.sort((a, b) => b - a);
      const high = at(values, 900);
      const solid = values.filter((value) => value >= Math.max(m, Math.floor(high / 125)));
      const hasDepth = values.length < minKmers ? solid.length > 0 : solid.length >= minKmers;
      const bad = values[0] <= 3
        ? values
        : values.filter((value) => high >= 12 && value <= Math.min(3, Math.floor(high / 125)));
      return {
        n: values.length,
        bad: bad.length,
        middle: at(values, permille),
        depth: hasDepth ? at(solid, permille) : undefined,
      };
    });
  if (!mates.length) return "no_kmers";
  const depths = mates.flatMap(({ depth }) => depth ?? []);
  if (!depths.length || mates.every(({ middle }) => middle < m)) return "too_shallow";
  const [n, bad] = ["n", "bad"].map((key) => sum(mates.map((mate) => mate[key])));
  if (bad) T = M = L + Math.floor((H - L) * (n - bad) ** 2 / n ** 2);
  const depth = Math.min(...depths);
  return depth <= M || chance < T / depth ? fragment : "redundant";
}

export function bbnorm(fragments, options) {
  const { depth = 100, minDepth = 5, maxDepth = 0, percentile = 54, passes = 2, seed = 1 } =
    options;
  const first = {
    T: 4 * depth,
    M: 5 * depth,
    L: Math.ceil(17 * depth / 20),
    H: Math.ceil(3 * depth / 2),
    m: Math.min(3, minDepth),
    permille: Math.min(800, 12 * Math.max(40, percentile)),
  };
  const last = {
    T: depth,
    M: Math.max(depth, maxDepth),
    L: depth,
    H: depth,
    m: minDepth,
    permille: 10 * percentile,
  };
  let results = fragments;
  for (const round of passes === 2 ? [first, last] : [last]) {
    const counts = countsOf(results.filter(Array.isArray), options);
    results = results.map((result, id) =>
      Array.isArray(result)
        ? judge(result, counts, options, round, draw(seed, 2 * id + Number(round === last)))
        : result
    );
  }
  return results;
}

export function histogram(fragments, options) {
  const counts = countsOf(fragments, options);
  const depths = new Counts().add(
    fragments.flat().flatMap((read) => allKmers(read, options)).map((kmer) => counts.of(kmer) || 1),
  );
  const rows = [...depths].sort(([a], [b]) => a - b).map(([depth, raw]) =>
    `${depth}\t${raw}\t${Math.round(raw / depth)}\n`
  );
  return `#Depth\tRaw_Count\tUnique_Kmers\n${rows.join("")}`;
}
