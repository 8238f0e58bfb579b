// Takes the small islands out of the counts, so that a method works as if the input had only the rest. Their
// k-mers keep their slots, with a count of 0. Only where a copy does not link can a k-mer be in both.
import { type Abundances, largeCountsOf, largePlace } from "../../index/abundances.ts";
import { loadCounts, type PlacedCounts, slotsOf } from "../../index/counts.ts";
import { defineDerivedCounts } from "../../index/derived_counts.ts";
import { type Counts, distinctKmers } from "../../index/spectrum.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import { arraySpec } from "../../runtime/memory/arrays.ts";
import { type BitSet, bitSetSpec } from "../../runtime/memory/bits.ts";
import { inWindow, windowAt } from "../../runtime/memory/far_index.ts";
import type { Engine } from "../../runtime/run.ts";
import { defineSweep, newArray, sweep } from "../../runtime/threads/sweep.ts";
import { sum } from "../../runtime/units.ts";
import { defineCollector } from "../passes/collector.ts";
import { type Corpus, corpusOf, type Counted, type Islands } from "../passes/corpus.ts";
import type { Fragment } from "../passes/fragment.ts";
import { SMALL_ISLAND } from "../passes/marks.ts";
import { collectBatches } from "../passes/visit.ts";
import { addByCell } from "../select/by_cell.ts";

interface Lowering extends Abundances {
  /** What is to be taken from each large count. It has two words for each, since doubles have no atomic sum. */
  taken: Uint32Array;
}

function wideSums({ buffer, byteOffset, length }: Uint32Array): BigUint64Array {
  return new BigUint64Array(buffer, byteOffset, length / 2);
}

function takeCopies(
  { slots, start, end }: Fragment,
  counts: Abundances,
  taken: BigUint64Array,
): void {
  for (let at = start; at < end; at++) {
    const cells = windowAt(counts.cells, slots[at]);
    const own = inWindow(slots[at]);
    // No other thread can be at a k-mer's last copy.
    if (cells[own] === 1) cells[own] = 0;
    else if (cells[own] < CELL_OVERFLOW) Atomics.sub(cells, own, 1);
    else Atomics.add(taken, largePlace(counts, slots[at]), 1n);
  }
}

const takeAway = defineCollector("islands: take away", (lowering: Lowering) => {
  const taken = wideSums(lowering.taken);
  let amounts = { fragments: 0, bases: 0 };
  return {
    see(fragment): void {
      takeCopies(fragment, lowering, taken);
      // In a mixed input, an empty read stands in for each fragment of the other kind.
      amounts.fragments += Number(fragment.kmers > 0);
      amounts.bases += fragment.bases(0) + fragment.bases(1);
    },
    endBatch(): typeof amounts {
      const own = amounts;
      amounts = { fragments: 0, bases: 0 };
      return own;
    },
  };
});

/** A large count that has become small goes back to its cell. */
function loweredCounts({ firstSlot, firstLarge, kmers }: PlacedCounts, lowering: Lowering): Counts {
  const cells = lowering.cells.subarray(firstSlot, firstSlot + kmers);
  const taken = wideSums(lowering.taken);
  const large: number[] = [];
  for (let at = -1, place = firstLarge; (at = cells.indexOf(CELL_OVERFLOW, at + 1)) >= 0; place++) {
    const left = lowering.large[place] - Number(taken[place]);
    if (left < CELL_OVERFLOW) cells[at] = left;
    else large.push(left);
  }
  return { cells, large: Float64Array.from(large) };
}

const storeLowered = defineDerivedCounts("islands: counts", loweredCounts);

export async function dropSmallIslands(
  run: Engine,
  counted: Counted,
  islands: Islands,
): Promise<Counted> {
  using scope = new DisposableStack();
  const [before, { marks }] = [counted.whole, islands];
  const { slots, abundances } = await loadCounts(run, scope, before.parts, "link");
  const spec = arraySpec(Uint32Array, 2 * largeCountsOf(before.parts));
  const lowering = { ...abundances, taken: await newArray(run, scope, spec, "the islands") };
  const amounts = await collectBatches(corpusOf(run, counted, { marks }), slots, "link", {
    over: [SMALL_ISLAND],
    counters: abundances.cells,
    collector: takeAway(lowering),
  });

  const { spectrum, parts } = await storeLowered(run, "link", before.parts, lowering);
  const kmers = distinctKmers(before.spectrum) - distinctKmers(spectrum);
  if (kmers) spectrum.unshift([0, kmers]);
  const fragments = sum(amounts, (batch) => batch?.fragments ?? 0);
  const bases = sum(amounts, (batch) => batch?.bases ?? 0);
  return {
    ...counted,
    whole: { spectrum, parts },
    dropped: { ...islands, before, fragments, bases, kmers },
  };
}

const intersect = defineSweep(
  "islands: intersect",
  ({ set, other }: Record<"set" | "other", BitSet>, from, to) => {
    for (let word = from; word < to; word++) set[word] &= other[word];
  },
);

/** No copy has voted against a k-mer that is gone, but no correction may lead to it. */
export async function distrustDropped({ run, whole }: Corpus, trusted: BitSet): Promise<void> {
  using scope = new DisposableStack();
  const spec = bitSetSpec(slotsOf(run, whole.parts));
  const staying = await newArray(run, scope, spec, "a bit for each k-mer");
  await addByCell(run, "correct", whole.parts, staying, (cell) => cell > 0);
  await sweep(run, spec, intersect({ set: trusted, other: staying }));
}
