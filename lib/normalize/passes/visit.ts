// One pass over the stored reads: any thread loads a batch, looks its k-mers up and surveys it, and
// then the main thread decides what is left, in order.
import { Lookups, slotsType } from "../../index/lookups.ts";
import type { KmerIndex } from "../../index/placement.ts";
import { type Kernels, type KernelSetup, kernelSetup, loadKernels } from "../../kmer/kernels.ts";
import { WHOLE_READ } from "../../kmer/layout.ts";
import { ExtentReader } from "../../runtime/files/extents.ts";
import { layOut } from "../../runtime/memory/bank.ts";
import { inOrder } from "../../runtime/threads/in_order.ts";
import { defineJob } from "../../runtime/threads/jobs.ts";
import { largest } from "../../runtime/units.ts";
import { anyReaches, type Condition } from "./condition.ts";
import type { Corpus } from "./corpus.ts";
import { Fragment, kmersBefore, tableWords } from "./fragment.ts";
import { DEFER, KEPT, keptBases, type Mark, markTable, PENDING, type Verdicts } from "./marks.ts";
import { type Settled, SettledUse } from "./settled.ts";
import { type Survey, surveyorOf } from "./survey.ts";

export interface BatchSize {
  bytes: number;
  fragments: number;
  kmers: number;
}

/** Packed reads in scratch. */
export interface StoredBatch extends BatchSize {
  path: string;
  offset: number;
  /** Left out for a sorted batch, whose reads are followed by a double for each fragment's id. */
  firstId?: number;
}

/** A fragment goes through `condition`, `survey` and `decide`, until one of them gives it a mark. */
export interface Visit {
  /** Only fragments with one of these marks are visited. The default is all. */
  over?: Mark[];
  condition?: Condition;
  survey?: Survey;
  /** Returns the fragment's new mark, or nothing to leave it. */
  decide?(fragment: Fragment): Mark | void;
  /** Only for a pass that uses its slots for nothing but those counters. */
  settled?: Settled;
  backwards?: boolean;
  /** False if the pass has no use for `slots`. */
  needsSlots?: boolean;
  /** Shows reads whole, whatever has been decided about them. */
  whole?: boolean;
}

/** What became of a batch's fragments. */
export interface Visited {
  visited: number;
  metCondition: number;
  deferred: number;
}

interface VisitSetup extends Pick<Visit, "condition" | "survey" | "whole" | "settled"> {
  kernel: KernelSetup;
  index: KmerIndex | undefined;
  verdicts: Verdicts;
  isChosen: Uint8Array;
}

interface VisitTask {
  batch: StoredBatch;
  address: number;
  slotBytes: number;
}

/** So many k-mers are looked up at a time, and then surveyed while their slots are in the cache. */
const WINDOW_KMERS = 16384;

/** The largest of each measure. A sorted batch stays within it. */
export function largestBatch(batches: BatchSize[]): BatchSize {
  return {
    bytes: largest(batches, (batch) => batch.bytes),
    fragments: largest(batches, (batch) => batch.fragments),
    kmers: largest(batches, (batch) => batch.kmers),
  };
}

export function visitLayout(address: number, { bytes, fragments }: BatchSize, slotBytes: number) {
  return layOut(address, {
    packed: bytes,
    ids: fragments * 8,
    limits: fragments * 8,
    table: tableWords(fragments) * 4,
    // Of each deferred fragment: its place in the batch, where its slots end, and its note.
    deferred: fragments * 4,
    ends: fragments * 4,
    notes: fragments * 8,
    slots: slotBytes,
  });
}

