// One pass over the stored reads: any thread loads a batch and surveys it, and
// then the main thread decides what is left, in order.
import { type BatchSize, largestBatch } from "../../../partition/scattering.ts";
import { slotsType } from "../../index/abundances.ts";
import { tableWords } from "../../kmer/batch_table.ts";
import { type KernelSetup, kernelSetup } from "../../kmer/kernels.ts";
import { STRIP_KMERS, WHOLE_READ } from "../../kmer/layout.ts";
import { AppendFile, ExtentReader } from "../../runtime/files/extents.ts";
import { bytesOf, type Span } from "../../runtime/memory/arrays.ts";
import { layOut } from "../../runtime/memory/bank.ts";
import { setValue, valueAt } from "../../runtime/memory/far_index.ts";
import { inOrder, inTasks } from "../../runtime/threads/in_order.ts";
import { defineJob } from "../../runtime/threads/jobs.ts";
import { type Collecting, type Collector, openCollector } from "./collector.ts";
import type { Corpus } from "./corpus.ts";
import { type BySlot, CounterAccess } from "./counter_access.ts";
import { Fragment } from "./fragment.ts";
import {
  DEFER,
  FIRST_ONLY,
  KEPT,
  keptBases,
  type Mark,
  markTable,
  type Verdicts,
} from "./marks.ts";
import { StripList, type StripStep } from "./strips.ts";
import { BoundSurvey, type Survey } from "./survey.ts";

/** Packed reads in scratch. */
export interface StoredBatch extends BatchSize {
  path: string;
  offset: number;
  /** Left out if it has only some fragments. Their ids then follow its reads, as doubles. */
  firstId?: number;
}

/** A fragment goes through `survey`, and if that defers it, through `decide`. */
export interface Visit {
  /** Only fragments with one of these marks are visited. The default is all. */
  over?: Mark[];
  /** Those that it reads for every fragment that is not ASIDE, if any. They are brought into the cache ahead of it. */
  counters?: BySlot | BySlot[];
  /** Comes before the survey. If nothing follows it, it may change marks. */
  stripStep?: StripStep;
  survey?: Survey;
  /** Returns the fragment's new mark, or nothing to leave it. */
  decide?(fragment: Fragment): Mark | void;
  /** In place of `decide`: the deferred fragments are stored again, with their strips as they now are. */
  stores?: boolean;
  /** In place of `decide`: the deferred fragments take this step. */
  lastStep?: StripStep;
  /** In place of a survey and a decision. */
  collector?: Collector;
  backwards?: boolean;
  /** False if the pass has no use for `slots` or `values`. */
  needsSlots?: boolean;
  /** Shows reads whole, whatever has been decided about them. */
  whole?: boolean;
}

export type Pass = Visit & { over: Mark[] };

/** What became of a batch's fragments. */
interface Visited {
  deferred: number;
  stored?: StoredBatch;
  collected?: unknown;
}

interface VisitSetup
  extends Pick<Visit, "stripStep" | "lastStep" | "survey" | "collector" | "whole"> {
  turnsMates: boolean;
  touched: BySlot[];
  kernel: KernelSetup;
  slots: Span | undefined;
  decides: boolean;
  storePath: string | undefined;
  verdicts: Verdicts;
  isChosen: Uint8Array;
}

/** For what a fragment writes out: its slots, and the values of a mate's counters. */
interface KmerRoom {
  slotBytes: number;
  valueBytes: number;
}

/** The batches take turns in one block. */
interface VisitTask extends KmerRoom {
  batches: StoredBatch[];
  address: number;
}

type PlacedBatch = Omit<VisitTask, "batches"> & { batch: StoredBatch };

/** The counters of so many are brought into the cache at a time. */
const TOUCHED_FRAGMENTS = 16;

/** Unless each must be held until it is decided. */
const BATCHES_PER_TASK = 8;

export function visitLayout(address: number, { bytes, fragments }: BatchSize, room: KmerRoom) {
  return layOut(address, {
    packed: bytes,
    ids: fragments * 8,
    marks: fragments,
    limits: fragments * 8,
    table: tableWords(fragments) * 4,
    // The numbers in the batch of the fragments to visit, and then of the deferred ones. Of each of those
    // also where its slots end, and its note.
    deferred: fragments * 4,
    ends: fragments * 4,
    notes: fragments * 8,
    slots: room.slotBytes + STRIP_KMERS * 8,
    values: room.valueBytes + STRIP_KMERS,
  });
}

