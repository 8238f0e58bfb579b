// What is counted beyond the range of a slot's counter. Only repeats get here.
import { arraySpec } from "../../runtime/memory/arrays.ts";
import type { Heap } from "../../runtime/memory/heap.ts";

const FIRST_PAIRS = 64;
const MAX_LOAD = 0.7;

export class Excess implements Disposable {
  /** Pairs of a slot plus 1 and its amount, with linear probing. */
  #table: Float64Array = new Float64Array(2 * FIRST_PAIRS);
  #scope = new DisposableStack();
  #used = 0;

  constructor(readonly heap: Heap) {}

  /** The pair of this slot, or the free one where it belongs. */
  #find(slot: number): number {
    const table = this.#table;
    let at = 2 * Math.floor((Math.imul(slot, 0x9e3779b1) >>> 0) * table.length / 2 ** 33);
    while (table[at] && table[at] !== slot + 1) at = (at + 2) % table.length;
    return at;
  }

  of(slot: number): number {
    return this.#table[this.#find(slot) + 1];
  }

  add(slot: number, amount: number): void {
    const at = this.#find(slot);
    if (!this.#table[at]) this.#used++;
    this.#table[at] = slot + 1;
    this.#table[at + 1] += amount;
    if (2 * this.#used > MAX_LOAD * this.#table.length) this.#grow();
  }

  #grow(): void {
    const old = this.#table;
    using _oldScope = this.#scope;
    this.#scope = new DisposableStack();
    const spec = arraySpec(Float64Array, 2 * old.length);
    this.#table = this.heap.array(this.#scope, spec, "the counts of repeats").array.fill(0);
    this.#used = 0;
    for (let at = 0; at < old.length; at += 2) if (old[at]) this.add(old[at] - 1, old[at + 1]);
  }

  [Symbol.dispose](): void {
    this.#scope.dispose();
  }
}
