// For the engine's own passes, which need not see whole fragments: a batch's strips, some at a time.
// What they need of an array is fetched for all at once, so that the cache misses overlap.
import type { KernelSetup } from "../../kmer/kernels.ts";
import {
  LIST_FOUND,
  LIST_KMERS,
  LIST_OFFSETS,
  LIST_OWNERS,
  LIST_SLOTS,
  LIST_STRIPS,
  LIST_WORDS,
  ROW_WORDS,
  STRIP_HIGH_UNIT,
  STRIP_SLOT_SHIFT,
} from "../../kmer/layout.ts";
import type { Span } from "../../runtime/memory/arrays.ts";
import { type BitSet, WORD_BITS, WORD_SHIFT, wordOf } from "../../runtime/memory/bits.ts";
import { Registry } from "../../runtime/threads/registry.ts";
import type { BySlot, CounterAccess } from "./counter_access.ts";

/** A step and its state, in a form that can be sent to a worker. */
export interface StripStep {
  name: string;
  /** It sees the strips that may have such a slot. */
  slots: Span;
  state: unknown;
}

type Step<State> = (strips: StripList, state: State) => void;

const steps = new Registry<Step<never>>("step");

/** A step runs on any thread. */
export function defineStripStep<State>(
  name: string,
  step: Step<State>,
): (slots: Span, state: State) => StripStep {
  steps.define(name, step);
  return (slots, state) => ({ name, slots, state });
}

/** A batch that has been described. */
interface Listable {
  packed: Uint8Array;
  table: Uint32Array;
  marks: Uint8Array;
}

const SHAPE_BITS = (1 << STRIP_SLOT_SHIFT) - 1;

export class StripList {
  count = 0;
  /** Each one's lowest. */
  readonly slots: Float64Array;
  readonly kmers: Int32Array;
  /** The number of each one's fragment in the batch. */
  readonly owners: Int32Array;
  /** Those of the batch's fragments. */
  marks: Uint8Array = new Uint8Array();
  /** What `fetch` got: two for each slot. */
  readonly words: Int32Array;
  /** What `findIn` found: a bit for each k-mer, from the lowest slot. */
  readonly found: Int32Array;
  readonly #access: CounterAccess;
  readonly #offsets: Uint32Array;
  #packed: DataView = new DataView(new ArrayBuffer(0));

  constructor(access: CounterAccess, { memory: { buffer }, workspace }: KernelSetup) {
    this.#access = access;
    this.slots = new Float64Array(buffer, workspace + LIST_SLOTS, LIST_STRIPS);
    this.kmers = new Int32Array(buffer, workspace + LIST_KMERS, LIST_STRIPS);
    this.owners = new Int32Array(buffer, workspace + LIST_OWNERS, LIST_STRIPS);
    this.words = new Int32Array(buffer, workspace + LIST_WORDS, 2 * LIST_STRIPS);
    this.found = new Int32Array(buffer, workspace + LIST_FOUND, LIST_STRIPS);
    this.#offsets = new Uint32Array(buffer, workspace + LIST_OFFSETS, LIST_STRIPS);
  }

  /** Takes the step for all of a batch. */
  apply({ name, slots: { from, to }, state }: StripStep, { packed, table, marks }: Listable): void {
    const step = steps.get(name) as Step<unknown>;
    const { kernels } = this.#access;
    const listNext = (): number =>
      kernels.listStrips(packed.byteOffset, table.byteOffset, marks.length, from, to);
    this.marks = marks;
    this.#packed = new DataView(packed.buffer, packed.byteOffset, packed.length);
    kernels.startStripList();
    while ((this.count = listNext())) step(this, state);
  }

  /** The same for only the fragments with these numbers, in rising order. The others lose their strips. */
  applyToSome(step: StripStep, batch: Listable, fragments: Uint32Array): void {
    if (!fragments.length) return;
    const rows = (fragment: number): number => 2 * fragment * ROW_WORDS;
    let first = 0;
    for (const fragment of fragments) {
      batch.table.fill(0, rows(first), rows(fragment));
      first = fragment + 1;
    }
    batch.table.fill(0, rows(first));
    this.apply(step, batch);
  }

  maskOf(strip: number): number {
    return (1 << this.kmers[strip]) - 1;
  }

  /** Gets the 64 bits from each slot's element on, where 2 to the power `shift` slots share one. */
  fetch(array: BySlot, shift: number, count: number = this.count): void {
    this.#access.fetchListed(array, count, shift);
  }

  findIn(set: BitSet): void {
    this.fetch(set, WORD_SHIFT);
    this.#access.kernels.findFetched(this.count);
  }

  /** Gives a strip, as it is stored, another lowest slot. */
  move(strip: number, slot: number): void {
    const at = this.#offsets[strip];
    const shape = this.#packed.getUint8(at) & SHAPE_BITS;
    this.#packed.setInt32(at, slot << STRIP_SLOT_SHIFT | shape, true);
    this.#packed.setUint16(at + 4, slot / STRIP_HIGH_UNIT, true);
  }
}

/** Puts the k-mers into a set. */
export const addKmers: (slots: Span, set: BitSet) => StripStep = defineStripStep(
  "add k-mers",
  (strips, set) => {
    const { slots, found, count } = strips;
    strips.findIn(set);
    for (let at = 0; at < count; at++) {
      const missing = found[at] ^ strips.maskOf(at);
      if (!missing) continue;
      const word = wordOf(slots[at]);
      const bit = slots[at] & WORD_BITS - 1;
      Atomics.or(set, word, missing << bit);
      if (bit + strips.kmers[at] > WORD_BITS) {
        Atomics.or(set, word + 1, missing >>> WORD_BITS - bit);
      }
    }
  },
);
