// Stores the reads again, in the order in which a method is to visit them.
import type { Abundances } from "../../index/abundances.ts";
import type { BatchSize } from "../../index/slots.ts";
import { AppendFile } from "../../runtime/files/extents.ts";
import { largest } from "../../runtime/units.ts";
import { DEFER } from "../passes/marks.ts";
import { defineSurvey } from "../passes/survey.ts";
import { type StoredBatch, type Visit, visitBatches, type VisitContext } from "../passes/visit.ts";
import { upperMedian } from "../rules/median.ts";
import { Sorter } from "./sorter.ts";

/** The order in which fragments are visited: by falling Phred sum or median abundance, or as given. */
export type Order = "input" | "quality" | "abundance";

const noteQuality = defineSurvey("order by quality", (fragment, _state: null) => {
  fragment.note = fragment.qualitySum();
  return DEFER;
});

const noteAbundance = defineSurvey("order by abundance", (fragment, abundances: Abundances) => {
  fragment.note = upperMedian(abundances, fragment.slots, fragment.start, fragment.end);
  return DEFER;
});

/** The largest of each measure. A sorted batch stays within it. */
export function largestBatch(batches: BatchSize[]): BatchSize {
  return {
    bytes: largest(batches, (batch) => batch.bytes),
    fragments: largest(batches, (batch) => batch.fragments),
    kmers: largest(batches, (batch) => batch.kmers),
  };
}

async function storeSorted(
  { run }: VisitContext,
  sorter: Sorter,
  limit: BatchSize,
): Promise<StoredBatch[]> {
  const { heap } = run;
  using file = new AppendFile(run.scratch.newPath("sorted"));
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
    heap.bytes.copyWithin(packed.address + size.bytes, address, address + bytes);
    ids[size.fragments++] = id;
    size.bytes += bytes;
    size.kmers += kmers;
  });
  if (size.fragments) store();
  return batches;
}

/** A pass whose survey gives each fragment that it defers a note: a whole number below 2^42. */
export type NotingVisit = Pick<Visit, "over" | "survey" | "settled" | "partitionLimit">;

export function notingOf(order: Exclude<Order, "input">, abundances: Abundances): NotingVisit {
  return order === "quality"
    ? { survey: noteQuality(null), partitionLimit: 0 }
    : { survey: noteAbundance(abundances) };
}

/** Stores the deferred fragments by falling note. */
export async function sortBatches(
  context: VisitContext,
  batches: StoredBatch[],
  noting: NotingVisit,
): Promise<StoredBatch[]> {
  const limit = largestBatch(batches);
  using sorter = new Sorter(context.run, limit.bytes);
  await visitBatches(context, "sort", batches, {
    ...noting,
    decide(fragment): void {
      const address = fragment.address(0);
      const { id, note: key, kmers } = fragment;
      sorter.add({ key, id, kmers, address, bytes: fragment.address(2) - address });
    },
  });
  return await storeSorted(context, sorter, limit);
}
