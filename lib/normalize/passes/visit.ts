// One pass over the stored reads: any thread loads a batch, looks its k-mers up and surveys it, and
// then the main thread decides what is left, in order.
import { hasSlot, type SlotSet } from "../../index/slot_set.ts";
import {
  type BatchSize,
  type SettledTable,
  slotArrayType,
  SlotFinder,
  type SlotIndex,
  tableArrays,
  tableBytes,
} from "../../index/slots.ts";
import {
  type Kernels,
  type KernelSetup,
  kernelSetup,
  type KmerShape,
  loadKernels,
} from "../../kmer/kernels.ts";
import { WHOLE_READ } from "../../kmer/layout.ts";
import { ExtentReader } from "../../runtime/files/extents.ts";
import { layOut } from "../../runtime/memory/heap.ts";
import { inOrder } from "../../runtime/threads/in_order.ts";
import { defineJob } from "../../runtime/threads/jobs.ts";
import type { Run } from "../../runtime/run.ts";
import { Fragment } from "./fragment.ts";
import { DEFER, KEPT, keptBases, type Mark, NO_KMERS, UNDECIDED, type Verdicts } from "./marks.ts";
import { type Survey, surveyorOf } from "./survey.ts";

/** Packed reads in scratch. */
export interface StoredBatch extends BatchSize {
  path: string;
  offset: number;
  /** Left out for a sorted batch, whose reads are followed by a double for each fragment's id. */
  firstId?: number;
}

export interface Visit {
  /** Only fragments with one of these marks are visited. The default is all. */
  over?: Mark[];
  /** If given, only those of them whose id is in this set. */
  among?: SlotSet;
  /** Without one, every fragment is decided. */
  survey?: Survey;
  /** Returns the fragment's new mark, or nothing to leave it. */
  decide?(fragment: Fragment): Mark | void;
  /** Lets the pass leave out k-mers whose counters have their final value. */
  settled?: SettledTable;
  backwards?: boolean;
  /** Only k-mers in partitions below this one need to be looked up. With 0, none is. */
  partitionLimit?: number;
  /** Shows undecided fragments without k-mers too, which are otherwise marked as such. */
  showsEmpty?: boolean;
  /** Shows reads whole, whatever has been decided about them. */
  whole?: boolean;
}

export interface VisitContext {
  run: Run;
  shape: KmerShape;
  index: SlotIndex;
  verdicts: Verdicts;
}

/** What both halves of a pass need to find their way in a batch. */
interface PassShape {
  index: SlotIndex;
  partitionLimit: number;
}

interface VisitSetup
  extends PassShape, Pick<Visit, "over" | "among" | "survey" | "whole" | "settled" | "showsEmpty"> {
  kernel: KernelSetup;
  thread: number;
  verdicts: Verdicts;
}

interface VisitTask {
  batch: StoredBatch;
  address: number;
}

/** In place of a fragment's end: it needs no decision. */
const DECIDED = -1;

function visitLayout(address: number, batch: BatchSize, { index, partitionLimit }: PassShape) {
  const kmers = partitionLimit ? batch.kmers : 0;
  return layOut(address, {
    packed: batch.bytes,
    ids: batch.fragments * 8,
    notes: batch.fragments * 8,
    ends: batch.fragments * 4,
    table: tableBytes(batch.fragments),
    slots: kmers * slotArrayType(index).BYTES_PER_ELEMENT,
  });
}

function openBatch(
  kernels: Kernels,
  memory: WebAssembly.Memory,
  { batch, address }: VisitTask,
  pass: PassShape,
) {
  const { buffer } = memory;
  const places = visitLayout(address, batch, pass);
  const packed = new Uint8Array(buffer, places.packed, batch.bytes);
  const table = tableArrays(buffer, places.table, batch.fragments);
  const slots = new (slotArrayType(pass.index))(
    buffer,
    places.slots,
    pass.partitionLimit ? batch.kmers : 0,
  );
  return {
    places,
    packed,
    limits: table.limits,
    ids: new Float64Array(buffer, places.ids, batch.fragments),
    notes: new Float64Array(buffer, places.notes, batch.fragments),
    ends: new Int32Array(buffer, places.ends, batch.fragments),
    fragment: new Fragment(kernels, packed, table, slots),
  };
}

type OpenBatch = ReturnType<typeof openBatch>;

