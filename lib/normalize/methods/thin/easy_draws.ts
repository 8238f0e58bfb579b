// A shortcut that changes no result. The vote has seen between which abundances a fragment lies, and so between
// which chances. A draw outside those is settled without another look at the k-mers.
import { defineSweep } from "../../../runtime/threads/sweep.ts";
import { UNDECIDED, WAITING } from "../../passes/marks.ts";
import type { Passes } from "../../passes/passes.ts";
import { draw } from "../../rules/random.ts";
import { OFFERED } from "../../rules/top_up.ts";
import { abundanceOfRung, type Ranges, TOP_RUNG } from "../../trust/ranges.ts";

interface Drawing {
  marks: Uint8Array;
  ranges: Ranges;
  seed: number;
  chanceByRung: Float64Array;
}

const settle = defineSweep("thin: easy draws", (state: Drawing, from, to) => {
  const { seed, chanceByRung, ranges } = state;
  const [marks, floors, ceilings] = [state.marks, ranges.floors, ranges.ceilings]
    .map((all) => all.subarray(from, to));
  for (let at = 0; at < marks.length; at++) {
    if (marks[at] !== UNDECIDED) continue;
    const drawn = draw(seed, from + at);
    if (ceilings[at] < TOP_RUNG && drawn < chanceByRung[ceilings[at]]) marks[at] = OFFERED;
    else if (drawn >= chanceByRung[floors[at]]) marks[at] = WAITING;
  }
});

/**
 * `chanceAt` is for a fragment of one even depth, and must not rise with that. Whether a fragment has a trusted
 * k-mer at all is left to the topping up.
 */
export async function settleEasyDraws(
  passes: Passes,
  ranges: Ranges,
  seed: number,
  chanceAt: (abundance: number) => number,
): Promise<void> {
  const chanceByRung = Float64Array.from(
    { length: TOP_RUNG + 1 },
    (_, rung) => chanceAt(abundanceOfRung(rung)),
  );
  await passes.eachFragment(
    settle({ marks: passes.corpus.verdicts.marks, ranges, seed, chanceByRung }),
  );
}
