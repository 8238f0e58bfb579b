// The last step of narrowing: the fragments that are left get their new slots, and the copies of their
// k-mers in those set aside are counted.
import { LIST_STRIPS } from "../../kmer/layout.ts";
import type { Span } from "../../runtime/memory/arrays.ts";
import { countBits } from "../../runtime/memory/bits.ts";
import { UNDECIDED } from "../passes/marks.ts";
import { defineStripStep, type StripList, type StripStep } from "../passes/strips.ts";
import { rankEach, type SlotRanks } from "./slot_ranks.ts";

interface Renumbering {
  ranks: SlotRanks;
  keptCopies: Uint8Array;
  /** Copies are counted up to this. */
  most: number;
}

const EVEN_BYTES = 0x00ff00ff;
const ONE_IN_EVEN_BYTES = 0x00010001;
const ONE_IN_EACH_BYTE = 0x01010101;

// The strips that have a member move to the front of the list's slots. Each one's first place in the list,
// and the members of its word that come before it:
const numbers = new Int32Array(LIST_STRIPS);
const earlier = new Int32Array(LIST_STRIPS);

function listMembers({ slots, words, found, count }: StripList): number {
  let listed = 0;
  for (let at = 0; at < count; at++) {
    numbers[listed] = at;
    earlier[listed] = words[2 * at] & ~(-1 << slots[at]);
    slots[listed] = slots[at];
    listed += Number(found[at] !== 0);
  }
  return listed;
}

/** Leaves those of the fragments that are set aside in the list. Returns how many they are. */
function moveStrips(strips: StripList, count: number): number {
  const { slots, owners, marks } = strips;
  let aside = 0;
  for (let at = 0; at < count; at++) {
    if (marks[owners[numbers[at]]] === UNDECIDED) strips.move(numbers[at], slots[at]);
    else {
      slots[aside] = slots[at];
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

function addCopies(strips: StripList, { keptCopies, most }: Renumbering, count: number): void {
  const { slots, found } = strips;
  const words = new Int32Array(
    keptCopies.buffer,
    keptCopies.byteOffset,
    Math.ceil(keptCopies.length / 4),
  );
  // Atomic operations wait for one cache miss after another, so plain loads go ahead of them.
  strips.fetch(keptCopies, 0, count);
  for (let at = 0; at < count; at++) {
    let word = Math.floor(slots[at] / 4);
    let skipped = slots[at] & 3;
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
    rankEach(state.ranks, strips, earlier, count);
    addCopies(strips, state, moveStrips(strips, count));
  },
);
