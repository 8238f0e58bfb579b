// One thread's way to the counters of a batch's k-mers, through counters.ts and fetch.ts in lib/kmer/kernels/select.
//
// No WebAssembly memory can exceed 16 GiB, but the counters of a large plant or of a deep metagenome do. So the
// kernels get copies from such an array, which is slower. That is also the way under a ulimit, which may leave
// no address space for another memory.
import {
  type CounterKernels,
  type Kernels,
  type KernelSetup,
  loadCounterKernels,
  loadKernels,
} from "../../kmer/kernels.ts";
import {
  COPIED,
  COPIED_STRIPS,
  LIST_KMERS,
  LIST_SLOTS,
  LIST_STRIPS,
  LIST_WORDS,
  ROW_STRIPS,
  ROW_STRIPS_END,
  ROW_WORDS,
  STRIP_BYTES,
  STRIP_HIGH_UNIT,
  STRIP_KMERS,
  STRIP_SLOT_SHIFT,
} from "../../kmer/layout.ts";
import type { Counters } from "../../runtime/memory/arrays.ts";
import { type BitSet, WORD_SHIFT } from "../../runtime/memory/bits.ts";
import { inWindow, viewAt, viewsOn, windowAt } from "../../runtime/memory/far_index.ts";
import { memoryOf } from "../../runtime/memory/memories.ts";
import { ASIDE } from "./marks.ts";

/** Where a described batch is. */
export interface BatchAddresses {
  packed: number;
  table: number;
}

/** What to add to each k-mer's counter that is from `from` up to `to`, once for each of its copies. */
export interface Change {
  counters: Counters;
  amount: number;
  from: number;
  to: number;
  /** Hears of each copy whose counter is just below that range. */
  onFloor?(slot: number): void;
}

/** An array with an element for each slot, or for several. */
export type BySlot = Counters | BitSet;

interface Source {
  /** An instance in which the array is open. */
  kernels: CounterKernels;
  /** Above the highest value of a counter. */
  end: number;
  /** Only if the array is too large for any memory that a kernel can see: one for each window on it. */
  views: DataView[] | undefined;
  bytes: number;
  isSet: boolean;
}

export class CounterAccess {
  readonly kernels: Kernels;
  /** What `compare` found: for each mate its k-mers below the range, and those above it. */
  readonly counts: Int32Array;
  /** What `listLow` found. */
  readonly low: { slots: Float64Array; values: Int32Array };
  readonly #setup: KernelSetup;
  readonly #own: DataView;
  readonly #sources = new Map<BySlot, Source>();

  constructor(setup: KernelSetup) {
    const { memory: { buffer }, workspace } = setup;
    this.#setup = setup;
    this.#own = new DataView(buffer);
    this.kernels = loadKernels(setup);
    this.counts = new Int32Array(buffer, workspace, 4);
    this.low = {
      slots: new Float64Array(buffer, workspace + LIST_SLOTS, LIST_STRIPS),
      values: new Int32Array(buffer, workspace + LIST_KMERS, LIST_STRIPS),
    };
  }

