import type { Slots, tableArrays } from "../../index/slots.ts";
import type { Kernels } from "../../kmer/kernels.ts";
import type { Mark } from "./marks.ts";

/**
 * What a rule sees of a read or a pair. One object is moved along a batch, so a rule must not
 * keep it. The first mate's k-mers are `slots[start]` up to `middle`, the second's up to `end`.
 */
export class Fragment {
  /** Its number in the input, from 0. */
  id = 0;
  mark: Mark = 0;
  start = 0;
  middle = 0;
  /** A survey may move the slots that still matter to the front, and lower this. */
  end = 0;
  /** A number that a survey passes on to the decision. */
  note = 0;
  #first = 0;
  readonly #kernels: Kernels;
  readonly #packed: Uint8Array;
  readonly #table: ReturnType<typeof tableArrays>;

  constructor(
    kernels: Kernels,
    packed: Uint8Array,
    table: ReturnType<typeof tableArrays>,
    readonly slots: Slots,
  ) {
    this.#kernels = kernels;
    this.#packed = packed;
    this.#table = table;
  }

  moveTo(index: number, id: number, mark: Mark): void {
    const { found } = this.#table;
    this.#first = 2 * index;
    this.id = id;
    this.mark = mark;
    this.start = found[2 * index];
    this.middle = found[2 * index + 1];
    this.end = found[2 * index + 2];
  }

  get mates(): number {
    const { offsets } = this.#table;
    return offsets[this.#first + 1] === offsets[this.#first + 2] ? 1 : 2;
  }

  /** How many k-mers a mate has, including any that this pass leaves out of `slots`. */
  kmersOf(mate: number): number {
    const { starts } = this.#table;
    return starts[this.#first + mate + 1] - starts[this.#first + mate];
  }

  get kmers(): number {
    return this.kmersOf(0) + this.kmersOf(1);
  }

  startOf(mate: number): number {
    return mate ? this.middle : this.start;
  }

  endOf(mate: number): number {
    return mate ? this.end : this.middle;
  }

  bases(mate: number): number {
    return this.#table.lengths[this.#first + mate];
  }

  /** Where a mate's packed read starts in the heap; mate 2 gives where the fragment ends. */
  address(mate: number): number {
    return this.#packed.byteOffset + this.#table.offsets[this.#first + mate];
  }

  qualitySum(): number {
    const first = this.#kernels.qualitySum(this.address(0));
    return this.mates === 1 ? first : first + this.#kernels.qualitySum(this.address(1));
  }

  /** A bit for each of a mate's k-mers, from the lowest, set if it is doubtful. Undefined if none is. */
  doubts(mate: number): Uint8Array | undefined {
    const offset = this.#kernels.doubtsOffset(this.address(mate));
    if (offset) return this.#packed.subarray(this.#table.offsets[this.#first + mate] + offset);
  }

  /** How long a mate may be without holding the whole of its k-mer `number`. */
  basesBeforeKmer(mate: number, number: number): number {
    return this.#kernels.basesBeforeKmer(this.address(mate), number);
  }
}
