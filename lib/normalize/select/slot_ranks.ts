// A set of slots that numbers its members anew, in their order.
import { LIST_STRIPS } from "../../kmer/layout.ts";
import { arraySpec, type ArraySpecs, scaled, type Span } from "../../runtime/memory/arrays.ts";
import { type BitSet, bitSetSpec, countBits, WORD_BITS } from "../../runtime/memory/bits.ts";
import type { Run } from "../../runtime/run.ts";
import { defineSweep, sweep } from "../../runtime/threads/sweep.ts";

export interface SlotRanks {
  members: BitSet;
  /** For each word, how many members of its block come before it. */
  inBlock: Uint16Array;
  /** For each block, the number of its first member. */
  firstOfBlock: Float64Array;
}

const BLOCK_WORDS = 2 ** 16 / WORD_BITS;

const ranksInBlock = new Uint16Array(LIST_STRIPS);

function blocksOf(slots: Span): Span {
  return scaled(bitSetSpec(slots), 1 / BLOCK_WORDS);
}

export function slotRanksSpecs(slots: Span): ArraySpecs<SlotRanks> {
  const words = scaled(blocksOf(slots), BLOCK_WORDS);
  return {
    members: arraySpec(Int32Array, words),
    inBlock: arraySpec(Uint16Array, words),
    firstOfBlock: arraySpec(Float64Array, blocksOf(slots)),
  };
}

const countMembers = defineSweep(
  "rank slots",
  ({ members, inBlock, firstOfBlock }: SlotRanks, from, to) => {
    for (let block = from; block < to; block++) {
      let count = 0;
      for (let word = block * BLOCK_WORDS; word < (block + 1) * BLOCK_WORDS; word++) {
        inBlock[word] = count;
        count += countBits(members[word]);
      }
      firstOfBlock[block] = count;
    }
  },
);

/** Once all members are in the set. They are numbered from the first slot on. */
export async function rankMembers(run: Run, slots: Span, ranks: SlotRanks): Promise<void> {
  const blocks = blocksOf(slots);
  const size = Math.ceil(run.tuning.sliceItems / BLOCK_WORDS);
  await sweep(run, blocks, countMembers(ranks), size);
  for (let block = blocks.from, next = slots.from; block < blocks.to; block++) {
    const count = ranks.firstOfBlock[block];
    ranks.firstOfBlock[block] = next;
    next += count;
  }
}

/** Makes each of these slots the number of the first member from it on. */
export function rankEach(
  { members, inBlock, firstOfBlock }: SlotRanks,
  slots: Float64Array,
  count: number,
): void {
  // A loop that only loads has more cache misses in flight.
  for (let at = 0; at < count; at++) ranksInBlock[at] = inBlock[Math.floor(slots[at] / WORD_BITS)];
  for (let at = 0; at < count; at++) {
    const word = Math.floor(slots[at] / WORD_BITS);
    const below = countBits(members[word] & ~(-1 << slots[at]));
    slots[at] = firstOfBlock[Math.floor(word / BLOCK_WORDS)] + ranksInBlock[at] + below;
  }
}
