// Sets each k-mer's counter for the ledger. Branches on a k-mer would be guessed wrong too often, so each
// step is a short loop that has few.
import { abundanceAt } from "../../index/abundances.ts";
import type { KmerIndex } from "../../index/counts.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import type { Counters } from "../../runtime/memory/arrays.ts";
import { type BitSet, WORD_BITS, wordOf } from "../../runtime/memory/bits.ts";
import { defineSweep, type Sweep } from "../../runtime/threads/sweep.ts";
import type { QuotaRule } from "../method.ts";
import { type Needs, SETTLED, UNTRUSTED } from "./ledger.ts";
import { quotaOf } from "./quota.ts";

interface Filling extends Needs {
  index: KmerIndex;
  rule: QuotaRule;
  /** The only k-mers that have a quota. The default is all. */
  trusted?: BitSet;
}

function counterFor(abundance: number, { even, forcing, rule }: Filling): number {
  const quota = quotaOf(abundance, rule);
  return !quota ? SETTLED : quota === abundance ? forcing : even + quota;
}

function setByCell(counters: Counters, cells: Uint8Array, byCell: Uint32Array): void {
  for (let at = 0; at < cells.length; at++) counters[at] = byCell[cells[at]];
}

/** `first` is the slot of the first counter. */
function clearUntrusted(counters: Counters, trusted: BitSet, first: number): void {
  for (let start = 0, word = wordOf(first); start < counters.length; start += WORD_BITS, word++) {
    let others = ~trusted[word] & -1 >>> Math.max(0, start + WORD_BITS - counters.length);
    for (; others; others &= others - 1) {
      counters[start + 31 - Math.clz32(others & -others)] = UNTRUSTED;
    }
  }
}

function takeKeptCopies(
  counters: Counters,
  keptCopies: Uint8Array,
  { even, forcing }: Needs,
): void {
  for (let at = 0; at < counters.length; at++) {
    if (counters[at] === forcing) continue;
    const left = counters[at] - keptCopies[at];
    counters[at] = SETTLED + (left - SETTLED) * Number(left > even);
  }
}

export const fillNeeds: (state: Filling) => Sweep<void> = defineSweep(
  "cover: needs",
  (state: Filling, from, to) => {
    const { abundances, keptCopies } = state.index;
    const counters = state.counters.subarray(from, to);
    const cells = abundances.cells.subarray(from, to);
    const byCell = Uint32Array.from(
      { length: CELL_OVERFLOW + 1 },
      (_, cell) => counterFor(cell, state),
    );
    setByCell(counters, cells, byCell);
    const known = new Map<number, number>();
    for (let at = -1; (at = cells.indexOf(CELL_OVERFLOW, at + 1)) >= 0;) {
      const abundance = abundanceAt(abundances, from + at);
      if (!known.has(abundance)) known.set(abundance, counterFor(abundance, state));
      counters[at] = known.get(abundance)!;
    }
    if (keptCopies) takeKeptCopies(counters, keptCopies.subarray(from, to), state);
    if (state.trusted) clearUntrusted(counters, state.trusted, from);
  },
);
