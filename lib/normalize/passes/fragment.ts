import type { Abundances, Slots } from "../../index/abundances.ts";
import { putLargeCounts } from "../../index/large_counts.ts";
import type { Kernels } from "../../kmer/kernels.ts";
import {
  CELL_OVERFLOW,
  ROW_LENGTH,
  ROW_OFFSET,
  ROW_START,
  ROW_STRIPS,
  ROW_WORDS,
} from "../../kmer/layout.ts";
import type { Counters } from "../../runtime/memory/arrays.ts";
import type { BatchAddresses, BySlot, Change, CounterAccess } from "./counter_access.ts";
import { Letters } from "./letters.ts";
import type { Mark } from "./marks.ts";

/**
 * What a rule sees of a read or a pair. One object is moved along a batch, so a rule must not
 * keep it. The first mate's k-mers are `slots[start]` up to `middle`, the second's up to `end`. A
 * "short" mate has no more than LIST_STRIPS k-mers.
 */
export class Fragment {
  /** Its number in the input. */
  id = 0;
  mark: Mark = 0;
  start = 0;
  middle = 0;
  /** A survey may move the slots that still matter to the front, and lower this. */
  end = 0;
  /** A number that a survey passes on to the decision. */
  note = 0;
  /** What `measure` found. */
  lowest = 0;
  highest = 0;
  #row = 0;
  #hasSlots = false;
  readonly #access: CounterAccess;
  readonly #counts: Int32Array;
  readonly #kernels: Kernels;
  readonly #packed: Uint8Array;
  readonly #table: Uint32Array;
  readonly #slots: Slots;
  readonly #values: Uint8Array;
  readonly #letters = new Letters();
  // Typed arrays are slow to tell where they start.
  readonly #batch: BatchAddresses;
  readonly #slotsAt: number;
  readonly #slotBytes: number;
  readonly #valuesAt: number;

  constructor(
    access: CounterAccess,
    packed: Uint8Array,
    table: Uint32Array,
    slots: Slots,
    values: Uint8Array,
  ) {
    this.#access = access;
    this.#counts = access.counts;
    this.#kernels = access.kernels;
    this.#packed = packed;
    this.#table = table;
    this.#slots = slots;
    this.#values = values;
    this.#batch = { packed: packed.byteOffset, table: table.byteOffset };
    this.#slotsAt = slots.byteOffset;
    this.#slotBytes = slots.BYTES_PER_ELEMENT;
    this.#valuesAt = values.byteOffset;
  }

  /** `hasSlots` says that they are there already, from `start` on. */
  moveTo(index: number, id: number, mark: Mark, start: number, hasSlots = false): void {
    this.#row = 2 * index;
    this.#hasSlots = hasSlots;
    this.id = id;
    this.mark = mark;
    this.start = start;
    this.middle = start + this.kmersOf(0);
    this.end = this.middle + this.kmersOf(1);
  }

  /** They are written out when they are first asked for. */
  get slots(): Slots {
    this.writeSlots();
    return this.#slots;
  }

  writeSlots(): void {
    if (this.#hasSlots) return;
    this.#hasSlots = true;
    const to = this.#slotsAt + this.start * this.#slotBytes;
    this.#kernels.writeSlots(
      this.#batch.packed,
      this.#batch.table,
      this.#row >> 1,
      to,
      this.#slotBytes,
    );
  }

