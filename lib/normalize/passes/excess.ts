import type { Budget } from "../../runtime/memory/budget.ts";

const BYTES_PER_MAP_ENTRY = 64;

/** What is counted beyond the range of a slot's counter. Only repeats get here. */
export class Excess {
  readonly #bySlot = new Map<number, number>();

  constructor(readonly budget: Budget) {}

  of(slot: number): number {
    return this.#bySlot.get(slot) ?? 0;
  }

  add(slot: number, amount: number): void {
    const before = this.#bySlot.get(slot);
    this.#bySlot.set(slot, (before ?? 0) + amount);
    if (before === undefined) {
      this.budget.reserve("the counts of repeats", this.#bySlot.size * BYTES_PER_MAP_ENTRY);
    }
  }
}
