// A set of k-mers: a bit for each slot, in shared memory. Any thread may add to it. It also serves
// for fragments, by id.
import type { Slots } from "./slots.ts";

export type SlotSet = Int32Array;

const WORD_BITS = 32;

export function slotSetLength(slots: number): number {
  return Math.ceil(slots / WORD_BITS);
}

/** Slots may pass 2^32, so they are not shifted. A shift takes its count modulo 32. */
function wordOf(slot: number): number {
  return slot * (1 / WORD_BITS) | 0;
}

export function hasSlot(set: SlotSet, slot: number): boolean {
  return (set[wordOf(slot)] >> slot & 1) === 1;
}

export function addSlot(set: SlotSet, slot: number): void {
  if (!hasSlot(set, slot)) Atomics.or(set, wordOf(slot), 1 << slot);
}

export function addSlots(set: SlotSet, slots: Slots, start: number, end: number): void {
  // Most are there already, and a loop without branches finds that soonest.
  let hasAll = 1;
  for (let at = start; at < end; at++) hasAll &= set[wordOf(slots[at])] >> slots[at];
  if (hasAll) return;
  for (let at = start; at < end; at++) addSlot(set, slots[at]);
}

export function countSlots(set: SlotSet): number {
  let count = 0;
  for (let word of set) for (; word; word &= word - 1) count++;
  return count;
}
