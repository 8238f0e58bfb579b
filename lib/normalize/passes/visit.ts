// One pass over the stored reads: any thread loads a batch, looks its k-mers up and surveys it, and
// then the main thread decides what is left, in order.
import { Lookups, slotsType } from "../../index/lookups.ts";
import type { KmerIndex } from "../../index/placement.ts";
import { type Kernels, type KernelSetup, kernelSetup, loadKernels } from "../../kmer/kernels.ts";
import { WHOLE_READ } from "../../kmer/layout.ts";
import { ExtentReader } from "../../runtime/files/extents.ts";
import { bytesOf } from "../../runtime/memory/arrays.ts";
import { layOut } from "../../runtime/memory/bank.ts";
import { inOrder } from "../../runtime/threads/in_order.ts";
import { defineJob } from "../../runtime/threads/jobs.ts";
import { largest } from "../../runtime/units.ts";
import { type Condition, Tester } from "./condition.ts";
import type { Corpus } from "./corpus.ts";
import { Fragment, kmersBefore, tableWords } from "./fragment.ts";
import { DEFER, KEPT, keptBases, type Mark, markTable, PENDING, type Verdicts } from "./marks.ts";
import { BoundSurvey, type Survey } from "./survey.ts";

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
  firstSerial?: number;
}

/** A fragment goes through `conditions`, `survey` and `decide`, until one of them gives it a mark. */
export interface Visit {
  /** Only fragments with one of these marks are visited. The default is all. */
  over?: Mark[];
  conditions?: Condition[];
  survey?: Survey;
  /** Returns the fragment's new mark, or nothing to leave it. */
  decide?(fragment: Fragment): Mark | void;
  backwards?: boolean;
  /** False if the pass has no use for `slots`. */
  needsSlots?: boolean;
  /** Shows reads whole, whatever has been decided about them. */
  whole?: boolean;
}

export type Pass = Visit & { over: Mark[] };

/** What became of a batch's fragments. */
export interface Visited {
  visited: number;
  /** For each condition, how many met it. */
  met: number[];
  deferred: number;
}

interface VisitSetup extends Pick<Visit, "conditions" | "survey" | "whole"> {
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
  const slots = new type(buffer, places.slots, slotBytes / type.BYTES_PER_ELEMENT);
  return {
    places,
    packed,
    table,
    firstSerial: task.batch.firstSerial ?? 0,
    ids: new Float64Array(buffer, places.ids, fragments),
    limits: new Uint32Array(buffer, places.limits, 2 * fragments),
    deferred: new Uint32Array(buffer, places.deferred, fragments),
    ends: new Uint32Array(buffer, places.ends, fragments),
    notes: new Float64Array(buffer, places.notes, fragments),
    fragment: new Fragment(kernels, packed, table, slots),
  };
}

type OpenBatch = ReturnType<typeof openBatch>;

function numberFrom(first: number, ids: Float64Array): void {
  for (let at = 0; at < ids.length; at++) ids[at] = first + at;
}

function endOfWindow(table: Uint32Array, from: number, fragments: number): number {
  const most = kmersBefore(table, 2 * from) + WINDOW_KMERS;
  let to = from;
  while (to < fragments && kmersBefore(table, 2 * to) < most) to++;
  return to;
}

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

/**
 * One thread's part in a pass. Its hot loops are short methods, not closures, so that V8 need not
 * compile them again for each pass.
 */
class Visitor {
  readonly #kernels: Kernels;
  readonly #testers: Tester[];
  readonly #survey: BoundSurvey | undefined;
  readonly #marks: Uint8Array;
  readonly #isChosen: Uint8Array;

  constructor(readonly setup: VisitSetup, readonly reader: ExtentReader) {
    const { kernel, index, conditions = [], survey } = setup;
    const lookups = new Lookups(kernel);
    if (index) lookups.open(index);
    this.#kernels = lookups.kernels;
    this.#testers = conditions.map((condition) => new Tester(condition));
    this.#survey = survey && new BoundSurvey(survey);
    this.#marks = setup.verdicts.marks;
    this.#isChosen = setup.isChosen;
  }

