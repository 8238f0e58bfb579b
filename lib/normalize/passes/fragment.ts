import type { Slots } from "../../index/lookups.ts";
import type { Kernels } from "../../kmer/kernels.ts";
import { ROW_LENGTH, ROW_OFFSET, ROW_START, ROW_WORDS } from "../../kmer/layout.ts";
import type { Counters, Span } from "../../runtime/memory/arrays.ts";
import type { Mark } from "./marks.ts";

/** A batch's table has a row for each mate of each fragment, and one more. */
export function tableWords(fragments: number): number {
  return (2 * fragments + 1) * ROW_WORDS;
}

/** How many k-mers of a batch come before a row's. */
export function kmersBefore(table: Uint32Array, row: number): number {
  return table[row * ROW_WORDS + ROW_START];
}

/**
 * What a rule sees of a read or a pair. One object is moved along a batch, so a rule must not
 * keep it. The first mate's k-mers are `slots[start]` up to `middle`, the second's up to `end`.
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
  /** In a pass over the input's batches. */
  serial = 0;
  /** For each mate, what `countBelow` found. */
  readonly below: number[] = [0, 0];
  #row = 0;
  readonly #kernels: Kernels;
  readonly #packed: Uint8Array;
  readonly #table: Uint32Array;

  constructor(kernels: Kernels, packed: Uint8Array, table: Uint32Array, readonly slots: Slots) {
    this.#kernels = kernels;
    this.#packed = packed;
    this.#table = table;
  }

  moveTo(index: number, id: number, mark: Mark, start: number): void {
    this.#row = 2 * index;
    this.id = id;
    this.mark = mark;
    this.start = start;
    this.middle = start + this.kmersOf(0);
    this.end = this.middle + this.kmersOf(1);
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

  /** Whether any k-mer's counter lies outside the span: in one mate, or in either. */
  hasOutside(counters: Counters, { from, to }: Span, mate?: number): boolean {
    const { slots } = this;
    for (let at = this.startOf(mate ?? 0), end = this.endOf(mate ?? 1); at < end; at++) {
      const counter = counters[slots[at]];
      if (counter < from || counter >= to) return true;
    }
    return false;
  }

  countBelow(counters: Counters, limit: number): this {
    const { slots } = this;
    for (let mate = 0; mate < 2; mate++) {
      let below = 0;
      for (let at = this.startOf(mate), end = this.endOf(mate); at < end; at++) {
        below += Number(counters[slots[at]] < limit);
      }
      this.below[mate] = below;
    }
    return this;
  }

  bases(mate: number): number {
    return this.#field(mate, ROW_LENGTH);
  }

  /** Where a mate's packed read starts in the heap; mate 2 gives where the fragment ends. */
  address(mate: number): number {
    return this.#packed.byteOffset + this.#field(mate, ROW_OFFSET);
  }

  qualitySum(): number {
    const first = this.#kernels.qualitySum(this.address(0));
    return this.mates === 1 ? first : first + this.#kernels.qualitySum(this.address(1));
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