  #field(mate: number, field: number): number {
    return this.#table[(this.#row + mate) * ROW_WORDS + field];
  }

  get mates(): number {
    return this.#field(1, ROW_OFFSET) === this.#field(2, ROW_OFFSET) ? 1 : 2;
  }

  kmersOf(mate: number): number {
    return this.#field(mate + 1, ROW_START) - this.#field(mate, ROW_START);
  }

  get kmers(): number {
    return this.#field(2, ROW_START) - this.#field(0, ROW_START);
  }

  startOf(mate: number): number {
    return mate ? this.middle : this.start;
  }

  endOf(mate: number): number {
    return mate ? this.end : this.middle;
  }

  /** Sets all its k-mers' counters beside the range `from` up to `to`, for `below` and `above`. */
  compare(counters: Counters, from: number, to: number = Infinity): this {
    this.#access.compare(this.#batch, counters, this.#row >> 1, from, to);
    return this;
  }

  /** Only a decision may. It needs no `slots`. */
  change(change: Change): void {
    this.#access.change(this.#batch, this.#row, change);
    this.#access.change(this.#batch, this.#row + 1, change);
  }

  /**
   * A mate's counters in its order, each capped at 255. Those of a set are 1 for a member, and else 0. This and
   * `abundances` overwrite the last ones.
   */
  values(counters: BySlot, mate: number): Uint8Array {
    this.#access.writeValues(this.#batch, counters, this.#row + mate, this.#valuesAt);
    return this.#values;
  }

  /** Sets `lowest` and `highest` to those of a mate's `values`. It must have a k-mer. */
  measure(counters: BySlot, mate: number): this {
    this.values(counters, mate);
    return this.#takeRange(this.#kernels.rangeOfBytes(this.#valuesAt, this.kmersOf(mate)));
  }

  /** The same for only those k-mers of a short mate whose last `values` are 255. It leaves those as they are. */
  measureFull(counters: Counters, mate: number): this {
    const [read, count] = [this.#row + mate, this.kmersOf(mate)];
    return this.#takeRange(
      this.#access.rangeWhereFull(this.#batch, counters, read, this.#valuesAt, count),
    );
  }

  #takeRange(range: number): this {
    this.lowest = range & 255;
    this.highest = range >> 8;
    return this;
  }

  /** Lists in `low` the k-mers of a short mate whose last `values` are at most `limit`. Returns how many. */
  listLow(mate: number, limit: number): number {
    return this.#access.listLow(this.#batch, this.#row + mate, this.#valuesAt, limit);
  }

  /**
   * Returns how many of a short mate's last `values` are at most `limit`, and sets `highest` to their highest.
   * `lowest` is that of the others.
   */
  split(mate: number, limit: number): number {
    const found = this.#kernels.splitBytes(this.#valuesAt, this.kmersOf(mate), limit);
    this.#takeRange(found & 0xffff);
    return found >> 16;
  }

  get low(): CounterAccess["low"] {
    return this.#access.low;
  }

  /** Puts the last `values`, which must be this mate's, at the start of an array. */
  copyValues(mate: number, into: Uint8Array | Float64Array): void {
    const values = this.#values;
    for (let at = 0, count = this.kmersOf(mate); at < count; at++) into[at] = values[at];
  }

  /** Of the last `values`, which must be this mate's. Zeros are left out, and it is 0 if all are. */
  quantileOfValues(mate: number, share: number): number {
    return this.#kernels.quantileOfBytes(this.#valuesAt, this.kmersOf(mate), share);
  }

  /** Puts a mate's abundances at the start of an array, and returns the highest. */
  abundances(index: Abundances, mate: number, into: Float64Array): number {
    const count = this.kmersOf(mate);
    if (!count) return 0;
    const { highest } = this.measure(index.cells, mate);
    this.copyValues(mate, into);
    if (highest < CELL_OVERFLOW) return highest;
    const kmers = { slots: this.slots, start: this.startOf(mate), stride: 1, count };
    return putLargeCounts(index, kmers, into);
  }

  belowIn(mate: number): number {
    return this.#counts[2 * mate];
  }

  aboveIn(mate: number): number {
    return this.#counts[2 * mate + 1];
  }

  get below(): number {
    return this.belowIn(0) + this.belowIn(1);
  }

  get above(): number {
    return this.aboveIn(0) + this.aboveIn(1);
  }

  outsideIn(mate: number): number {
    return this.belowIn(mate) + this.aboveIn(mate);
  }

  bases(mate: number): number {
    return this.#field(mate, ROW_LENGTH);
  }

  /** Where a mate's packed read starts in the heap; mate 2 gives where the fragment ends. */
  address(mate: number): number {
    return this.#batch.packed + this.#field(mate, ROW_OFFSET);
  }

  /** Where a mate's strips start in the heap. */
  stripsAddress(mate: number): number {
    return this.#batch.packed + this.#field(mate, ROW_STRIPS);
  }

  qualitySum(): number {
    const first = this.#kernels.qualitySum(this.address(0));
    return this.mates === 1 ? first : first + this.#kernels.qualitySum(this.address(1));
  }

  /** For a mate that is seen whole. Without an object to put them `into`, they last until the next call. */
  letters(mate: number, into: Letters = this.#letters): Letters {
    const start = this.#field(mate, ROW_OFFSET);
    const bases = this.#kernels.basesOffset(this.address(mate));
    const grades = this.#kernels.gradesOffset(this.address(mate));
    return into.moveTo(this.#packed, this.bases(mate), start + bases, grades && start + grades);
  }

  /** A bit for each of a mate's k-mers, from the lowest, set if it is doubtful. Undefined if none is. */
  doubts(mate: number): Uint8Array | undefined {
    const offset = this.#kernels.doubtsOffset(this.address(mate));
    if (offset) return this.#packed.subarray(this.#field(mate, ROW_OFFSET) + offset);
  }

  /** How long a mate may be without holding the whole of its k-mer `number`. */
  basesBeforeKmer(mate: number, number: number): number {
    return this.#kernels.basesBeforeKmer(this.address(mate), number);
  }
}

export function isDoubtful(doubts: Uint8Array | undefined, kmer: number): boolean {
  return doubts !== undefined && (doubts[kmer >> 3] >> (kmer & 7) & 1) === 1;
}