/** Sets the limits of the fragments to visit, and settles the rest. Returns whether there are any. */
function chooseFragments(
  { ids, limits, ends }: OpenBatch,
  { verdicts, over, among, whole }: VisitSetup,
): boolean {
  let hasAny = false;
  for (let index = 0; index < ids.length; index++) {
    const id = ids[index];
    const mark = verdicts.marks[id];
    const isChosen = (!over || over.includes(mark)) && (!among || hasSlot(among, id));
    for (let mate = 0; mate < 2; mate++) {
      const bases = mark & KEPT && !whole ? keptBases(verdicts, id, mate) : WHOLE_READ;
      limits[2 * index + mate] = isChosen ? bases : 0;
    }
    ends[index] = isChosen ? 0 : DECIDED;
    hasAny ||= isChosen;
  }
  return hasAny;
}

function surveyFragments({ ids, ends, notes, fragment }: OpenBatch, setup: VisitSetup): void {
  const { survey, verdicts: { marks } } = setup;
  const surveyor = survey && surveyorOf(survey);
  for (let index = 0; index < ids.length; index++) {
    if (ends[index] === DECIDED) continue;
    fragment.moveTo(index, ids[index], marks[ids[index]]);
    const isEmpty = fragment.mark === UNDECIDED && !fragment.kmers && !setup.showsEmpty;
    const mark = isEmpty ? NO_KMERS : surveyor ? surveyor(fragment, survey.state) : DEFER;
    if (mark !== DEFER) marks[fragment.id] = mark;
    ends[index] = mark === DEFER ? fragment.end : DECIDED;
    notes[index] = fragment.note;
  }
}

const visitJob = defineJob("visit", (setup: VisitSetup, resources) => {
  const kernels = loadKernels(setup.kernel);
  const finder = new SlotFinder(setup.kernel, setup.index, setup.thread, setup.settled);
  const reader = resources.use(new ExtentReader());
  return {
    run(task: VisitTask): void {
      const { path, offset, bytes, fragments, firstId } = task.batch;
      const batch = openBatch(kernels, setup.kernel.memory, task, setup);
      const { ids, places } = batch;
      if (firstId === undefined) {
        reader.read(path, offset + bytes, new Uint8Array(ids.buffer, places.ids, ids.byteLength));
      } else for (let index = 0; index < fragments; index++) ids[index] = firstId + index;
      if (!chooseFragments(batch, setup)) return;
      reader.read(path, offset, batch.packed);
      if (setup.partitionLimit) finder.lookUp(places, task.batch, setup.partitionLimit);
      else kernels.describeBatch(places.packed, fragments, places.table);
      surveyFragments(batch, setup);
    },
    finish(): void {},
  };
});

function decideFragments(
  { ids, ends, notes, fragment }: OpenBatch,
  marks: Uint8Array,
  visit: Visit,
): void {
  for (let step = 0; step < ids.length; step++) {
    const index = visit.backwards ? ids.length - 1 - step : step;
    if (ends[index] === DECIDED) continue;
    fragment.moveTo(index, ids[index], marks[ids[index]]);
    fragment.end = ends[index];
    fragment.note = notes[index];
    marks[fragment.id] = visit.decide!(fragment) ?? fragment.mark;
  }
}

export async function visitBatches(
  { run, shape, index: { partitions, shards }, verdicts }: VisitContext,
  phase: string,
  batches: StoredBatch[],
  visit: Visit,
): Promise<void> {
  using scope = new DisposableStack();
  const { heap } = run;
  const report = run.begin(phase, batches.length);
  const { over, among, survey, whole, settled, showsEmpty, partitionLimit = partitions } = visit;
  const pass: PassShape = { index: { partitions, shards }, partitionLimit };
  const kernels = loadKernels(kernelSetup(heap, scope, shape));
  const job = run.pool.open(visitJob, (thread) => {
    return {
      ...pass,
      kernel: kernelSetup(heap, scope, shape),
      thread,
      verdicts,
      over,
      among,
      survey,
      whole,
      settled,
      showsEmpty,
    };
  });
  const bytesOf = (batch: StoredBatch): number => visitLayout(0, batch, pass).end;
  const start = async (batch: StoredBatch) => {
    const block = heap.allocate(bytesOf(batch), "the k-mers of a batch");
    const task = { batch, address: block.address };
    await job.run(task);
    return { task, block };
  };
  let done = 0;
  for await (
    const { task, block } of inOrder(
      run,
      visit.backwards ? batches.toReversed() : batches,
      start,
      bytesOf,
    )
  ) {
    using _block = block;
    if (visit.decide) {
      decideFragments(openBatch(kernels, heap.memory, task, pass), verdicts.marks, visit);
    }
    report(++done);
  }
  await job.finish();
}
