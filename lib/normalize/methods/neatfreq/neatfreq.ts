// Reads, not pairs, are put into bins by their median abundance, and each bin gives its share.
// A read's number is twice its fragment's id, plus its mate.
import type { Abundances } from "../../../index/abundances.ts";
import { oneOf, wholeNumber } from "../../../runtime/option_kinds.ts";
import type { Filled, Method } from "../../method.ts";
import { FIRST_ONLY, KEPT, REDUNDANT, SECOND_ONLY, UNDECIDED } from "../../passes/marks.ts";
import type { Passes } from "../../passes/passes.ts";
import { defineSurvey } from "../../passes/survey.ts";
import { upperMedian } from "../../rules/median.ts";
import { draw } from "../../rules/random.ts";
import { DEPTH, SEED } from "../../rules/shared_options.ts";
import { Clusterer } from "./clusterer.ts";

/** The options of `neatfreq`. */
export interface NeatfreqOptions {
  /** With `neatfreq`, 20 by default. */
  depth?: number;
  /** `neatfreq`: how reads are drawn from a bin. Default `"random"`. */
  selection?: "random" | "targeted";
  /** `neatfreq`: the number of retention bins. Default 100. */
  bins?: number;
  /** The seed of the random choices. Default 1. */
  seed?: number;
}

type Rule = Filled<NeatfreqOptions>;

// A read's state is its bin until it becomes one of these.
const DROPPED = 0;
const TAKEN = 2 ** 16 - 1;
/** Above any read's length, so that a bin and a length make one sort key. */
const LENGTH_RANGE = 2 ** 28;

const assignBins = defineSurvey(
  "neatfreq: bins",
  (
    fragment,
    { states, abundances, rule }: { states: Uint16Array; abundances: Abundances; rule: Rule },
  ) => {
    for (let mate = 0; mate < 2; mate++) {
      const start = fragment.startOf(mate);
      const end = fragment.endOf(mate);
      if (start === end) continue;
      const bin = Math.ceil(
        rule.bins * rule.depth / upperMedian(abundances, fragment.slots, start, end),
      );
      states[2 * fragment.id + mate] = bin >= rule.bins ? TAKEN : bin;
    }
    return UNDECIDED;
  },
);

const markFragments = defineSurvey("neatfreq: marks", ({ id, mates }, states: Uint16Array) => {
  const first = states[2 * id] === TAKEN ? (mates === 1 ? KEPT : FIRST_ONLY) : 0;
  return first | (states[2 * id + 1] === TAKEN ? SECOND_ONLY : 0) || REDUNDANT;
});

/** Selection sampling (Knuth's algorithm S) takes exactly as many as are wanted, in one pass. */
function takeAtRandom(states: Uint16Array, sizes: number[], wanted: number[], seed: number): void {
  for (let read = 0; read < states.length; read++) {
    const bin = states[read];
    if (bin === DROPPED || bin === TAKEN) continue;
    const isTaken = draw(seed, read) * sizes[bin]-- < wanted[bin];
    if (isTaken) wanted[bin]--;
    states[read] = isTaken ? TAKEN : DROPPED;
  }
}

/** `reads` are those of one cluster, in rising order. */
function takeFromCluster(
  states: Uint16Array,
  reads: Float64Array,
  count: number,
  seed: number,
): void {
  const ranks = reads.map((read, at) => {
    const isSecond = read % 2 === 1;
    const mate = isSecond ? read - 1 : read + 1;
    const staysWhole = states[mate] === TAKEN || reads[isSecond ? at - 1 : at + 1] === mate;
    // Mates draw the same number, so they are next to each other in the ranking.
    return (staysWhole ? 0 : states[mate] !== DROPPED ? 1 : 2) + draw(seed, Math.floor(read / 2));
  });
  const lastRank = count ? ranks.toSorted()[count - 1] : -1;
  let ties = count - ranks.reduce((below, rank) => below + Number(rank < lastRank), 0);
  ranks.forEach((rank, at) => {
    states[reads[at]] = rank < lastRank || (rank === lastRank && ties-- > 0) ? TAKEN : DROPPED;
  });
}

/** One bin's reads and the cluster of each. `grouped` is working space. */
interface ClusteredBin {
  reads: Float64Array;
  clusters: Uint32Array;
  grouped: Float64Array;
  clusterCount: number;
}

