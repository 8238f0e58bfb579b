// Each method as its description reads. A fragment is an array of one or two reads. Every model
// returns, for each fragment, the reads that are kept of it or the reason why none is.
import { draw } from "../../lib/normalize/rules/random.ts";
import { countKmers, Counts, kmersOf, placedKmers, quota, reverseComplement } from "./kmers.ts";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const sorted = (values) => values.toSorted((a, b) => a - b);
const upperMedian = (values) => sorted(values)[Math.floor(values.length / 2)];
const pooled = (fragment, options) => fragment.flatMap((read) => kmersOf(read, options));

function start(fragments, options) {
  return fragments.map((fragment) => pooled(fragment, options).length ? "redundant" : "no_kmers");
}

/** The numbers of the fragments that have k-mers, in the order of visiting. */
function visitOrder(fragments, options) {
  const abundance = countKmers(fragments.flat(), options);
  const keys = fragments.map((fragment) => {
    if (options.order === "quality") {
      return sum(
        fragment.flatMap((read) => [...read.qualities].map((score) => score.charCodeAt(0) - 33)),
      );
    }
    return options.order === "abundance"
      ? upperMedian(pooled(fragment, options).map((kmer) => abundance.of(kmer)))
      : 0;
  });
  return [...fragments.keys()].filter((id) => pooled(fragments[id], options).length).sort((a, b) =>
    keys[b] - keys[a]
  );
}

export function orna(fragments, options) {
  const abundance = countKmers(fragments.flat(), options);
  const counts = new Counts();
  const result = start(fragments, options);
  const isNeeded = (read) =>
    kmersOf(read, options).some((kmer) => counts.of(kmer) < quota(abundance.of(kmer), options));
  const keep = (id) => counts.add(pooled(result[id] = fragments[id], options));
  const marked = [];
  for (const id of visitOrder(fragments, options)) {
    if (fragments[id].every(isNeeded)) keep(id);
    else if (fragments[id].some(isNeeded)) marked.push(id);
  }
  for (const id of marked) if (fragments[id].some(isNeeded)) keep(id);
  return result;
}

export function diginorm(fragments, options) {
  const order = visitOrder(fragments, options);
  const result = start(fragments, options);
  function normalize(candidates, depth) {
    const counts = new Counts();
    const isShallow = (read) =>
      upperMedian(kmersOf(read, options).map((kmer) => counts.of(kmer))) < depth;
    for (const id of order.filter((id) => Array.isArray(candidates[id]))) {
      result[id] = candidates[id].some(isShallow) ? candidates[id] : "redundant";
      if (result[id] !== "redundant") counts.add(pooled(result[id], options));
    }
    return counts;
  }
  const counts = normalize(fragments, options.depth);
  if (!options.threePass) return result;

  const trim = (read) => {
    const kmers = placedKmers(read, options);
    if (options.stranded && read.name.endsWith("/2")) {
      // It was turned, so its start is at the end.
      const rare = kmers.findLastIndex(({ kmer }) => counts.of(kmer) < options.trimBelow);
      if (rare < 0 || rare === kmers.length - 1) return rare < 0 ? [read] : [];
      const from = kmers[rare].at + 1;
      return [{ ...read, bases: read.bases.slice(from), qualities: read.qualities.slice(from) }];
    }
    const rare = kmers.findIndex(({ kmer }) => counts.of(kmer) < options.trimBelow);
    if (rare <= 0) return rare ? [read] : [];
    const length = kmers[rare].at + options.k - 1;
    return [{
      ...read,
      bases: read.bases.slice(0, length),
      qualities: read.qualities.slice(0, length),
    }];
  };
  for (const id of order.filter((id) => Array.isArray(result[id]))) {
    result[id] = result[id].flatMap(trim);
    if (!pooled(result[id], options).length) result[id] = "too_shallow";
  }
  normalize([...result], options.finalDepth);
  return result;
}

export function rock(fragments, options) {
  const counts = new Counts();
  const result = start(fragments, options);
  const isMost = (id, test) => {
    const kmers = pooled(fragments[id], options);
    return kmers.filter((kmer) => test(counts.of(kmer))).length > kmers.length / 2;
  };
  const order = visitOrder(fragments, { ...options, order: "quality" });
  for (const id of order) {
    if (!isMost(id, (count) => count > options.depth)) {
      counts.add(pooled(result[id] = fragments[id], options));
    }
  }
  for (const id of order) {
    if (result[id] !== "redundant" && isMost(id, (count) => count <= options.minDepth)) {
      result[id] = "too_shallow";
    }
  }
  return result;
}

