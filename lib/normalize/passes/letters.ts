// A packed read's bases, and the grades of its letters. kmer/kernels/text/packed.ts draws them.
import { GRADE_NO_BASE } from "../../kmer/layout.ts";
import { countBits } from "../../runtime/memory/bits.ts";

/** One object is moved along a batch. It knows only the grades that the run's `reading` asked for. */
export class Letters {
  packed: Uint8Array = new Uint8Array();
  length = 0;
  /** In `packed`. */
  basesAt = 0;
  #grades = 0;
  #bitsAt = 0;

  /** `gradesAt` is 0 for a read without any. */
  moveTo(packed: Uint8Array, length: number, basesAt: number, gradesAt: number): this {
    this.packed = packed;
    this.length = length;
    this.basesAt = basesAt;
    this.#grades = gradesAt && this.packed[gradesAt];
    this.#bitsAt = gradesAt + 1;
    return this;
  }

  baseAt(letter: number): number {
    return this.packed[this.basesAt + (letter >> 2)] >> 2 * (letter & 3) & 3;
  }

  hasAny(grade: number): boolean {
    return (this.#grades & grade) !== 0;
  }

  has(grade: number, letter: number): boolean {
    if (!this.hasAny(grade)) return false;
    const bits = this.#bitsAt + countBits(this.#grades & grade - 1) * (this.length + 7 >> 3);
    return (this.packed[bits + (letter >> 3)] >> (letter & 7) & 1) === 1;
  }

  /** Where the k-mer starts that follows the one at `start`, or with -1 the first. There must be one. */
  kmerAfter(start: number, k: number): number {
    let next = start + 1;
    for (let letter = next && start + k; letter < next + k; letter++) {
      if (this.has(GRADE_NO_BASE, letter)) next = letter + 1;
    }
    return next;
  }
}
