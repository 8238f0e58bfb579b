// All that a method can ask of the engine.
import type { KmerIndex } from "../../index/load.ts";
import { addSlot, type SlotSet, slotSetLength } from "../../index/slot_set.ts";
import type { SettledTable } from "../../index/slots.ts";
import type { Spectrum } from "../../index/spectrum.ts";
import { kernelSetup, loadKernels } from "../../kmer/kernels.ts";
import { SETTLED_EXTRA_PLACES, SETTLED_PLACE_BYTES, WHOLE_READ } from "../../kmer/layout.ts";
import type { ReadTotals } from "../../input/packing/packer.ts";
import type { SharedArrayType } from "../../runtime/memory/heap.ts";
import type { Growing } from "../methods/neatfreq/clusterer.ts";
import { largestBatch, type NotingVisit, sortBatches } from "../order/order.ts";
import { Sorter } from "../order/sorter.ts";
import type { Corpus } from "./corpus.ts";
import { Excess } from "./excess.ts";
import type { Fragment } from "./fragment.ts";
import type { Mark } from "./marks.ts";
import type { Sifter, Sorting } from "./sifter.ts";
import { type StoredBatch, type Visit, visitBatches } from "./visit.ts";

export type Counters = Uint8Array | Uint16Array | Uint32Array;

/** Most k-mers are errors, and a super-k-mer stands for six of the rest. */
const KEYS_PER_SETTLED_PLACE = 24;
/** Sifting costs about as much as visiting this share of the fragments. */
const MIN_SHARE_SPARED = 1 / 8;

export function counterType(highest: number): SharedArrayType<Counters> {
  return highest < 2 ** 8 ? Uint8Array : highest < 2 ** 16 ? Uint16Array : Uint32Array;
}

/** The counted reads with an index in memory: the whole one, or that of a focus. */
export interface View extends Corpus {
  index: KmerIndex;
  /** In the order that the method visits them. */
  ordered: StoredBatch[];
  sifter?: Sifter;
}

/** Lives for one selection, and takes the method's arrays with it. */
export class Passes implements Disposable {
  readonly k: number;
  /** In a focus, it has only the k-mers of the fragments that passes visit. */
  readonly index: KmerIndex;
  /** Of all k-mers. */
  readonly spectrum: Spectrum;
  readonly totals: ReadTotals;
  readonly marks: Uint8Array;
  readonly #view: View;
  readonly #scope = new DisposableStack();
  readonly #grownScopes = new WeakMap<Growing, DisposableStack>();

  constructor(view: View) {
    this.#view = view;
    this.k = view.shape.k;
    this.index = view.index;
    this.spectrum = view.whole.spectrum;
    this.totals = view.totals;
    this.marks = view.verdicts.marks;
  }

  /** For a step whose arrays can go before the selection ends. */
  nested(): Passes {
    return new Passes(this.#view);
  }

  /** `batches` may come from `sortByNote`. */
  visit(visit: Visit, batches: StoredBatch[] = this.#view.ordered): Promise<void> {
    return visitBatches(this.#view, "select", batches, visit);
  }

  /** The batches that `visit` goes over, in a few portions, for a rule that acts between them. */
  portions(count: number): StoredBatch[][] {
    const { ordered } = this.#view;
    const size = Math.ceil(ordered.length / count);
    return Array.from({ length: count }, (_, at) => ordered.slice(at * size, (at + 1) * size))
      .filter(({ length }) => length);
  }

  /** Sifting only saves time. It is left out unless it spares passes this many fragments, and has room. */
  #sifterFor(spared: number, bytesEach: number): Sifter | undefined {
    const { sifter, run: { tuning } } = this.#view;
    const isWorthwhile = tuning.focuses ?? spared >= MIN_SHARE_SPARED * this.marks.length;
    return isWorthwhile && sifter?.hasRoom(bytesEach) ? sifter : undefined;
  }

  /**
   * Catches the fragments that have a k-mer whose counter is at least `lowest`, or else does nothing
   * and returns false. `spared` is a guess at how many will then need no visit.
   */
  async trySifting(
    over: Mark[],
    counters: Counters,
    lowest: number,
    sorting: Sorting,
    spared: number,
  ): Promise<boolean> {
    const sifter = this.#sifterFor(spared, 0);
    await sifter?.sift(over, { counters, lowest, firstSlots: this.index.firstSlots }, sorting);
    return sifter !== undefined;
  }

  /** A summary of each fragment's cells, as kmer/layout.ts draws it, where that is worthwhile. */
  async trySummarizing(over: Mark[], spared: number): Promise<Uint32Array | undefined> {
    return await this.#sifterFor(spared, Uint32Array.BYTES_PER_ELEMENT)?.summarize(
      this.#scope,
      over,
    );
  }