/** With `asScript`, as Trinity's own script has it. */
export function trinity(fragments, options) {
  const abundance = countKmers(fragments.flat(), options);
  const listed = (kmer) => abundance.of(kmer) > 1 ? abundance.of(kmer) : 0;
  const abundanceOf = (kmer) =>
    options.asScript && options.stranded
      ? listed(kmer) + listed(reverseComplement(kmer)) || 1
      : abundance.of(kmer);
  return fragments.map((fragment, id) => {
    const mates = fragment.map((read) => {
      const values = kmersOf(read, options).map(abundanceOf);
      while (options.asScript && values.length < read.bases.length - options.k + 1) {
        values.push(1);
      }
      return sorted(values);
    }).filter((values) => values.length);
    if (!mates.length) return "no_kmers";
    const average = (figure) =>
      sum(mates.map(figure)) / (options.asScript ? fragment : mates).length;
    const printed = (value) =>
      options.asScript && fragment.length === 2 ? Number(value.toFixed(1)) : value;
    const meanOf = (values) => sum(values) / values.length;
    const median = average((values) =>
      Math.floor((values[Math.ceil(values.length / 2) - 1] + upperMedian(values)) / 2)
    );
    const deviation = average((values) =>
      Math.sqrt(sum(values.map((value) => (value - meanOf(values)) ** 2)) / (values.length - 1)) ||
      0
    );
    if (median < options.minDepth) return "too_shallow";
    if (printed(deviation) / printed(average(meanOf)) > options.maxCv) return "too_uneven";
    return draw(options.seed, id) < options.depth / median ? fragment : "redundant";
  });
}

/** Each read that has k-mers, with its number and its bin. */
export function neatfreqBins(fragments, { k, depth, bins }) {
  const shape = { k, stranded: true };
  const abundance = countKmers(fragments.flat(), shape);
  return fragments.flatMap((fragment, id) =>
    fragment.flatMap((read, mate) => {
      const median = upperMedian(kmersOf(read, shape).map((kmer) => abundance.of(kmer)));
      return median
        ? [{
          read,
          number: 2 * id + mate,
          bin: median <= depth ? bins : Math.ceil(bins * depth / median),
        }]
        : [];
    })
  );
}

export function neatfreq(fragments, options) {
  const taken = new Set();
  for (const [bin, members] of Map.groupBy(neatfreqBins(fragments, options), ({ bin }) => bin)) {
    let wanted = Math.ceil(members.length * bin / options.bins);
    members.forEach(({ read, number }, seen) => {
      if (draw(options.seed, number) * (members.length - seen) >= wanted) return;
      taken.add(read);
      wanted--;
    });
  }
  return start(fragments, options).map((reason, id) => {
    const kept = fragments[id].filter((read) => taken.has(read));
    return kept.length ? kept : reason;
  });
}

/** For each of a read's k-mers: its place, its abundance, whether it is suspect, and whether it recurs. */
export function profileOf(read, abundance, { errorRatio: R = 10, ...shape }) {
  const placed = placedKmers(read, shape);
  const profile = placed.map(({ kmer }) => abundance.of(kmer));
  const isLevel = (stretch) =>
    stretch.length === shape.k + 1 && Math.min(...stretch) >= 2 &&
    Math.max(...stretch) <= 2 * Math.min(...stretch);
  const levelStarts = profile.map((_, at) => isLevel(profile.slice(at, at + shape.k + 1)));
  const copies = placed.map((copy, at) => {
    const peak = Math.max(...profile.slice(Math.max(0, at - 300), at + 301));
    const liesLevel = levelStarts.slice(Math.max(0, at - shape.k), at + 1).includes(true);
    const a = profile[at];
    const recurs = a >= 3 && R * a * a > peak && R * a * R > peak;
    return { ...copy, a, isSuspect: R * a <= peak && !liesLevel, recurs };
  });
  const isGood = ({ at }) =>
    [...read.qualities?.slice(at, at + shape.k) ?? ""].every((score) => score >= "5");
  for (const run of suspectRuns(copies)) {
    const good = run.filter(isGood);
    if (run.length > Math.min(placed.length, 300) / 2 && good.length > 2 * shape.k) {
      for (const copy of good) copy.isSuspect = false;
    }
  }
  return copies;
}

function suspectRuns(copies) {
  const text = copies.map(({ isSuspect }) => isSuspect ? "s" : "-").join("");
  return [...text.matchAll(/s+/g)].map(({ 0: run, index }) =>
    copies.slice(index, index + run.length)
  );
}

