// Stores the reads again, in the order in which a method is to visit them.
import { type BatchSize, largestBatch } from "../../../partition/scattering.ts";
import type { Abundances } from "../../index/abundances.ts";
import { sorted } from "../../index/sorted_counts.ts";
import type { KmerIndex } from "../../index/counts.ts";
import { AppendFile } from "../../runtime/files/extents.ts";
import type { Engine } from "../../runtime/run.ts";
import type { Corpus } from "./corpus.ts";
import type { Fragment } from "./fragment.ts";
import { DEFER, UNDECIDED } from "./marks.ts";
import { Sorter } from "./sorter.ts";
import { defineSurvey } from "./survey.ts";
import { type StoredBatch, visitBatches } from "./visit.ts";

/** The order in which fragments are visited: by falling Phred sum or median abundance, or as given. */
export type Order = "input" | "quality" | "abundance";

const noteQuality = defineSurvey("order by quality", (fragment) => {
  fragment.note = fragment.qualitySum();
  return DEFER;
});

const noteAbundance = defineSurvey("order by abundance", (fragment, abundances: Abundances) => {
  fragment.note = sorted.load(abundances, fragment.slots, fragment.start, fragment.end)
    .upperMedian();
  fragment.end = fragment.start;
  return DEFER;
});

async function storeSorted(
  run: Engine,
  file: AppendFile,
  sorter: Sorter,
  limit: BatchSize,
): Promise<StoredBatch[]> {
  const { heap } = run;
  using packed = heap.allocate(limit.bytes, "a batch of sorted reads");
  const ids = new Float64Array(limit.fragments);
  const batches: StoredBatch[] = [];
  let size: BatchSize = { bytes: 0, fragments: 0, kmers: 0 };
  function store(): void {
    const { path, offset } = file.append(
      heap.bytes.subarray(packed.address, packed.address + size.bytes),
      new Uint8Array(ids.buffer, 0, size.fragments * 8),
    );
    batches.push({ ...size, path, offset });
    size = { bytes: 0, fragments: 0, kmers: 0 };
  }
  await sorter.merge("sort", ({ id, kmers, address, bytes }) => {
    const fits = size.fragments < limit.fragments && size.bytes + bytes <= limit.bytes &&
      size.kmers + kmers <= limit.kmers;
    if (!fits) store();
    sorter.copy(packed.address + size.bytes, address, bytes);
    ids[size.fragments++] = id;
    size.bytes += bytes;
    size.kmers += kmers;
  });
  if (size.fragments) store();
  return batches;
}

/**
 * Stores the fragments that a pass over these batches hands to `add`, by falling note: a whole number
 * below 2^42. The new batches last until `scope` ends.
 */
export async function sortBatches(
  { run, shape }: Corpus,
  scope: DisposableStack,
  batches: StoredBatch[],
  pass: (add: (fragment: Fragment) => void) => Promise<unknown>,
): Promise<StoredBatch[]> {
  const limit = largestBatch(batches);
  using sorter = new Sorter(run, shape, limit.bytes);
  await pass((fragment) => {
    const address = fragment.address(0);
    const { id, note: key, kmers } = fragment;
    sorter.add({ key, id, kmers, address, bytes: fragment.address(2) - address });
  });
  using file = new AppendFile(run.scratch.newPath("sorted"));
  scope.defer(() => run.scratch.remove([file]));
  return await storeSorted(run, file, sorter, limit);
}

/** The UNDECIDED fragments in this order. */
export async function inVisitOrder(
  corpus: Corpus,
  scope: DisposableStack,
  index: KmerIndex,
  batches: StoredBatch[],
  order: Order,
): Promise<StoredBatch[]> {
  if (order === "input") return batches;
  const needsSlots = order === "abundance";
  const survey = needsSlots ? noteAbundance(index.abundances) : noteQuality();
  return await sortBatches(corpus, scope, batches, (decide) => {
    const counters = needsSlots ? index.abundances.cells : undefined;
    const pass = { over: [UNDECIDED], counters, needsSlots, survey, decide };
    return visitBatches(corpus, index.slots, "sort", batches, pass);
  });
}
