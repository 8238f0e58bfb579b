// `--selection targeted`: each bin is clustered, and its share is spread over the clusters.
import { largestBatch } from "../../../../partition/scattering.ts";
import { kernelSetup, loadKernels } from "../../../kmer/kernels.ts";
import { arraySpec, type ArrayType } from "../../../runtime/memory/arrays.ts";
import type { Heap } from "../../../runtime/memory/heap.ts";
import type { Corpus } from "../../passes/corpus.ts";
import type { Fragment } from "../../passes/fragment.ts";
import { Sorter } from "../../passes/sorter.ts";
import { visitBatches } from "../../passes/visit.ts";
import { draw } from "../../rules/random.ts";
import { type Bins, DROPPED, TAKEN } from "./bins.ts";
import { Clusterer, type Grow, type Growing } from "./clusterer.ts";

/** Above any read's length, so that a bin and a length make one sort key. */
const LENGTH_RANGE = 2 ** 28;
/** The most that a read takes for each base if it founds a cluster, with the gaps that growing leaves. */
const FOUNDER_BYTES_PER_BASE = 24;
const PURPOSE = "the clusters of a bin";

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
  clusters: Int32Array;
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

/** Shows single reads by falling key, as a byte for each base; those without a key are left out. */
async function eachReadByKey(
  corpus: Corpus,
  keyOf: (fragment: Fragment, mate: number) => number | undefined,
  take: (read: number, bases: Uint8Array) => void,
): Promise<void> {
  const { run, shape, batches } = corpus;
  const { bytes } = largestBatch(batches);
  using scope = new DisposableStack();
  const sorter = scope.use(new Sorter(run, shape, bytes));
  await visitBatches(corpus, undefined, "sort", batches, {
    decide(fragment): void {
      for (let mate = 0; mate < fragment.mates; mate++) {
        const key = keyOf(fragment, mate);
        if (key === undefined) continue;
        const [address, end] = [fragment.address(mate), fragment.address(mate + 1)];
        sorter.add({ key, id: 2 * fragment.id + mate, kmers: 0, address, bytes: end - address });
      }
    },
  });
  const kernels = loadKernels(kernelSetup(run.heap, scope, shape));
  const { address: bases } = scope.use(run.heap.allocate(4 * bytes, "a read"));
  await sorter.merge("select", ({ id, address }) => {
    take(id, run.heap.bytes.subarray(bases, bases + kernels.unpackRead(bases, address)));
  });
}

/** Gives back the memory of an array that it made, once that has grown again. */
function growerIn(heap: Heap, scope: DisposableStack): Grow {
  const scopes = new WeakMap<Growing, DisposableStack>();
  return <T extends Growing>(array: T, length: number): T => {
    using _old = scopes.get(array);
    const own = scope.use(new DisposableStack());
    const longer =
      heap.array(own, arraySpec(array.constructor as ArrayType<T>, length), PURPOSE).array;
    longer.fill(0).set(array);
    scopes.set(longer, own);
    return longer;
  };
}

export async function takeTargeted(
  corpus: Corpus,
  { states, sizes, wanted }: Bins,
  seed: number,
): Promise<void> {
  using scope = new DisposableStack();
  const { run: { heap }, totals } = corpus;
  const largestBin = Math.max(...sizes);
  heap.budget.expected += largestBin * FOUNDER_BYTES_PER_BASE * totals.bases / (totals.reads || 1);
  const grow = growerIn(heap, scope);
  const [reads, grouped] = [0, 1].map(() => grow(new Float64Array(), largestBin));
  const clusters = grow(new Int32Array(), largestBin);
  // In the worst case a bin is one cluster, which is ranked and sorted.
  heap.budget.reserve("the ranks of a cluster", 2 * reads.byteLength);
  const clusterer = new Clusterer(grow);
  let count = 0;
  await eachReadByKey(corpus, (fragment, mate) => {
    const bin = states[2 * fragment.id + mate];
    if (bin === DROPPED || bin === TAKEN) return undefined;
    // The deepest bin comes first, and within it the longest read, which founds its cluster.
    return (sizes.length - bin) * LENGTH_RANGE + Math.min(fragment.bases(mate), LENGTH_RANGE - 1);
  }, (read, bases) => {
    const bin = states[read];
    reads[count] = read;
    clusters[count++] = clusterer.add(bases);
    if (count < sizes[bin]) return;
    const clustered = { reads, clusters: clusters.subarray(0, count), grouped };
    takeFromClusters(states, { ...clustered, clusterCount: clusterer.clusters }, wanted[bin], seed);
    clusterer.clear();
    count = 0;
  });
}