  run(task: VisitTask): Visited {
    const { kernel, index } = this.setup;
    const { path, offset, bytes, fragments, firstId } = task.batch;
    const batch = openBatch(this.#kernels, kernel.memory, task, index);
    const { ids, places, table, fragment: { slots } } = batch;
    if (firstId === undefined) this.reader.read(path, offset + bytes, bytesOf(ids));
    else numberFrom(firstId, ids);
    const visited = chooseFragments(batch, this.setup);
    const done = { visited, met: this.#testers.map(() => 0), deferred: 0 };
    if (!visited) return done;
    this.reader.read(path, offset, batch.packed);
    this.#kernels.describeBatch(places.packed, fragments, places.limits, places.table);
    // The slots of deferred fragments gather at the start, and those of each window follow them.
    for (let from = 0, to, used = 0; from < fragments; from = to) {
      to = endOfWindow(table, from, fragments);
      const window = places.slots + used * slots.BYTES_PER_ELEMENT;
      if (index) this.#kernels.lookUpReads(places.packed, places.table, from, to, window);
      used = this.#surveyWindow(batch, from, to, used, done);
    }
    return done;
  }

  /** Returns how many slots are in use afterwards. */
  #surveyWindow(batch: OpenBatch, from: number, to: number, used: number, done: Visited): number {
    const { table, ids, ends, notes, fragment } = batch;
    const { slots } = fragment;
    const marks = this.#marks;
    const shift = used - kmersBefore(table, 2 * from);
    for (let at = from; at < to; at++) {
      const id = ids[at];
      if (!this.#isChosen[marks[id]]) continue;
      fragment.moveTo(at, id, marks[id] & ~PENDING, shift + kmersBefore(table, 2 * at));
      fragment.serial = batch.firstSerial + at;
      const mark = this.#markOf(fragment, done.met);
      marks[id] = mark === DEFER ? fragment.mark : mark;
      if (mark !== DEFER) continue;
      const { start, end } = fragment;
      if (slots.length && start > used) slots.copyWithin(used, start, end);
      ends[done.deferred] = used += end - start;
      notes[done.deferred] = fragment.note;
      batch.deferred[done.deferred++] = at;
    }
    return used;
  }

  #markOf(fragment: Fragment, met: number[]): Mark {
    let mark = DEFER;
    for (let number = 0; number < this.#testers.length; number++) {
      const given = this.#testers[number].markOf(fragment);
      if (given === DEFER) continue;
      mark = given;
      met[number]++;
    }
    return mark === DEFER && this.#survey ? this.#survey.markOf(fragment) : mark;
  }
}

const visitJob = defineJob(
  "visit",
  (setup: VisitSetup, resources) => new Visitor(setup, resources.use(new ExtentReader())),
);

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
  const { over, conditions, survey, whole, decide, needsSlots = true } = visit;
  if (!needsSlots) index = undefined;
  const isChosen = markTable((mark) => !over || over.includes(mark));
  const setup = { index, verdicts, isChosen, conditions, survey, whole };
  const newKernel = (): KernelSetup => kernelSetup(heap, scope, shape);
  const kernels = loadKernels(newKernel());
  const job = run.pool.open(visitJob, () => ({ ...setup, kernel: newKernel() }));
  const mostSlots = !index ? 0 : decide ? Infinity : WINDOW_KMERS + totals.mostKmers;
  const slotBytesOf = (batch: StoredBatch): number =>
    Math.min(batch.kmers, mostSlots) * slotsType(index).BYTES_PER_ELEMENT;
  const sizeOf = (batch: StoredBatch): number => visitLayout(0, batch, slotBytesOf(batch)).end;
  const start = async (batch: StoredBatch) => {
    const block = heap.allocate(sizeOf(batch), "the k-mers of a batch");
    const task = { batch, address: block.address, slotBytes: slotBytesOf(batch) };
    return { task, block, visited: await job.run(task) };
  };
  for await (const { task, block, visited } of inOrder(run, batches, start, sizeOf)) {
    using _block = block;
    const batch = openBatch(kernels, heap.memory, task, index);
    decideBatch(batch, visited.deferred, verdicts.marks, visit);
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