  /** The fragments that a survey defers, by falling note. Ties keep their order. */
  async sortByNote(noting: NotingVisit): Promise<StoredBatch[]> {
    const sorted = await sortBatches(this.#view, this.#view.ordered, noting);
    this.#scope.defer(() => this.#view.run.scratch.remove(sorted.map(({ path }) => path)));
    return sorted;
  }

  /** Zeroed, and visible to surveys. */
  array<T>(type: SharedArrayType<T>, length: number): T {
    return this.#view.run.heap.array(this.#scope, type, length, "the counters");
  }

  /** Those that have this mark now, for a later pass to go `among`. */
  fragmentsMarked(mark: Mark): SlotSet {
    const { marks } = this;
    const set = this.array(Int32Array, slotSetLength(marks.length));
    for (let id = 0; id < marks.length; id++) if (marks[id] === mark) addSlot(set, id);
    return set;
  }

  /** A longer copy of an array. If `grown` made the old one, its memory is given back. */
  grown<T extends Growing>(array: T, length: number, purpose: string): T {
    const scope = this.#scope.use(new DisposableStack());
    const longer = this.#view.run.heap.array(
      scope,
      array.constructor as SharedArrayType<T>,
      length,
      purpose,
    );
    longer.set(array);
    this.#grownScopes.get(array)?.dispose();
    this.#grownScopes.set(longer, scope);
    return longer;
  }

  /** A counter for each slot, no wider than `highest` needs. */
  counters(highest: number): Counters {
    return this.array(counterType(highest), this.index.keys);
  }

  /**
   * Promises that a counter stays from `lowest` to `highest` once it is there, and that the passes
   * then have no use for its k-mer. The table only saves time, so there is none where it cannot be
   * had cheaply.
   */
  settledAt(
    counters: Counters,
    lowest: number,
    highest: number = lowest,
  ): SettledTable | undefined {
    const { heap } = this.#view.run;
    const affordable = Math.floor(heap.available / 2 / SETTLED_PLACE_BYTES) - SETTLED_EXTRA_PLACES;
    const homes = Math.min(Math.ceil(this.index.keys / KEYS_PER_SETTLED_PLACE), affordable);
    if (homes < 1 || counters.BYTES_PER_ELEMENT > 1 || counters.buffer !== heap.memory.buffer) {
      return undefined;
    }
    const table = this.array(Uint8Array, (homes + SETTLED_EXTRA_PLACES) * SETTLED_PLACE_BYTES);
    if (table.buffer !== counters.buffer) return undefined;
    return { table: table.byteOffset, homes, counters: counters.byteOffset, lowest, highest };
  }

  excess(): Excess {
    return new Excess(this.#view.run.heap.budget);
  }

  /** Accounts for memory that a method allocates itself. */
  reserve(purpose: string, bytes: number): void {
    this.#view.run.heap.budget.reserve(purpose, bytes);
  }

  /** For each mate of each fragment, how many bases later passes and the output see of it. */
  trims(): Uint32Array {
    const { run, verdicts } = this.#view;
    verdicts.trims ??= run.heap.array(
      run.resources,
      Uint32Array,
      2 * this.marks.length,
      "the trimmed lengths",
    );
    return verdicts.trims.fill(WHOLE_READ);
  }

  /**
   * Shows single reads by falling key, as a byte for each base; those without a key are left out.
   * A read's number is twice its fragment's id, plus its mate.
   */
  async eachReadByKey(
    keyOf: (fragment: Fragment, mate: number) => number | undefined,
    take: (read: number, bases: Uint8Array) => void,
  ): Promise<void> {
    const { run, shape, batches } = this.#view;
    const { bytes } = largestBatch(batches);
    using scope = new DisposableStack();
    const sorter = scope.use(new Sorter(run, bytes));
    await visitBatches(this.#view, "sort", batches, {
      partitionLimit: 0,
      decide(fragment): void {
        for (let mate = 0; mate < fragment.mates; mate++) {
          const key = keyOf(fragment, mate);
          if (key === undefined) continue;
          const address = fragment.address(mate);
          sorter.add({
            key,
            id: 2 * fragment.id + mate,
            kmers: 0,
            address,
            bytes: fragment.address(mate + 1) - address,
          });
        }
      },
    });
    const kernels = loadKernels(kernelSetup(run.heap, scope, shape));
    const { address: bases } = scope.use(run.heap.allocate(4 * bytes, "a read"));
    await sorter.merge("select", ({ id, address }) => {
      take(id, run.heap.bytes.subarray(bases, bases + kernels.unpackRead(bases, address)));
    });
  }

  [Symbol.dispose](): void {
    this.#scope.dispose();
  }
}
