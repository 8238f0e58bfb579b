// khmer's countgraph: a Count-Min sketch of bytes, in tables whose sizes are primes. A k-mer's cell in
// each is the remainder of its number, which is the lesser of its two strands' read in base 4.
import { setValue, valueAt } from "../../../../runtime/memory/far_index.ts";
import type { Letters } from "../../../../normalize/passes/letters.ts";

export const MAX_K = 32;
export const MAX_CELL = 255;
/** Remainders are exact up to here. */
export const MAX_TABLE_CELLS: number = 2 ** 36;

export interface Countgraph {
  k: number;
  tables: Uint8Array[];
}

/** From the codes of packed reads, A C T G, to khmer's, A T C G. */
const DIGITS = [0, 2, 1, 3];
const COMPLEMENT = 1;

function remainder(value: number, divisor: number): number {
  const rest = value - Math.floor(value / divisor) * divisor;
  return rest < 0 ? rest + divisor : rest;
}

/** Walks along a read that has only bases. A k-mer's number has two words. */
export class KmerCursor {
  high = 0;
  low = 0;
  #letters: Letters | undefined;
  #next = 0;
  readonly #forward = new Int32Array(2);
  readonly #reverse = new Int32Array(2);
  readonly #masks: number[];

  constructor(readonly graph: Countgraph) {
    this.#masks = [graph.k, graph.k - 16].map((bases) => 4 ** Math.max(0, Math.min(16, bases)) - 1);
  }

  /** Leaves it before the first k-mer. */
  start(letters: Letters): void {
    this.#letters = letters;
    this.#next = 0;
    this.#reverse.fill(0);
    while (this.#next < this.graph.k - 1) this.advance();
  }

  advance(): void {
    const { packed, basesAt } = this.#letters!;
    const [forward, reverse, at] = [this.#forward, this.#reverse, this.#next++];
    const digit = DIGITS[packed[basesAt + (at >> 2)] >> 2 * (at & 3) & 3];
    forward[1] = (forward[1] << 2 | forward[0] >>> 30) & this.#masks[1];
    forward[0] = (forward[0] << 2 | digit) & this.#masks[0];
    reverse[0] = reverse[0] >>> 2 | reverse[1] << 30;
    reverse[1] >>>= 2;
    const first = this.graph.k - 1;
    reverse[first >> 4] |= (digit ^ COMPLEMENT) << 2 * (first & 15);
    const isForward = forward[1] === reverse[1]
      ? forward[0] >>> 0 < reverse[0] >>> 0
      : forward[1] >>> 0 < reverse[1] >>> 0;
    const lesser = isForward ? forward : reverse;
    this.low = lesser[0] >>> 0;
    this.high = lesser[1] >>> 0;
  }

  /** Sixteen bits at a time, so that doubles hold each step. */
  #cellIn({ length }: Uint8Array): number {
    const upper = remainder(this.high * 0x10000 + (this.low >>> 16), length);
    return remainder(upper * 0x10000 + (this.low & 0xffff), length);
  }

  count(): number {
    let least = MAX_CELL;
    for (const table of this.graph.tables) {
      least = Math.min(least, valueAt(table, this.#cellIn(table)));
    }
    return least;
  }

  /** Returns false if all its cells were full. */
  add(): boolean {
    let hadRoom = false;
    for (const table of this.graph.tables) {
      const cell = this.#cellIn(table);
      const count = valueAt(table, cell);
      if (count === MAX_CELL) continue;
      setValue(table, cell, count + 1);
      hadRoom = true;
    }
    return hadRoom;
  }
}

function isOddPrime(odd: number): boolean {
  for (let factor = 3; factor * factor <= odd; factor += 2) if (odd % factor === 0) return false;
  return true;
}

/** As khmer chooses them: the highest odd primes below a size. There may be too few. */
export function tableSizes(below: number, tables: number): number[] {
  const sizes: number[] = [];
  for (let size = 2 * Math.floor(below / 2) - 1; size > 1 && sizes.length < tables; size -= 2) {
    if (isOddPrime(size)) sizes.push(size);
  }
  return sizes;
}