/** The k-mers that win the vote, and those of shallow fragments. */
export function trustedKmers(fragments, { errorRatio: R = 10, ...shape }) {
  const abundance = countKmers(fragments.flat(), shape);
  const copies = fragments.flat().flatMap((read) => {
    const own = profileOf(read, abundance, { errorRatio: R, ...shape });
    for (const run of suspectRuns(own)) {
      const edges = [
        ...run[0] === own[0] ? [] : [run[0].at + shape.k - 1],
        ...run.at(-1) === own.at(-1) ? [] : [run.at(-1).at],
      ];
      const areGood = edges.every((at) => (read.qualities?.[at] ?? "5") >= "5");
      for (const copy of run) copy.hasGoodEdges = areGood;
    }
    return own;
  });
  const shallow = fragments.map((fragment) => pooled(fragment, shape))
    .filter((kmers) => kmers.every((kmer) => abundance.of(kmer) < R)).flat();
  function winners(ordinary) {
    const isVouchedFor = ({ a, recurs, hasGoodEdges }) => hasGoodEdges && (recurs || a >= ordinary);
    const votes = new Counts()
      .add(copies.filter((copy) => !copy.isSuspect || isVouchedFor(copy)).map(({ kmer }) => kmer));
    const won = [...abundance.keys()].filter((kmer) => votes.of(kmer) >= abundance.of(kmer) / 2);
    return new Set([...won, ...shallow]);
  }
  const first = winners(Infinity);
  const deep = sorted(copies.filter(({ kmer, a }) => first.has(kmer) && a >= 6).map(({ a }) => a));
  const depth = deep[Math.ceil(deep.length * 0.1) - 1] ?? 0;
  return winners(Math.max(6, depth / 4));
}

/** How many trusted k-mers the kept reads have fewer times than `thin` promises. */
export function trustedUnderQuota(fragments, kept, { quota = 3, ...options }) {
  const [abundance, counts] = [fragments.flat(), kept].map((own) => countKmers(own, options));
  return [...trustedKmers(fragments, options)]
    .filter((kmer) => counts.of(kmer) < Math.min(quota, abundance.of(kmer))).length;
}

export function thin(fragments, { depth = 50, quota = 3, seed = 1, ...options }) {
  const abundance = countKmers(fragments.flat(), options);
  const trusted = trustedKmers(fragments, options);
  const needs = (kmer) => trusted.has(kmer) ? Math.min(abundance.of(kmer), quota) : 0;
  const deep = [...trusted].map((kmer) => abundance.of(kmer)).filter((count) => count > depth);
  const commonRate = deep.length ? depth / upperMedian(deep) : 1;
  function probability(fragment) {
    const mates = fragment
      .map((read) => kmersOf(read, options).filter((kmer) => trusted.has(kmer)))
      .map((kmers) => sorted(kmers.map((kmer) => abundance.of(kmer))))
      .filter(({ length }) => length);
    if (!mates.length) return 0;
    const low = Math.min(...mates.map((values) => values[Math.floor((values.length - 1) / 2)]));
    const high = Math.max(
      ...mates.map((values) => values[Math.floor(9 * (values.length - 1) / 10)]),
    );
    return Math.max(depth / high, depth / 4 / low, Math.min(commonRate, 4 * depth / low));
  }
  const result = start(fragments, options);
  const counts = new Counts();
  const steps = [
    (_, id) => draw(seed, id) < probability(fragments[id]),
    (kmers) => kmers.some((kmer) => needs(kmer) === abundance.of(kmer)),
    (kmers) => kmers.some((kmer) => counts.of(kmer) < needs(kmer)),
  ];
  for (const keeps of steps) {
    fragments.forEach((fragment, id) => {
      const kmers = pooled(fragment, options);
      if (result[id] !== "redundant" || !keeps(kmers, id)) return;
      result[id] = fragment;
      counts.add(kmers);
    });
  }
  return result;
}

export function winnow(fragments, { base = 1.3, errorRatio = 10, ...options }) {
  const abundance = countKmers(fragments.flat(), options);
  const trusted = trustedKmers(fragments, { errorRatio, ...options });
  const needs = (kmer) => trusted.has(kmer) ? quota(abundance.of(kmer), { base, ...options }) : 0;
  const kmers = fragments.map((fragment) => pooled(fragment, options));
  const ranks = kmers.map((list) => {
    if (list.some((kmer) => needs(kmer) === abundance.of(kmer))) return -1;
    return Math.ceil(list.filter((kmer) => !trusted.has(kmer)).length / options.k);
  });
  const order = [...fragments.keys()].sort((a, b) => ranks[a] - ranks[b]);
  const result = start(fragments, options);
  const counts = new Counts();
  for (const id of order) {
    if (!kmers[id].some((kmer) => counts.of(kmer) < needs(kmer))) continue;
    result[id] = fragments[id];
    counts.add(kmers[id]);
  }
  for (const id of order.reverse().filter((id) => Array.isArray(result[id]))) {
    const own = [...new Counts().add(kmers[id])];
    if (own.some(([kmer, copies]) => counts.of(kmer) - copies < needs(kmer))) continue;
    result[id] = "redundant";
    for (const [kmer, copies] of own) counts.set(kmer, counts.of(kmer) - copies);
  }
  return result;
}
