// What the correction of one read asks about the solid k-mers. A lookup waits for memory several times, so
// many reads ask before any is answered, and their waits overlap.
import { abundanceAt } from "../../index/abundances.ts";
import type { Lookups } from "../../index/lookups.ts";
import { ABSENT, BASES } from "../../kmer/layout.ts";
import { hasBit, wordOf } from "../../runtime/memory/bits.ts";
import type { Bases } from "./bases.ts";
import type { SharedSolid } from "./solid.ts";

/** Some k-mers are asked about together, and their answers then go by number. */
export class Questions {
  /** It is set whenever a k-mer that is asked about is solid, but in no kept read. */
  hasMetLacking = false;
  /** Where the answer with the number 0 is, and the step to the next. */
  #first = 0;
  #step = 1;
  #count = 0;

  constructor(readonly solid: SharedSolid, readonly lookups: Lookups, readonly k: number) {}

  /** So many k-mers of a read, from one place on, in the direction of `step`. */
  ask(bases: Bases, place: number, count: number, step: number): void {
    const { lookups } = this;
    const back = step > 0 ? 0 : count - 1;
    this.#first = lookups.kmers + back;
    this.#step = step;
    this.#count = count;
    bases.copy(place - back, count + this.k - 1, lookups.asked, lookups.ask(count));
  }

  /** The k-mers that a place would have with some other bases at one letter, a bit for each, from the lowest. */
  askVariants(bases: Bases, place: number, letter: number, variants: number): void {
    const { lookups } = this;
    const own = bases.at(letter);
    this.#first = lookups.kmers;
    this.#step = 1;
    for (let base = 0; base < BASES; base++) {
      if (!(variants >> base & 1)) continue;
      bases.set(letter, base);
      bases.copy(place, this.k, lookups.asked, lookups.ask(1));
    }
    bases.set(letter, own);
  }

  #slotOf(number: number): number {
    return this.lookups.slots[this.#first + this.#step * number];
  }

  isSolid(number: number): boolean {
    const slot = this.#slotOf(number);
    if (slot === ABSENT) return false;
    const { lacking } = this.solid;
    if (lacking && hasBit(lacking, slot)) this.hasMetLacking = true;
    return true;
  }

  /** After `ask`: how many are, from the first on. */
  solidInARow(): number {
    let number = 0;
    while (number < this.#count && this.isSolid(number)) number++;
    return number;
  }

  /** It is 0 for a k-mer that is not solid. */
  abundanceOf(number: number): number {
    const slot = this.#slotOf(number);
    return slot === ABSENT ? 0 : abundanceAt(this.solid.abundances, slot);
  }

  /** For one that an edit has made. Of all threads, only the first hears that no kept read had it. */
  bringBack(number: number): boolean {
    const slot = this.#slotOf(number);
    return (Atomics.and(this.solid.lacking!, wordOf(slot), ~(1 << slot)) >> slot & 1) === 1;
  }
}
