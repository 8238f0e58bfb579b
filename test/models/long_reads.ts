// `thin` on long reads, as the head of lib/normalize/methods/thin/long/rule.ts describes it.
import { draw } from "../../lib/normalize/rules/random.ts";
import { countKmers, Counts, kmersOf } from "./kmers.ts";
import { trustedKmers } from "./methods.ts";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const mean = (values) => sum(values) / values.length;
const sorted = (values) => values.toSorted((a, b) => a - b);
const rounded = (share) => Math.round(share * 10_000) / 10_000;

/** `pairs` are of a value and its weight. */
function weightedMedian(pairs) {
  const half = sum(pairs.map(([, weight]) => weight)) / 2;
  const upTo = (limit) => sum(pairs.map(([value, weight]) => value <= limit ? weight : 0));
  return half ? sorted(pairs.map(([value]) => value)).find((value) => upTo(value) >= half) : 0;
}

function windowOf(kmers, abundance) {
  const samples = kmers.filter((_, at) => at % 8 === 0);
  const repeated = sorted(samples.map((kmer) => abundance.of(kmer)).filter((count) => count > 1));
  const level = repeated[Math.ceil(0.9 * (repeated.length - 1))] ?? 0;
  const above = (share) =>
    samples.filter((kmer) => abundance.of(kmer) > Math.max(1, share * level));
  const right = 3 * above(1 / 5).length < samples.length ? above(1 / 2) : above(1 / 5);
  return { kmers, samples, right, level };
}

function measured(read, abundance, options) {
  const kmers = kmersOf(read, options);
  const count = Math.max(1, Math.round(kmers.length / 1000));
  const edge = (number) => Math.floor(number * kmers.length / count);
  const windows = Array.from(
    { length: count },
    (_, at) => windowOf(kmers.slice(edge(at), edge(at + 1)), abundance),
  );
  const accuracy = rounded(
    windows.flatMap(({ right }) => right).length / windows.flatMap(({ samples }) => samples).length,
  );
  const groups = Math.min(count, Math.max(1, Math.round(accuracy * kmers.length / 150)));
  const shares = sorted(windows.map(({ right, samples }) => right.length / samples.length));
  const quality = mean([...read.qualities ?? "!"].map((score) => score.charCodeAt(0) - 33));
  return {
    read,
    kmers,
    accuracy,
    quality,
    usual: rounded(shares[Math.floor((count - 1) / 2)]),
    isPoor: quality >= 2 && quality < 9,
    stretches: Object.values(Object.groupBy(windows, (_, at) => Math.floor(at * groups / count))),
  };
}

function isStrain(stretch, abundance, counts, wanted, k) {
  return [[k, 4, 100], [2 * k, 2, 2000]].some(([length, fewest, ratio]) => {
    const isScarce = ({ level }) => (kmer) => abundance.of(kmer) < Math.max(fewest, level / ratio);
    const isShort = (window) => (kmer) => !isScarce(window)(kmer) && counts.of(kmer) < wanted / 2;
    const inSamples = (test) =>
      sum(stretch.map((window) => window.samples.filter(test(window)).length));
    const least = Math.max(inSamples(() => () => true) / 10, inSamples(isScarce));
    const runs = stretch.flatMap((window) => window.kmers.map(isShort(window))).map(Number).join("")
      .split("0");
    return inSamples(isShort) > least &&
      sum(runs.map((run) => run.length >= length ? run.length : 0)) > 8 * least;
  });
}

