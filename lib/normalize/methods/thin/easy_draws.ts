// A shortcut that changes no result. A fragment's chance is at least the depth over its highest abundance,
// which the vote has seen. So a draw below that is settled without another look at the k-mers.
import { CELL_OVERFLOW } from "../../../kmer/layout.ts";
import { defineSweep } from "../../../runtime/threads/sweep.ts";
import { UNDECIDED } from "../../passes/marks.ts";
import type { Passes } from "../../passes/passes.ts";
import { draw } from "../../rules/random.ts";
import { OFFERED } from "../../rules/top_up.ts";

interface Drawing {
  peaks: Uint8Array;
  depth: number;
  seed: number;
}

const offer = defineSweep(
  "thin: easy draws",
  (state: Drawing & { marks: Uint8Array }, from, to) => {
    const { depth, seed } = state;
    const [marks, peaks] = [state.marks.subarray(from, to), state.peaks.subarray(from, to)];
    for (let at = 0; at < marks.length; at++) {
      if (marks[at] !== UNDECIDED || peaks[at] === CELL_OVERFLOW) continue;
      if (draw(seed, from + at) < depth / peaks[at]) marks[at] = OFFERED;
    }
  },
);

/** It cannot tell whether a fragment has a trusted k-mer, so it leaves that to the topping up. */
export async function offerEasyDraws(passes: Passes, drawing: Drawing): Promise<void> {
  await passes.eachFragment(offer({ ...drawing, marks: passes.corpus.verdicts.marks }));
}
