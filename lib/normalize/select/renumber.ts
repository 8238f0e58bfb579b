// The last step of narrowing: the fragments that are left get their new slots, and the copies of their
// k-mers in those set aside are counted.
import { LIST_STRIPS } from "../../kmer/layout.ts";
import type { Span } from "../../runtime/memory/arrays.ts";
import { countBits } from "../../runtime/memory/bits.ts";
import { valueAt } from "../../runtime/memory/far_index.ts";
import { UNDECIDED } from "../passes/marks.ts";
import { defineStripStep, type StripList, type StripStep } from "../passes/strips.ts";
import { rankEach, type SlotRanks } from "./slot_ranks.ts";

interface Renumbering {
  ranks: SlotRanks;
  marks: Uint8Array;
  keptCopies: Uint8Array;
  /** Copies are counted up to this. */
  most: number;
}

const EVEN_BYTES = 0x00ff00ff;
const ONE_IN_EVEN_BYTES = 0x00010001;
const ONE_IN_EACH_BYTE = 0x01010101;

// The strips that have a member: each one's number in the list, and the slot of its first.
const numbers = new Int32Array(LIST_STRIPS);
const firstSlots = new Float64Array(LIST_STRIPS);
const touched = new Uint8Array(LIST_STRIPS);

function listMembers({ slots, found, count }: StripList): number {
  let listed = 0;
  for (let at = 0; at < count; at++) {
    numbers[listed] = at;
    firstSlots[listed] = slots[at];
    listed += Number(found[at] !== 0);
  }
  return listed;
}

/** Leaves those of the fragments that are set aside in the list. Returns how many they are. */
function moveStrips(strips: StripList, marks: Uint8Array, count: number): number {
  let aside = 0;
  for (let at = 0; at < count; at++) {
    if (valueAt(marks, strips.idOf(numbers[at])) === UNDECIDED) {
      strips.move(numbers[at], firstSlots[at]);
    } else {
      firstSlots[aside] = firstSlots[at];
      numbers[aside++] = numbers[at];
    }
  }
  return aside;
}

/** On any thread: adds 1 to the bytes of a word that `ones` names, unless they have reached the most. */
function addToBytes(words: Int32Array, at: number, ones: number, most: number): void {
  // With this added, a byte that has reached it carries.
  const gap = (256 - most) * ONE_IN_EVEN_BYTES;
  for (let word = words[at];;) {
    const full = (word & EVEN_BYTES) + gap >> 8 & ONE_IN_EVEN_BYTES |
      (word >> 8 & EVEN_BYTES) + gap & ONE_IN_EVEN_BYTES << 8;
    if (!(ones & ~full)) return;
    const found = Atomics.compareExchange(words, at, word, word + (ones & ~full) | 0);
    if (found === word) return;
    word = found;
  }
}

function addCopies({ found }: StripList, { keptCopies, most }: Renumbering, count: number): void {
  const words = new Int32Array(
    keptCopies.buffer,
    keptCopies.byteOffset,
    Math.ceil(keptCopies.length / 4),
  );
  // Atomic operations wait for one cache miss after another, so plain loads go ahead of them.
  for (let at = 0; at < count; at++) touched[at] = valueAt(keptCopies, firstSlots[at]);
  for (let at = 0; at < count; at++) {
    let word = Math.floor(firstSlots[at] / 4);
    let skipped = firstSlots[at] & 3;
    for (let end = skipped + countBits(found[numbers[at]]); end > 0; end -= 4, skipped = 0) {
      const ones = ONE_IN_EACH_BYTE >> 8 * Math.max(0, 4 - end) & -1 << 8 * skipped;
      addToBytes(words, word++, ones, most);
    }
  }
}

export const renumber: (slots: Span, state: Renumbering) => StripStep = defineStripStep(
  "narrow: renumber",
  (strips, state) => {
    strips.findIn(state.ranks.members);
    const count = listMembers(strips);
    rankEach(state.ranks, firstSlots, count);
    addCopies(strips, state, moveStrips(strips, state.marks, count));
  },
);
