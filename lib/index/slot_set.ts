// A set of k-mers: a bit for each slot, in shared memory.
import { type ArraySpec, arraySpec, scaled, type Span } from "../runtime/memory/arrays.ts";

export type SlotSet = Uint8Array;

export function slotSetSpec(slots: Span): ArraySpec<SlotSet> {
  return arraySpec(Uint8Array, scaled(slots, 1 / 8));
}

/** Slots may pass 2^32, so they are not shifted. */
export function hasSlot(set: SlotSet, slot: number): boolean {
  return (set[Math.floor(slot / 8)] >> (slot & 7) & 1) === 1;
}

/** Only for the thread that sweeps this slot. */
export function addSlot(set: SlotSet, slot: number): void {
  set[Math.floor(slot / 8)] |= 1 << (slot & 7);
}
