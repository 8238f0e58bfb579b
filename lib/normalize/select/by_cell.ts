// The set of the slots whose counts pass a test, straight from scratch.
import { type CountsPart, CountsReader, eachPart, type PlacedCounts } from "../../index/counts.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import { type BitSet, WORD_BITS, wordOf } from "../../runtime/memory/bits.ts";
import type { Engine } from "../../runtime/run.ts";
import { defineJob } from "../../runtime/threads/jobs.ts";

function addCells(set: BitSet, byCell: Uint8Array, cells: Uint8Array, first: number): void {
  let word = wordOf(first);
  for (let at = 0, bit = first % WORD_BITS; at < cells.length; word++, bit = 0) {
    const end = Math.min(cells.length, at + WORD_BITS - bit);
    let bits = 0;
    for (; at < end; at++, bit++) bits |= byCell[cells[at]] << bit;
    // Another thread may have the rest of a part's first or last word.
    if (at <= WORD_BITS || at === cells.length) Atomics.or(set, word, bits);
    else set[word] = bits;
  }
}

const addJob = defineJob(
  "add by cell",
  ({ set, byCell }: { set: BitSet; byCell: Uint8Array }, resources) => {
    const reader = resources.use(new CountsReader());
    return {
      run(parts: PlacedCounts[]): void {
        for (const part of parts) addCells(set, byCell, reader.read(part).cells, part.firstSlot);
      },
    };
  },
);

/** Fills an empty set, as a phase of the run. */
export async function addByCell(
  run: Engine,
  phase: string,
  parts: CountsPart[],
  set: BitSet,
  isMember: (cell: number) => boolean,
): Promise<void> {
  const byCell = Uint8Array.from(
    { length: CELL_OVERFLOW + 1 },
    (_, cell) => Number(isMember(cell)),
  );
  await Array.fromAsync(eachPart(run, phase, parts, addJob, () => ({ set, byCell })));
}
