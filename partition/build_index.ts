// Builds an index from counted k-mers, a partition at a time on each thread.
import { kmersIn, placed, type StoredCounts } from "../lib/index/counts.ts";
import type { IndexContents } from "../lib/index/file.ts";
import { type ListedPart, MAX_PART_KMERS, type StoredIndex } from "../lib/index/part.ts";
import { type KmerShape, setupIn } from "../lib/kmer/kernels.ts";
import type { Engine, Tuning } from "../lib/runtime/run.ts";
import { inOrder } from "../lib/runtime/threads/in_order.ts";
import { defineJob } from "../lib/runtime/threads/jobs.ts";
import { clamp, largest } from "../lib/runtime/units.ts";
import { BYTES_PER_PART } from "./count.ts";
import { areasRoom } from "./each_partition.ts";
import {
  builderLayout,
  type BuilderSetup,
  type BuilderSizes,
  type BuiltPart,
  type Choice,
  IndexBuilder,
} from "./index_builder.ts";
import type { Scattered } from "./scattering.ts";

interface IndexWork {
  shape: KmerShape;
  partitions: number;
  /** Of the reads: all their k-mers, also in the partitions that are left out. */
  totals: { kmers: number };
  /** In rising order. The default is all partitions. */
  only?: number[];
  /** With about the share of the k-mers that it takes. */
  choice?: Choice & { share: number };
  phase: string;
}

/** Parts grow with a huge input, so that there are never many more than this. */
const MAX_USUAL_PARTS = 2 ** 20;
/** A range with more than this many times the usual k-mers has a heavy minimizer. */
const HEAVY = 8;

/** They follow the input alone, so the index is the same at any `--memory`. */
function partSizes(tuning: Tuning, allKmers: number): Pick<BuilderSizes, "usual" | "most"> {
  const usual = clamp(
    Math.ceil(allKmers / MAX_USUAL_PARTS),
    tuning.partKmers,
    MAX_PART_KMERS / HEAVY,
  );
  return { usual, most: HEAVY * usual };
}

const buildJob = defineJob(
  "build index",
  (setup: BuilderSetup, resources) => resources.use(new IndexBuilder(setup)),
);

/** `counted` are in the order of their slots. The new parts are in scratch, and have slots of their own. */
export async function buildIndex(
  run: Engine,
  counted: ListedPart[],
  { shape, partitions, totals, only, choice, phase }: IndexWork,
): Promise<Omit<StoredIndex, "parts"> & { parts: BuiltPart[] }> {
  using scope = new DisposableStack();
  const { heap, tuning } = run;
  const byPartition = Map.groupBy(placed(tuning, counted), (part) => part.partition);
  const tasks = (only ?? [...Array(partitions).keys()]).map((partition) => {
    const sources = byPartition.get(partition) ?? [];
    return { partition, sources, kmers: kmersIn(sources) * (choice?.share ?? 1) };
  });
  const sizes = {
    ...partSizes(tuning, totals.kmers),
    partition: largest(tasks, (task) => kmersIn(task.sources)),
    source: largest(counted, (part) => part.kmers),
  };
  const bytes = builderLayout(0, sizes, shape.k).end;
  const report = run.begin(phase, tasks.length);
  const job = run.pool.open(buildJob, () => {
    const kernel = setupIn(scope.use(heap.area(bytes, "a part of the index")), shape);
    return { kernel, partitions, sizes, choice, path: run.scratch.newPath("index") };
  }, clamp(Math.floor(areasRoom(run) / bytes), 1, tasks.length));
  const parts: BuiltPart[] = [];
  let done = 0;
  for await (const built of inOrder(run, tasks, job.run)) {
    heap.budget.reserve("the list of parts", parts.push(...built) * BYTES_PER_PART);
    report(++done);
  }
  await job.finish();
  return { ...shape, partitions, parts };
}

/** For a file: the index of all that was counted, with the k-mers stored. */
export async function indexOf(
  run: Engine,
  scattered: Scattered,
  { spectrum, parts }: StoredCounts,
  only?: number[],
): Promise<IndexContents> {
  const { digest, turnedDigest } = scattered.totals;
  const built = await buildIndex(run, parts as ListedPart[], {
    ...scattered,
    only,
    phase: "index",
  });
  return { ...built, spectrum, digest, turnedDigest };
}