function openBatch(
  kernels: Kernels,
  { buffer }: WebAssembly.Memory,
  task: VisitTask,
  index: KmerIndex | undefined,
) {
  const type = slotsType(index);
  const { batch: { bytes, fragments }, address, slotBytes } = task;
  const places = visitLayout(address, task.batch, slotBytes);
  const packed = new Uint8Array(buffer, places.packed, bytes);
  const table = new Uint32Array(buffer, places.table, tableWords(fragments));
  return {
    places,
    packed,
    table,
    ids: new Float64Array(buffer, places.ids, fragments),
    limits: new Uint32Array(buffer, places.limits, 2 * fragments),
    deferred: new Uint32Array(buffer, places.deferred, fragments),
    ends: new Uint32Array(buffer, places.ends, fragments),
    notes: new Float64Array(buffer, places.notes, fragments),
    fragment: new Fragment(
      kernels,
      packed,
      table,
      new type(buffer, places.slots, slotBytes / type.BYTES_PER_ELEMENT),
    ),
  };
}

type OpenBatch = ReturnType<typeof openBatch>;
/** Writes the slots of some fragments, from the batch's slot `at` on. */
type LookUp = (batch: OpenBatch, from: number, to: number, at: number) => void;

/** Sets the limits of the fragments to visit, and 0 for the rest. Returns how many there are. */
function chooseFragments(
  { ids, limits }: OpenBatch,
  { verdicts, isChosen, whole }: VisitSetup,
): number {
  let chosen = 0;
  for (let index = 0; index < ids.length; index++) {
    const mark = verdicts.marks[ids[index]];
    for (let mate = 0; mate < 2; mate++) {
      const bases = mark & KEPT && !whole ? keptBases(verdicts, ids[index], mate) : WHOLE_READ;
      limits[2 * index + mate] = isChosen[mark] ? bases : 0;
    }
    chosen += isChosen[mark];
  }
  return chosen;
}

/** The slots of deferred fragments gather at the start, and those of each window follow them. */
function surveyBatch(
  lookUp: LookUp | undefined,
  batch: OpenBatch,
  setup: VisitSetup,
  visited: number,
): Visited {
  const { table, ids, ends, notes, fragment } = batch;
  const { condition, survey, isChosen, verdicts: { marks } } = setup;
  const { slots } = fragment;
  const surveyor = survey && surveyorOf(survey);
  let [metCondition, deferred, used] = [0, 0, 0];
  for (let from = 0, to = 0; from < ids.length; from = to) {
    const first = kmersBefore(table, 2 * from);
    while (to < ids.length && kmersBefore(table, 2 * to) - first < WINDOW_KMERS) to++;
    lookUp?.(batch, from, to, used);
    const shift = used - first;
    for (let at = from; at < to; at++) {
      const id = ids[at];
      if (!isChosen[marks[id]]) continue;
      fragment.moveTo(at, id, marks[id] & ~PENDING, shift + kmersBefore(table, 2 * at));
      const { start, end } = fragment;
      if (
        condition &&
        anyReaches(condition.counters, condition.atLeast, slots, start, end) === condition.caught
      ) {
        marks[id] = condition.mark;
        metCondition++;
        continue;
      }
      const mark = surveyor ? surveyor(fragment, survey.state) : DEFER;
      marks[id] = mark === DEFER ? fragment.mark : mark;
      if (mark !== DEFER) continue;
      if (lookUp && start > used) slots.copyWithin(used, start, fragment.end);
      ends[deferred] = used += fragment.end - start;
      notes[deferred] = fragment.note;
      batch.deferred[deferred++] = at;
    }
  }
  return { visited, metCondition, deferred };
}

