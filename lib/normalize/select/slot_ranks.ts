// A set of slots that numbers its members anew, in their order.
import { arraySpec, type ArraySpecs, scaled, type Span } from "../../runtime/memory/arrays.ts";
import {
  type BitSet,
  bitSetSpec,
  countBits,
  WORD_BITS,
  WORD_SHIFT,
} from "../../runtime/memory/bits.ts";
import type { Engine } from "../../runtime/run.ts";
import { defineSweep, sweep } from "../../runtime/threads/sweep.ts";
import type { StripList } from "../passes/strips.ts";

export interface SlotRanks {
  members: BitSet;
  /** For each word, how many members of its block come before it. */
  inBlock: Uint16Array;
  /** For each block, the number of its first member. */
  firstOfBlock: Float64Array;
}

const BLOCK_SLOTS = 2 ** 16;
const BLOCK_WORDS = BLOCK_SLOTS / WORD_BITS;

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
export async function rankMembers(run: Engine, slots: Span, ranks: SlotRanks): Promise<void> {
  const blocks = blocksOf(slots);
  const size = Math.ceil(run.tuning.sliceItems / BLOCK_WORDS);
  await sweep(run, blocks, countMembers(ranks), size);
  for (let block = blocks.from, next = slots.from; block < blocks.to; block++) {
    const count = ranks.firstOfBlock[block];
    ranks.firstOfBlock[block] = next;
    next += count;
  }
}

/** Makes each listed slot the number of the first member from it on. `earlier`: its word's bits below it. */
export function rankEach(
  { inBlock, firstOfBlock }: SlotRanks,
  strips: StripList,
  earlier: Int32Array,
  count: number,
): void {
  const { slots, words } = strips;
  strips.fetch(inBlock, WORD_SHIFT, count);
  for (let at = 0; at < count; at++) {
    const before = (words[2 * at] & BLOCK_SLOTS - 1) + countBits(earlier[at]);
    slots[at] = firstOfBlock[Math.floor(slots[at] / BLOCK_SLOTS)] + before;
  }
}
