// One thread's way to the counters of a batch's k-mers, through lib/kmer/kernels/counters.ts.
import { type Kernels, type KernelSetup, loadKernels } from "../../kmer/kernels.ts";
import {
  COPIED,
  COPIED_STRIPS,
  OVERRUN_BYTES,
  ROW_STRIPS,
  ROW_STRIPS_END,
  ROW_WORDS,
  STRIP_BYTES,
  STRIP_HEAD_BYTES,
  STRIP_HIGH_SHIFT,
  STRIP_KMERS,
} from "../../kmer/layout.ts";
import type { Counters } from "../../runtime/memory/arrays.ts";
import { memoryOf } from "../../runtime/memory/bank.ts";

/** Where a described batch is. */
export interface BatchPlace {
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

interface Source {
  /** An instance in which the array is open. */
  kernels: Kernels;
  /** Above the highest value of a counter. */
  end: number;
  /** Only if the array is too large for any memory that a kernel can see. */
  view: DataView | undefined;
  bytes: number;
}

export class CounterAccess {
  readonly kernels: Kernels;
  /** What `compare` found: for each mate its k-mers below the range, and those above it. */
  readonly counts: Int32Array;
  readonly #setup: KernelSetup;
  readonly #own: DataView;
  readonly #sources = new Map<Counters, Source>();

  constructor(setup: KernelSetup) {
    const { memory: { buffer }, workspace } = setup;
    this.#setup = setup;
    this.#own = new DataView(buffer);
    this.kernels = loadKernels(setup);
    this.counts = new Int32Array(buffer, workspace, 4);
  }

  #open(counters: Counters): Source {
    const { buffer, byteOffset, byteLength, BYTES_PER_ELEMENT: bytes } = counters;
    const memory = memoryOf(buffer);
    const kernels = loadKernels(this.#setup, {}, { counters: memory });
    kernels.openCounters(byteOffset, bytes);
    const view = memory ? undefined : new DataView(buffer, byteOffset, byteLength + OVERRUN_BYTES);
    const source = { kernels, end: 2 ** (8 * bytes), view, bytes };
    this.#sources.set(counters, source);
    return source;
  }

  /** Brings the counters of some fragments into the cache. `list` is the address of their numbers. */
  touch({ packed, table }: BatchPlace, counters: Counters, list: number, count: number): void {
    const { kernels, view } = this.#sources.get(counters) ?? this.#open(counters);
    if (!view) kernels.touchCounters(packed, table, list, count);
  }

  /** The same for one row of the table. */
  touchRead({ packed, table }: BatchPlace, counters: Counters, read: number): void {
    const { kernels, view } = this.#sources.get(counters) ?? this.#open(counters);
    if (!view) kernels.touchRead(packed, table, read);
  }

  /** `from` must be a value that a counter can have, and `to` above it. */
  compare(place: BatchPlace, counters: Counters, fragment: number, from: number, to: number): void {
    const source = this.#sources.get(counters) ?? this.#open(counters);
    const limit = to < source.end ? to : 0;
    if (source.view) this.#compareCopies(place, source, fragment, from, limit);
    else source.kernels.compareCounters(place.packed, place.table, fragment, from, limit);
  }

  #compareCopies(
    place: BatchPlace,
    source: Source,
    fragment: number,
    from: number,
    to: number,
  ): void {
    this.counts.fill(0);
    for (let mate = 0; mate < 2; mate++) {
      const end = this.#stripsOf(place, 2 * fragment + mate, ROW_STRIPS_END);
      for (let first = this.#stripsOf(place, 2 * fragment + mate, ROW_STRIPS); first < end;) {
        const stop = Math.min(end, first + COPIED_STRIPS * STRIP_BYTES);
        this.#copy(source, first, stop);
        source.kernels.compareCopied(mate, first, first = stop, from, to);
      }
    }
  }

  #stripsOf({ packed, table }: BatchPlace, read: number, field: number): number {
    return packed + this.#own.getUint32(table + (read * ROW_WORDS + field) * 4, true);
  }

  #lowestSlotOf(strip: number): number {
    const high = this.#own.getUint16(strip, true) >> STRIP_HIGH_SHIFT;
    return high * 2 ** 32 + this.#own.getUint32(strip + STRIP_HEAD_BYTES, true);
  }

  #copy({ view, bytes }: Source, first: number, end: number): void {
    const own = this.#own;
    let to = this.#setup.workspace + COPIED;
    for (let at = first; at < end; at += STRIP_BYTES) {
      let from = this.#lowestSlotOf(at) * bytes;
      for (const last = to + STRIP_KMERS * bytes; to < last; to += 4, from += 4) {
        own.setInt32(to, view!.getInt32(from, true), true);
      }
    }
  }

  /** For one row of the table. The kernel takes the strips that it can. */
  change(place: BatchPlace, read: number, change: Change): void {
    const { counters, amount, from, to, onFloor } = change;
    const { kernels, view, bytes, end: highest } = this.#sources.get(counters) ??
      this.#open(counters);
    const span = Math.min(to, highest) - from;
    const end = this.#stripsOf(place, read, ROW_STRIPS_END);
    for (let at = this.#stripsOf(place, read, ROW_STRIPS); at < end; at += STRIP_BYTES) {
      if (!view && bytes === 1) {
        at = kernels.addToBytes(at, end, amount, from, span, onFloor !== undefined) >>> 0;
      }
      if (at < end) this.#changeStrip(at, change);
    }
  }

  #changeStrip(strip: number, { counters, amount, from, to, onFloor }: Change): void {
    const lowest = this.#lowestSlotOf(strip);
    const last = lowest + this.#own.getUint16(strip, true) % STRIP_KMERS;
    for (let slot = lowest; slot <= last; slot++) {
      const value = counters[slot];
      counters[slot] = value + amount * (Number(value >= from) & Number(value < to));
      if (onFloor && value === from - 1) onFloor(slot);
    }
  }
}