const visitJob = defineJob("visit", (setup: VisitSetup, resources) => {
  const { kernel, index, settled } = setup;
  const use = settled && new SettledUse(settled, index!, kernel.memory.buffer);
  const keepSettled = (list: number, count: number): number => use!.keepSettled(list, count);
  const lookups = new Lookups(kernel, { keepSettled }, settled?.table.memory);
  const { kernels } = lookups;
  const reader = resources.use(new ExtentReader());
  if (index) lookups.open(index);
  const lookUp: LookUp = ({ places, table, fragment: { slots } }, from, to, at) => {
    kernels.lookUpReads(
      places.packed,
      places.table,
      from,
      to,
      places.slots + at * slots.BYTES_PER_ELEMENT,
    );
    use?.steer(lookups, slots, at, at + kmersBefore(table, 2 * to) - kmersBefore(table, 2 * from));
  };
  return {
    run(task: VisitTask): Visited {
      const { path, offset, bytes, fragments, firstId } = task.batch;
      const batch = openBatch(kernels, setup.kernel.memory, task, setup.index);
      const { ids, places } = batch;
      if (firstId === undefined) {
        reader.read(path, offset + bytes, new Uint8Array(ids.buffer, places.ids, ids.byteLength));
      } else for (let index = 0; index < fragments; index++) ids[index] = firstId + index;
      const visited = chooseFragments(batch, setup);
      if (!visited) return { visited, metCondition: 0, deferred: 0 };
      reader.read(path, offset, batch.packed);
      kernels.describeBatch(places.packed, fragments, places.limits, places.table);
      return surveyBatch(index && lookUp, batch, setup, visited);
    },
    finish(): void {},
  };
});

function decideBatch(batch: OpenBatch, count: number, marks: Uint8Array, visit: Visit): void {
  const { ids, deferred, ends, notes, fragment } = batch;
  for (let step = 0; step < count; step++) {
    const at = visit.backwards ? count - 1 - step : step;
    const id = ids[deferred[at]];
    fragment.moveTo(deferred[at], id, marks[id], at && ends[at - 1]);
    fragment.end = ends[at];
    fragment.note = notes[at];
    marks[id] = visit.decide!(fragment) ?? fragment.mark;
  }
}

/** Takes the batches in the order given. Without an index, nothing is looked up. */
export async function* visitEach(
  { run, shape, verdicts, totals }: Corpus,
  index: KmerIndex | undefined,
  batches: Iterable<StoredBatch>,
  visit: Visit,
): AsyncGenerator<Visited> {
  using scope = new DisposableStack();
  const { heap } = run;
  const { over, condition, survey, whole, settled, decide, needsSlots = true } = visit;
  const isChosen = markTable((mark) => !over || over.includes(mark));
  const setup = {
    index: needsSlots ? index : undefined,
    verdicts,
    isChosen,
    condition,
    survey,
    whole,
    settled,
  };
  const kernels = loadKernels(kernelSetup(heap, scope, shape));
  const job = run.pool.open(
    visitJob,
    () => ({ ...setup, kernel: kernelSetup(heap, scope, shape) }),
  );
  const mostSlots = !setup.index ? 0 : decide ? Infinity : WINDOW_KMERS + totals.mostKmers;
  const slotBytesOf = (batch: StoredBatch): number =>
    Math.min(batch.kmers, mostSlots) * slotsType(index).BYTES_PER_ELEMENT;
  const bytesOf = (batch: StoredBatch): number => visitLayout(0, batch, slotBytesOf(batch)).end;
  const start = async (batch: StoredBatch) => {
    const block = heap.allocate(bytesOf(batch), "the k-mers of a batch");
    const task = { batch, address: block.address, slotBytes: slotBytesOf(batch) };
    return { task, block, visited: await job.run(task) };
  };
  for await (const { task, block, visited } of inOrder(run, batches, start, bytesOf)) {
    using _block = block;
    if (visited.deferred) {
      decideBatch(
        openBatch(kernels, heap.memory, task, index),
        visited.deferred,
        verdicts.marks,
        visit,
      );
    }
    yield visited;
  }
  await job.finish();
}

/** The same, as a phase of the run. */
export async function visitBatches(
  corpus: Corpus,
  index: KmerIndex | undefined,
  phase: string,
  batches: StoredBatch[],
  visit: Visit,
): Promise<void> {
  const report = corpus.run.begin(phase, batches.length);
  let done = 0;
  for await (const _ of visitEach(corpus, index, batches, visit)) report(++done);
}
