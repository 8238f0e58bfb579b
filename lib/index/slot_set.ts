// A set of k-mers: a bit for each slot, in shared memory. Any thread may add to it.

export type SlotSet = Int32Array;

const WORD_BITS = 32;

export function slotSetLength(slots: number): number {
  return Math.ceil(slots / WORD_BITS);
}

// Slots may pass 2^32, so they are divided and not shifted. A shift takes its count modulo 32.

export function hasSlot(set: SlotSet, slot: number): boolean {
  return (set[slot / WORD_BITS | 0] & 1 << slot) !== 0;
}

export function addSlot(set: SlotSet, slot: number): void {
  if (!hasSlot(set, slot)) Atomics.or(set, slot / WORD_BITS | 0, 1 << slot);
}

export function countSlots(set: SlotSet): number {
  let count = 0;
  for (let word of set) for (; word; word &= word - 1) count++;
  return count;
}