function openBatch(
  access: CounterAccess,
  { buffer }: WebAssembly.Memory,
  task: PlacedBatch,
  span: Span | undefined,
) {
  const type = slotsType(span);
  const { batch: { bytes, fragments }, address, slotBytes, valueBytes } = task;
  const addresses = visitLayout(address, task.batch, task);
  const packed = new Uint8Array(buffer, addresses.packed, bytes);
  const table = new Uint32Array(buffer, addresses.table, tableWords(fragments));
  const slots = new type(buffer, addresses.slots, slotBytes / type.BYTES_PER_ELEMENT);
  const values = new Uint8Array(buffer, addresses.values, valueBytes);
  return {
    addresses,
    access,
    packed,
    table,
    ids: new Float64Array(buffer, addresses.ids, fragments),
    marks: new Uint8Array(buffer, addresses.marks, fragments),
    limits: new Int32Array(buffer, addresses.limits, 2 * fragments),
    deferred: new Uint32Array(buffer, addresses.deferred, fragments),
    ends: new Uint32Array(buffer, addresses.ends, fragments),
    notes: new Float64Array(buffer, addresses.notes, fragments),
    fragment: new Fragment(access, packed, table, slots, values),
  };
}

type OpenBatch = ReturnType<typeof openBatch>;

function numberFrom(first: number, ids: Float64Array): void {
  for (let at = 0; at < ids.length; at++) ids[at] = first + at;
}

/** Copies the marks, lists the fragments to visit, and gives their reads a limit. Returns how many there are. */
function chooseFragments(
  { ids, marks, limits, deferred }: OpenBatch,
  { verdicts, isChosen, whole }: VisitSetup,
): number {
  const all = verdicts.marks;
  const shown = whole ? KEPT : 0;
  let chosen = 0;
  for (let index = 0; index < ids.length; index++) {
    const mark = marks[index] = valueAt(all, ids[index]);
    // Of a fragment that is kept, only what is kept is shown. A branch would be guessed wrong too often.
    const mates = (mark | shown | KEPT * Number(!(mark & KEPT))) & -isChosen[mark];
    limits[2 * index] = WHOLE_READ & -(mates & FIRST_ONLY);
    limits[2 * index + 1] = WHOLE_READ & -(mates >> 1 & FIRST_ONLY);
    deferred[chosen] = index;
    chosen += isChosen[mark];
  }
  return chosen;
}

function limitTrimmed({ ids, limits }: OpenBatch, { verdicts, turnsMates }: VisitSetup): void {
  for (let read = 0; read < limits.length; read++) {
    const bases = limits[read] && keptBases(verdicts, ids[read >> 1], read & 1);
    // What is left of a turned mate is its end.
    if (bases && bases < WHOLE_READ) limits[read] = turnsMates && read & 1 ? -bases : bases;
  }
}

/** Those that a strip step may have changed. */
function storeMarks({ ids, marks, deferred }: OpenBatch, chosen: number, all: Uint8Array): void {
  for (let step = 0; step < chosen; step++) {
    setValue(all, ids[deferred[step]], marks[deferred[step]]);
  }
}

/** For some of the fragments that are listed. */
function touch(
  { access, addresses }: OpenBatch,
  touched: BySlot[],
  from: number,
  end: number,
): void {
  const count = Math.min(TOUCHED_FRAGMENTS, end - from);
  for (const counters of touched) {
    access.touch(addresses, counters, addresses.deferred + 4 * from, count);
  }
}

function storeDeferred(batch: OpenBatch, count: number, file: AppendFile): StoredBatch {
  const { packed, ids, deferred, fragment } = batch;
  let [bytes, kmers] = [0, 0];
  for (let at = 0; at < count; at++) {
    fragment.moveTo(deferred[at], ids[at] = ids[deferred[at]], DEFER, 0);
    const from = fragment.address(0) - packed.byteOffset;
    const to = fragment.address(2) - packed.byteOffset;
    batch.access.kernels.copyBytes(
      packed.byteOffset + bytes,
      packed.byteOffset + from,
      to - from,
    );
    bytes += to - from;
    kmers += fragment.kmers;
  }
  const stored = file.append(packed.subarray(0, bytes), bytesOf(ids.subarray(0, count)));
  return { ...stored, bytes, fragments: count, kmers };
}