  #sourceOf(counters: BySlot): Source {
    return this.#sources.get(counters) ?? this.#open(counters);
  }

  #open(counters: BySlot): Source {
    const { buffer, byteOffset, BYTES_PER_ELEMENT: bytes } = counters;
    const memory = memoryOf(buffer);
    const kernels = loadCounterKernels(this.#setup, memory);
    kernels.openCounters(byteOffset, bytes);
    const views = memory ? undefined : viewsOn(counters);
    const source = {
      kernels,
      end: 2 ** (8 * bytes),
      views,
      bytes,
      isSet: counters instanceof Int32Array,
    };
    this.#sources.set(counters, source);
    return source;
  }

  /** Brings the counters of some fragments into the cache. `list` is the address of their numbers. */
  touch(
    { packed, table, marks }: BatchAddresses & { marks: number },
    counters: BySlot,
    list: number,
    count: number,
  ): void {
    const { kernels, views, isSet } = this.#sourceOf(counters);
    if (!views) {
      kernels.touchCounters(packed, table, marks, ASIDE, list, count, isSet ? WORD_SHIFT : 0);
    }
  }

  /** Writes the counters of a row of the table to `to`, as bytes, and up to STRIP_KMERS more. */
  writeValues(batch: BatchAddresses, counters: BySlot, read: number, to: number): void {
    const source = this.#sourceOf(counters);
    const end = this.#stripsOf(batch, read, ROW_STRIPS_END);
    for (let first = this.#stripsOf(batch, read, ROW_STRIPS); first < end;) {
      const stop = source.views ? this.#copy(source, first, end) : end;
      to = source.isSet
        ? source.kernels.writeBits(to, first, stop, source.views !== undefined)
        : source.kernels.writeValues(to, first, stop, source.views !== undefined);
      first = stop;
    }
  }

  /** For a row of up to LIST_STRIPS k-mers, whose `values` are written: the range of the counters where those are 255. */
  rangeWhereFull(
    batch: BatchAddresses,
    counters: Counters,
    read: number,
    values: number,
    count: number,
  ): number {
    const own = this.#setup.workspace + LIST_SLOTS;
    this.writeValues(batch, counters, read, own);
    return this.kernels.rangeWhereFull(own, count, values);
  }

  /** For such a row: lists the k-mers whose values are at most `limit`, and returns how many there are. */
  listLow(batch: BatchAddresses, read: number, values: number, limit: number): number {
    const first = this.#stripsOf(batch, read, ROW_STRIPS);
    return this.kernels.listLowKmers(
      first,
      this.#stripsOf(batch, read, ROW_STRIPS_END),
      values,
      limit,
    );
  }

  /** Fills LIST_WORDS for the first slots in the list. 2 to the power `shift` slots share an element. */
  fetchListed(array: BySlot, count: number, shift: number): void {
    const { kernels, views, bytes } = this.#sourceOf(array);
    if (!views) return kernels.fetchListed(count, shift);
    const own = this.#own;
    const sharing = 1 << shift;
    for (let at = this.#setup.workspace; count > 0; count--, at += 8) {
      const offset = Math.floor(own.getFloat64(at + LIST_SLOTS, true) / sharing) * bytes;
      const view = viewAt(views, offset);
      own.setBigInt64(at + LIST_WORDS, view.getBigInt64(inWindow(offset), true), true);
    }
  }

  /** `from` must be a value that a counter can have, and `to` above it. */
  compare(
    batch: BatchAddresses,
    counters: Counters,
    fragment: number,
    from: number,
    to: number,
  ): void {
    const source = this.#sourceOf(counters);
    const limit = to < source.end ? to : 0;
    if (source.views) this.#compareCopies(batch, source, fragment, from, limit);
    else source.kernels.compareCounters(batch.packed, batch.table, fragment, from, limit);
  }

  #compareCopies(
    batch: BatchAddresses,
    source: Source,
    fragment: number,
    from: number,
    to: number,
  ): void {
    this.counts.fill(0);
    for (let mate = 0; mate < 2; mate++) {
      const end = this.#stripsOf(batch, 2 * fragment + mate, ROW_STRIPS_END);
      for (let first = this.#stripsOf(batch, 2 * fragment + mate, ROW_STRIPS); first < end;) {
        const stop = this.#copy(source, first, end);
        source.kernels.compareCopied(mate, first, stop, from, to);
        first = stop;
      }
    }
  }

  #stripsOf({ packed, table }: BatchAddresses, read: number, field: number): number {
    return packed + this.#own.getUint32(table + (read * ROW_WORDS + field) * 4, true);
  }

  #lowestSlotOf(strip: number): number {
    const low = this.#own.getUint32(strip, true) >>> STRIP_SLOT_SHIFT;
    return this.#own.getUint16(strip + 4, true) * STRIP_HIGH_UNIT + low;
  }

  /** Returns where the strips that had room end. Once compiled, this makes no BigInt. */
  #copy({ views, bytes, isSet }: Source, first: number, end: number): number {
    const own = this.#own;
    let to = this.#setup.workspace + COPIED;
    end = Math.min(end, first + COPIED_STRIPS * STRIP_BYTES);
    for (let at = first; at < end; at += STRIP_BYTES) {
      const offset = isSet
        ? Math.floor(this.#lowestSlotOf(at) / 8)
        : this.#lowestSlotOf(at) * bytes;
      const view = viewAt(views!, offset);
      let from = inWindow(offset);
      for (let left = isSet ? 1 : bytes; left > 0; left--, to += STRIP_KMERS, from += STRIP_KMERS) {
        own.setBigInt64(to, view.getBigInt64(from, true), true);
        own.setBigInt64(to + 8, view.getBigInt64(from + 8, true), true);
      }
    }
    return end;
  }

  /** For one row of the table. The kernel takes the strips that it can. */
  change(batch: BatchAddresses, read: number, change: Change): void {
    const { counters, amount, from, to, onFloor } = change;
    const { kernels, views, bytes, end: highest } = this.#sourceOf(counters);
    const span = Math.min(to, highest) - from;
    const end = this.#stripsOf(batch, read, ROW_STRIPS_END);
    for (let at = this.#stripsOf(batch, read, ROW_STRIPS); at < end; at += STRIP_BYTES) {
      if (!views && bytes === 1) {
        at = kernels.addToBytes(at, end, amount, from, span, onFloor !== undefined) >>> 0;
      }
      if (at < end) this.#changeStrip(at, change);
    }
  }

  #changeStrip(strip: number, { counters, amount, from, to, onFloor }: Change): void {
    const lowest = this.#lowestSlotOf(strip);
    const window = windowAt(counters, lowest);
    const first = inWindow(lowest);
    const last = first + this.#own.getUint16(strip, true) % STRIP_KMERS;
    for (let at = first; at <= last; at++) {
      const value = window[at];
      window[at] = value + amount * (Number(value >= from) & Number(value < to));
      if (onFloor && value === from - 1) onFloor(lowest + at - first);
    }
  }
}
