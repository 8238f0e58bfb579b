// A read's bases on both strands, so that any of its k-mers is a few loads away, also after an edit.
import { type KeyList, keyWords } from "../../index/kmer_map.ts";
import type { KmerShape } from "../../kmer/kernels.ts";
import { bitsFrom } from "../../runtime/memory/bits.ts";
import { regrown } from "../../runtime/memory/regrow.ts";
import type { Letters } from "../passes/letters.ts";

/** Codes are those of kmer/kernels/text/pack.ts. */
export const COMPLEMENT = 2;
const COMPLEMENT_ALL = 0xaaaaaaaa | 0;

function reverseComplement(word: number): number {
  word = word >>> 2 & 0x33333333 | (word & 0x33333333) << 2;
  word = word >>> 4 & 0x0f0f0f0f | (word & 0x0f0f0f0f) << 4;
  word = word >>> 8 & 0x00ff00ff | (word & 0x00ff00ff) << 8;
  return (word >>> 16 | word << 16) ^ COMPLEMENT_ALL;
}

export class Strands {
  readonly #k: number;
  readonly #isStranded: boolean;
  readonly #keyWords: number;
  /** For a key's last word. */
  readonly #lastMask: number;
  /** Sixteen bases each, the first in the lowest bits: the read, and then its reverse complement. */
  #words = new Int32Array(0);
  /** The position of the last base of all, which mirrors the first. */
  #last = 0;

  constructor({ k, stranded }: KmerShape) {
    this.#k = k;
    this.#isStranded = stranded;
    this.#keyWords = keyWords(k);
    this.#lastMask = -1 >>> 32 * keyWords(k) - 2 * k | 0;
  }

  load({ packed, basesAt, length }: Letters): void {
    const count = length + 15 >> 4;
    if (this.#words.length <= 2 * count) this.#words = regrown(this.#words, 3 * count + 1);
    const words = this.#words;
    for (let at = 0, from = basesAt; at < count; at++, from += 4) {
      words[at] = packed[from] | packed[from + 1] << 8 | packed[from + 2] << 16 |
        packed[from + 3] << 24;
      words[2 * count - 1 - at] = reverseComplement(words[at]);
    }
    this.#last = 32 * count - 1;
  }

  baseAt(position: number): number {
    return this.#words[position >> 4] >> 2 * position & 3;
  }

  setBase(position: number, base: number): void {
    const change = this.baseAt(position) ^ base;
    const mirrored = this.#last - position;
    this.#words[position >> 4] ^= change << 2 * position;
    this.#words[mirrored >> 4] ^= change << 2 * mirrored;
  }

  /** Sixteen bases. */
  #wordAt(position: number): number {
    const at = position >> 4;
    return bitsFrom(this.#words[at], this.#words[at + 1], 2 * position);
  }

  /** Where the k-mer starts on the strand that the count took: that with the smaller code. */
  #countedStart(start: number): number {
    if (this.#isStranded) return start;
    const mirrored = this.#last + 1 - start - this.#k;
    for (
      let offset = 16 * this.#keyWords - 16, mask = this.#lastMask;
      offset >= 0;
      offset -= 16
    ) {
      const forward = (this.#wordAt(start + offset) & mask) >>> 0;
      const reverse = (this.#wordAt(mirrored + offset) & mask) >>> 0;
      if (forward !== reverse) return start + (mirrored - start) * Number(reverse < forward);
      mask = -1;
    }
    return start;
  }

  isCountedAsItIs(start: number): boolean {
    return this.#countedStart(start) === start;
  }

  /** Adds the k-mer that starts there. */
  listKmer(start: number, list: KeyList): void {
    const counted = this.#countedStart(start);
    const last = this.#keyWords - 1;
    const to = list.count++ * list.stride;
    for (let word = 0; word < last; word++) {
      list.words[to + word] = this.#wordAt(counted + 16 * word);
    }
    list.words[to + last] = this.#wordAt(counted + 16 * last) & this.#lastMask;
  }
}