/**
 * One thread's part in a pass. Its hot loops are short methods, not closures, so that V8 need not
 * compile them again for each pass.
 */
class Visitor {
  readonly #access: CounterAccess;
  readonly #strips: StripList;
  readonly #survey: BoundSurvey | undefined;
  readonly #collecting: Collecting<unknown> | undefined;
  readonly #marks: Uint8Array;
  readonly #reader: ExtentReader;
  readonly #store: AppendFile | undefined;

  constructor(readonly setup: VisitSetup, resources: DisposableStack) {
    const { kernel, survey, collector, storePath } = setup;
    this.#access = new CounterAccess(kernel);
    this.#strips = new StripList(this.#access, kernel);
    this.#survey = survey && new BoundSurvey(survey);
    this.#marks = setup.verdicts.marks;
    this.#reader = resources.use(new ExtentReader());
    this.#store = storePath === undefined ? undefined : resources.use(new AppendFile(storePath));
    this.#collecting = collector && openCollector(collector, kernel, this.#store!);
  }

  visit(task: PlacedBatch): Visited {
    const { kernel, slots: span, stripStep, lastStep } = this.setup;
    const { path, offset, bytes, fragments, firstId } = task.batch;
    const batch = openBatch(this.#access, kernel.memory, task, span);
    const { ids, addresses } = batch;
    if (firstId === undefined) this.#reader.read(path, offset + bytes, bytesOf(ids));
    else numberFrom(firstId, ids);
    const chosen = chooseFragments(batch, this.setup);
    if (!chosen) return { deferred: 0 };
    if (this.setup.verdicts.trims && !this.setup.whole) limitTrimmed(batch, this.setup);
    this.#reader.read(path, offset, batch.packed);
    this.#access.kernels.describeBatch(
      addresses.packed,
      fragments,
      addresses.limits,
      addresses.table,
    );
    if (stripStep) this.#strips.apply(stripStep, batch);
    if (this.#collecting) return { deferred: 0, collected: this.#collectAll(batch, chosen) };
    if (!this.#survey && !this.setup.decides) {
      storeMarks(batch, chosen, this.#marks);
      return { deferred: 0 };
    }
    const deferred = this.#surveyAll(batch, chosen);
    if (lastStep) {
      this.#strips.applyToSome(lastStep, batch, batch.deferred.subarray(0, deferred));
      return { deferred: 0 };
    }
    if (!this.#store || !deferred) return { deferred };
    return { deferred: 0, stored: storeDeferred(batch, deferred, this.#store) };
  }

  #collectAll(batch: OpenBatch, chosen: number): unknown {
    const { ids, marks, deferred, fragment } = batch;
    const collecting = this.#collecting!;
    for (let step = 0; step < chosen; step++) {
      if (step % TOUCHED_FRAGMENTS === 0) touch(batch, this.setup.touched, step, chosen);
      const at = deferred[step];
      fragment.moveTo(at, ids[at], marks[at], 0);
      collecting.see(fragment, at);
    }
    return collecting.endBatch();
  }

  /** Returns how many it defers. Their slots gather at the start. */
  #surveyAll(batch: OpenBatch, chosen: number): number {
    const { ids, deferred, ends, notes, fragment } = batch;
    const marks = this.#marks;
    const passesSlots = this.setup.decides && this.setup.slots !== undefined;
    let count = 0;
    for (let step = 0, used = 0; step < chosen; step++) {
      if (step % TOUCHED_FRAGMENTS === 0) touch(batch, this.setup.touched, step, chosen);
      const at = deferred[step];
      const id = ids[at];
      fragment.moveTo(at, id, batch.marks[at], used);
      const mark = this.#survey ? this.#survey.markOf(fragment) : DEFER;
      if (mark !== DEFER) {
        setValue(marks, id, mark);
        continue;
      }
      if (passesSlots && fragment.end > used) {
        fragment.writeSlots();
        used = fragment.end;
      }
      ends[count] = used;
      notes[count] = fragment.note;
      deferred[count++] = at;
    }
    return count;
  }
}

const visitJob = defineJob(
  "visit",
  (setup: VisitSetup, resources) => {
    const visitor = new Visitor(setup, resources);
    return {
      run: ({ batches, ...room }: VisitTask) =>
        batches.map((batch) => visitor.visit({ ...room, batch })),
    };
  },
);

function decideBatch(
  batch: OpenBatch,
  count: number,
  { verdicts: { marks }, touched }: Pick<VisitSetup, "verdicts" | "touched">,
  visit: Visit,
): void {
  const { ids, deferred, ends, notes, fragment } = batch;
  for (let step = 0; step < count; step++) {
    const at = visit.backwards ? count - 1 - step : step;
    if (step % TOUCHED_FRAGMENTS === 0) {
      if (visit.backwards) {
        touch(batch, touched, Math.max(0, at + 1 - TOUCHED_FRAGMENTS), at + 1);
      } else touch(batch, touched, at, count);
    }
    const id = ids[deferred[at]];
    fragment.moveTo(deferred[at], id, valueAt(marks, id), at && ends[at - 1], true);
    fragment.end = ends[at];
    fragment.note = notes[at];
    setValue(marks, id, visit.decide!(fragment) ?? fragment.mark);
  }
}

async function visitAll(
  { run, shape, turnsMates, verdicts, totals }: Corpus,
  slots: Span | undefined,
  phase: string,
  batches: StoredBatch[],
  visit: Visit,
): Promise<Visited[]> {
  using scope = new DisposableStack();
  const { heap } = run;
  const { over, counters, stripStep, lastStep, survey, collector, whole, decide, stores } = visit;
  const report = run.begin(phase, batches.length);
  if (visit.needsSlots === false) slots = undefined;
  const isChosen = markTable((mark) => !over || over.includes(mark));
  const setup = {
    touched: [counters ?? []].flat(),
    slots,
    verdicts,
    isChosen,
    survey,
    collector,
    whole,
    turnsMates,
    stripStep,
    lastStep,
    decides: decide !== undefined,
  };
  const newKernel = (): KernelSetup => kernelSetup(heap, scope, shape);
  const access = new CounterAccess(newKernel());
  const job = run.pool.open(visitJob, () => ({
    ...setup,
    kernel: newKernel(),
    storePath: stores || collector ? run.scratch.newPath(phase) : undefined,
  }));
  const mostSlots = !slots ? 0 : decide ? Infinity : totals.mostKmers;
  const roomFor = (own: StoredBatch[]): KmerRoom => ({
    slotBytes: Math.min(largestBatch(own).kmers, mostSlots) * slotsType(slots).BYTES_PER_ELEMENT,
    valueBytes: slots ? Math.min(largestBatch(own).kmers, totals.mostKmers) : 0,
  });
  const sizeOf = (own: StoredBatch[]): number =>
    visitLayout(0, largestBatch(own), roomFor(own)).end;
  const start = async (batches: StoredBatch[]) => {
    const block = heap.allocate(sizeOf(batches), "the k-mers of a batch");
    const task = { batches, address: block.address, ...roomFor(batches) };
    return { task, block, results: await job.run(task) };
  };
  const tasks = inTasks(run, batches, decide ? 1 : BATCHES_PER_TASK);
  const visited: Visited[] = [];
  for await (const { task, block, results } of inOrder(run, tasks, start, sizeOf)) {
    using _block = block;
    const [{ deferred }] = results;
    if (deferred) {
      const batch = openBatch(access, heap.memory, { ...task, batch: task.batches[0] }, slots);
      decideBatch(batch, deferred, setup, visit);
    }
    report(visited.push(...results));
  }
  await job.finish();
  return visited;
}

/**
 * Takes the batches in the order given, as a phase of the run. `slots` are those of their index. Returns
 * the batches that it stored.
 */
export async function visitBatches(
  corpus: Corpus,
  slots: Span | undefined,
  phase: string,
  batches: StoredBatch[],
  visit: Visit,
): Promise<StoredBatch[]> {
  return (await visitAll(corpus, slots, phase, batches, visit)).flatMap(({ stored }) =>
    stored ?? []
  );
}

/** The same for all batches of the input. Returns what became of each that has a fragment to visit. */
export async function collectBatches<Result>(
  corpus: Corpus,
  slots: Span,
  phase: string,
  visit: Visit & { collector: Collector<Result> },
): Promise<(Result | undefined)[]> {
  const visited = await visitAll(corpus, slots, phase, corpus.batches, visit);
  return visited.map(({ collected }) => collected as Result | undefined);
}