function takeFromClusters(
  states: Uint16Array,
  bin: ClusteredBin,
  wanted: number,
  seed: number,
): void {
  const sizes = new Uint32Array(bin.clusterCount);
  for (const cluster of bin.clusters) sizes[cluster]++;
  let total = 0;
  const starts = sizes.map((size) => total += size);
  bin.clusters.forEach((cluster, at) => bin.grouped[--starts[cluster]] = bin.reads[at]);
  const smallestFirst = Uint32Array.from(sizes.keys()).sort((a, b) => sizes[a] - sizes[b] || a - b);
  smallestFirst.forEach((cluster, done) => {
    const count = Math.min(sizes[cluster], Math.ceil(wanted / (sizes.length - done)));
    const reads = bin.grouped.subarray(starts[cluster], starts[cluster] + sizes[cluster]).sort();
    takeFromCluster(states, reads, count, seed);
    wanted -= count;
  });
}

async function takeTargeted(
  passes: Passes,
  states: Uint16Array,
  sizes: number[],
  wanted: number[],
  seed: number,
): Promise<void> {
  const largestBin = Math.max(...sizes);
  const reads = passes.array(Float64Array, largestBin);
  const grouped = passes.array(Float64Array, largestBin);
  const clusters = passes.array(Uint32Array, largestBin);
  // In the worst case a bin is one cluster, which is ranked and sorted.
  passes.reserve("the ranks of a cluster", 2 * reads.byteLength);
  const clusterer = new Clusterer((array, length) =>
    passes.grown(array, length, "the clusters of a bin")
  );
  let count = 0;
  await passes.eachReadByKey((fragment, mate) => {
    const bin = states[2 * fragment.id + mate];
    if (bin === DROPPED || bin === TAKEN) return undefined;
    // The deepest bin comes first, and within it the longest read, which founds its cluster.
    return (sizes.length - bin) * LENGTH_RANGE + Math.min(fragment.bases(mate), LENGTH_RANGE - 1);
  }, (read, bases) => {
    const bin = states[read];
    reads[count] = read;
    clusters[count++] = clusterer.add(bases);
    if (count < sizes[bin]) return;
    const clustered = {
      reads,
      clusters: clusters.subarray(0, count),
      grouped,
      clusterCount: clusterer.clusters,
    };
    takeFromClusters(states, clustered, wanted[bin], seed);
    clusterer.clear();
    count = 0;
  });
}

async function select(passes: Passes, rule: Rule): Promise<void> {
  const states = passes.array(Uint16Array, 2 * passes.marks.length);
  await passes.visit({
    over: [UNDECIDED],
    survey: assignBins({ states, abundances: passes.index.abundances, rule }),
  });
  const sizes: number[] = new Array(rule.bins).fill(0);
  for (let read = 0; read < states.length; read++) {
    if (states[read] !== DROPPED && states[read] !== TAKEN) sizes[states[read]]++;
  }
  const wanted = sizes.map((size, bin) => Math.ceil(size * bin / rule.bins));
  if (rule.selection === "random") takeAtRandom(states, sizes, wanted, rule.seed);
  else await takeTargeted(passes, states, sizes, wanted, rule.seed);
  await passes.visit({ over: [UNDECIDED], partitionLimit: 0, survey: markFragments(states) });
}

export const neatfreq: Method<NeatfreqOptions, Rule> = {
  summary: "keep a share of each abundance bin, as NeatFreq does",
  citation: "McCorrison JM et al. (2014). NeatFreq: reference-free data reduction and coverage " +
    "normalization for de novo sequence assembly. BMC Bioinformatics 15, 357",
  k: 19,
  stranded: true,
  options: {
    depth: { ...DEPTH, default: 20 },
    selection: {
      ...oneOf("random", "targeted"),
      placeholder: "HOW",
      help: "draw from a bin at random, or targeted",
      default: "random",
    },
    bins: { ...wholeNumber(1, 10000), help: "the number of retention bins", default: 100 },
    seed: SEED,
  },
  sizeOption: ({ bins }) => ({
    option: "depth",
    scale: "depth",
    fewer: `use more --bins than ${bins}, or --method cover with --min-abundance`,
  }),
  makesOrphans: () => true,
  select,
};
