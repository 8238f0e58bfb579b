// For the engine's own passes, which need not see whole fragments: a batch's strips, some at a time.
// Short loops over these have many cache misses in flight.
import type { Kernels } from "../../kmer/kernels.ts";
import {
  LIST_KMERS,
  LIST_OFFSETS,
  LIST_OWNERS,
  LIST_SLOTS,
  LIST_STRIPS,
  STRIP_HEAD_BYTES,
  STRIP_HIGH_SHIFT,
} from "../../kmer/layout.ts";
import type { Span } from "../../runtime/memory/arrays.ts";
import { type BitSet, WORD_BITS } from "../../runtime/memory/bits.ts";

/** A step and its state, in a form that can be sent to a worker. */
export interface StripStep {
  name: string;
  /** It sees the strips that may have such a slot. */
  slots: Span;
  state: unknown;
}

type Step<State> = (strips: StripList, state: State) => void;

const steps = new Map<string, Step<never>>();

/** A step runs on any thread. */
export function defineStripStep<State>(
  name: string,
  step: Step<State>,
): (slots: Span, state: State) => StripStep {
  if (steps.has(name)) throw new Error(`Cannot define the step "${name}" twice`);
  steps.set(name, step);
  return (slots, state) => ({ name, slots, state });
}

const SHAPE_BITS = (1 << STRIP_HIGH_SHIFT) - 1;

export class StripList {
  count = 0;
  /** Each one's lowest. */
  readonly slots: Float64Array;
  readonly kmers: Int32Array;
  /** What `findIn` found: a bit for each k-mer, from the lowest slot. */
  readonly found: Int32Array = new Int32Array(LIST_STRIPS);
  readonly #owners: Int32Array;
  readonly #offsets: Uint32Array;
  #ids: Float64Array = new Float64Array();
  #packed: DataView = new DataView(new ArrayBuffer(0));

  constructor(readonly kernels: Kernels, buffer: ArrayBufferLike, workspace: number) {
    this.slots = new Float64Array(buffer, workspace + LIST_SLOTS, LIST_STRIPS);
    this.kmers = new Int32Array(buffer, workspace + LIST_KMERS, LIST_STRIPS);
    this.#owners = new Int32Array(buffer, workspace + LIST_OWNERS, LIST_STRIPS);
    this.#offsets = new Uint32Array(buffer, workspace + LIST_OFFSETS, LIST_STRIPS);
  }

  /** Takes the step for all of a described batch. */
  apply(
    { name, slots: { from, to }, state }: StripStep,
    packed: Uint8Array,
    table: Uint32Array,
    ids: Float64Array,
  ): void {
    const step = steps.get(name) as Step<unknown>;
    this.#ids = ids;
    this.#packed = new DataView(packed.buffer, packed.byteOffset, packed.length);
    this.kernels.startStripList();
    while (
      (this.count = this.kernels.listStrips(
        packed.byteOffset,
        table.byteOffset,
        ids.length,
        from,
        to,
      ))
    ) {
      step(this, state);
    }
  }

  /** That of a strip's fragment. */
  idOf(strip: number): number {
    return this.#ids[this.#owners[strip]];
  }

  maskOf(strip: number): number {
    return (1 << this.kmers[strip]) - 1;
  }

  findIn(set: BitSet): void {
    const { slots, found, count } = this;
    const bytes = new DataView(set.buffer, set.byteOffset, set.byteLength);
    for (let at = 0; at < count; at++) found[at] = bytes.getInt32(Math.floor(slots[at] / 8), true);
    for (let at = 0; at < count; at++) found[at] = found[at] >> (slots[at] & 7) & this.maskOf(at);
  }

  /** Gives a strip, as it is stored, another lowest slot. */
  move(strip: number, slot: number): void {
    const at = this.#offsets[strip];
    const shape = this.#packed.getUint16(at, true) & SHAPE_BITS;
    this.#packed.setUint16(at, Math.floor(slot / 2 ** 32) << STRIP_HIGH_SHIFT | shape, true);
    this.#packed.setInt32(at + STRIP_HEAD_BYTES, slot | 0, true);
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
      const word = Math.floor(slots[at] / WORD_BITS);
      const bit = slots[at] & WORD_BITS - 1;
      Atomics.or(set, word, missing << bit);
      if (bit + strips.kmers[at] > WORD_BITS) {
        Atomics.or(
          set,
          word + 1,
          missing >>> WORD_BITS - bit,
        );
      }
    }
  },
);
