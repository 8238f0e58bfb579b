// A read's bases, in a form in which they can be edited, and copied for a lookup.
import { BASES_PER_WORD } from "../../kmer/layout.ts";
import { bitsFrom } from "../../runtime/memory/bits.ts";
import { regrown } from "../../runtime/memory/regrow.ts";
import type { Letters } from "../passes/letters.ts";

export class Bases {
  /** The first base of each is in its lowest bits. */
  #words = new Int32Array(0);

  load({ packed, basesAt, length }: Letters): void {
    const count = length + 15 >> 4;
    if (this.#words.length <= count) this.#words = regrown(this.#words, 2 * count + 1);
    const words = this.#words;
    for (let at = 0, from = basesAt; at < count; at++, from += 4) {
      words[at] = packed[from] | packed[from + 1] << 8 | packed[from + 2] << 16 |
        packed[from + 3] << 24;
    }
  }

  at(position: number): number {
    return this.#words[position >> 4] >> 2 * position & 3;
  }

  set(position: number, base: number): void {
    this.#words[position >> 4] ^= (this.at(position) ^ base) << 2 * position;
  }

  /** Copies so many bases from `start` on to the words from `to` on. */
  copy(start: number, count: number, into: Int32Array, to: number): void {
    const words = this.#words;
    for (let at = start >> 4; count > 0; count -= BASES_PER_WORD, at++) {
      into[to++] = bitsFrom(words[at], words[at + 1], 2 * start);
    }
  }
}