/** What can be told of each read before any is kept. */
function judged(reads, { depth = 50, ...options }) {
  const abundance = countKmers(reads, options);
  const all = reads.filter((read) => kmersOf(read, options).length).map((read) =>
    measured(read, abundance, options)
  );
  const isShallow = ({ kmers, isPoor }) =>
    !isPoor && kmers.every((kmer) => abundance.of(kmer) <= Math.min(9, depth / 5));
  const typical = (valueOf) =>
    weightedMedian(
      all.filter((own) => !isShallow(own)).map((
        own,
      ) => [valueOf(own), Math.round(own.usual * 10_000)]),
    );
  const [typicalAccuracy, typicalQuality] = [
    typical(({ usual }) => usual),
    typical(({ quality }) => Math.round(quality)),
  ];
  return all.map((own) => {
    const { accuracy, quality, isPoor, stretches } = own;
    const wanted = depth * Math.max(typicalAccuracy, accuracy / 2);
    const rightIn = (stretch) => stretch.flatMap(({ right }) => right);
    const isUnmatched = accuracy <= typicalAccuracy * (1 / 10);
    const isIrreplaceable = (stretch) =>
      rightIn(stretch).length <= accuracy / 4 * stretch.flatMap(({ samples }) => samples).length ||
      Math.ceil(mean(rightIn(stretch).map((kmer) => abundance.of(kmer)))) - 1 < wanted;
    const isJunk = isUnmatched && isPoor && quality <= typicalQuality - 3;
    const isThin = (stretch, counts) =>
      sum(rightIn(stretch).map((kmer) => Math.min(counts.of(kmer), Math.ceil(2 * wanted)))) <
        wanted * rightIn(stretch).length;
    return {
      ...own,
      isJunk,
      isSure: !isJunk && (isShallow(own) || isUnmatched || stretches.some(isIrreplaceable)),
      lacks: (counts) =>
        stretches.some((stretch) =>
          isThin(stretch, counts) || isStrain(stretch, abundance, counts, wanted, options.k)
        ),
    };
  });
}

/** For each read: itself if it is kept, and else the reason why not. */
export function thinLong(reads, options) {
  const { depth = 50, seed = 1 } = options;
  const all = judged(reads, { ...options, depth: Math.max(1, depth) });
  const verdicts = new Map(
    all.map(({ read, isJunk }) => [read, isJunk ? "too_uneven" : "redundant"]),
  );
  let counts = new Counts();
  function keepEach(candidates, keeps) {
    for (const own of candidates) {
      if (verdicts.get(own.read) === own.read || !keeps(own)) continue;
      verdicts.set(own.read, own.read);
      counts.add(own.kmers);
    }
  }
  const score = ({ read, accuracy }) =>
    Math.floor(1024 * read.bases.length * accuracy * accuracy * accuracy);
  keepEach(all, ({ isSure }) => isSure);
  keepEach(
    all.toSorted((a, b) => score(b) - score(a)),
    ({ isJunk, lacks }) => !isJunk && lacks(counts),
  );
  reads.forEach((read, id) => {
    if (verdicts.get(read) === read && draw(seed, id) >= depth) verdicts.set(read, "redundant");
  });
  if (options.quota) {
    counts = countKmers(reads.filter((read) => verdicts.get(read) === read), options);
    const abundance = countKmers(reads, options);
    const trusted = trustedKmers(reads.map((read) => [read]), options);
    const needs = (kmer) => trusted.has(kmer) ? Math.min(abundance.of(kmer), options.quota) : 0;
    keepEach(all, ({ kmers }) => kmers.some((kmer) => needs(kmer) === abundance.of(kmer)));
    keepEach(all, ({ kmers }) => kmers.some((kmer) => counts.of(kmer) < needs(kmer)));
    for (const [read, verdict] of verdicts) if (verdict !== read) verdicts.set(read, "redundant");
  }
  return reads.map((read) => verdicts.get(read) ?? "no_kmers");
}

/** The reads that the promise says must not be missing from `kept`, and are. */
export function wantedReads(reads, kept, options) {
  if (options.depth < 1) return [];
  const [names, counts] = [new Set(kept.map(({ name }) => name)), countKmers(kept, options)];
  return judged(reads, options)
    .filter(({ read, isJunk, isSure, lacks }) =>
      !names.has(read.name) && !isJunk && (isSure || lacks(counts))
    );
}
