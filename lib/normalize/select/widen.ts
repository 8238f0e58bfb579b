// From a judgement of the k-mers in view to one of all k-mers. Those that a narrowed index leaves out are
// only in fragments that were set aside, which are too shallow to lose any.
import type { Span } from "../../runtime/memory/arrays.ts";
import {
  type BitSet,
  bitSetSpec,
  countBits,
  hasBit,
  WORD_BITS,
} from "../../runtime/memory/bits.ts";
import type { Engine } from "../../runtime/run.ts";
import { copy, defineSweep, firstsOf, sweep } from "../../runtime/threads/sweep.ts";

interface Widening {
  set: BitSet;
  narrowed: BitSet;
  firsts: Map<number, number>;
  firstSlot: number;
}

const countMembers = defineSweep("widen: members", (members: BitSet, from, to): number => {
  let count = 0;
  for (let word = from; word < to; word++) count += countBits(members[word]);
  return count;
});

const spread = defineSweep("widen", ({ set, narrowed, firsts, firstSlot }: Widening, from, to) => {
  for (let word = from, slot = firstSlot + firsts.get(from)!; word < to; word++) {
    let bits = ~set[word];
    for (let members = set[word]; members; members &= members - 1) {
      bits |= members & -members & -Number(hasBit(narrowed, slot++));
    }
    set[word] = bits;
  }
});

/** Fills `set` for these slots. If the view was narrowed, the set must have its members. */
export async function widenTrust(
  run: Engine,
  slots: Span,
  set: BitSet,
  { trusted, isNarrowed }: { trusted: BitSet; isNarrowed: boolean },
): Promise<void> {
  const words = bitSetSpec(slots);
  if (!isNarrowed) return void await sweep(run, words, copy({ to: set, from: trusted }));
  const size = run.tuning.sliceItems / WORD_BITS;
  const firsts = await firstsOf(run, words, countMembers(set), size);
  await sweep(run, words, spread({ set, narrowed: trusted, firsts, firstSlot: slots.from }), size);
}
