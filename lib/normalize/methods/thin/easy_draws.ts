// A shortcut that changes no result. The vote has seen between which abundances a fragment lies, and so between
// which chances. A draw outside those is settled without another look at the k-mers.
import { highestAbundance, type Spectrum } from "../../../index/spectrum.ts";
import { defineSweep } from "../../../runtime/threads/sweep.ts";
import { UNDECIDED, WAITING } from "../../passes/marks.ts";
import type { Passes } from "../../passes/passes.ts";
import { draw } from "../../rules/random.ts";
import { OFFERED } from "../../rules/top_up.ts";
import { abundanceOfRung, floorOfRung, type Ranges, TOP_RUNG } from "../../trust/ranges.ts";

interface Drawing {
  marks: Uint8Array;
  ranges: Ranges;
  seed: number;
  /** By the rung of a ceiling, and of a floor. */
  leastChances: Float64Array;
  mostChances: Float64Array;
}

const settle = defineSweep("thin: easy draws", (state: Drawing, from, to) => {
  const { seed, leastChances, mostChances, ranges } = state;
  const [marks, floors, ceilings] = [state.marks, ranges.floors, ranges.ceilings]
    .map((all) => all.subarray(from, to));
  for (let at = 0; at < marks.length; at++) {
    if (marks[at] !== UNDECIDED) continue;
    const drawn = draw(seed, from + at);
    if (ceilings[at] < TOP_RUNG && drawn < leastChances[ceilings[at]]) marks[at] = OFFERED;
    else if (drawn >= mostChances[floors[at]]) marks[at] = WAITING;
  }
});

/**
 * `chanceAt` is for a fragment of one even depth, and must not rise with that. Whether a fragment has a trusted
 * k-mer at all is left to the topping up.
 */
export async function settleEasyDraws(
  passes: Passes,
  ranges: Ranges,
  errors: Spectrum,
  seed: number,
  chanceAt: (abundance: number) => number,
): Promise<void> {
  const byRung = (abundanceOf: (rung: number) => number): Float64Array =>
    Float64Array.from({ length: TOP_RUNG + 1 }, (_, rung) => chanceAt(abundanceOf(rung)));
  const leastChances = byRung(abundanceOfRung);
  const mostChances = byRung((rung) => floorOfRung(rung, highestAbundance(errors)));
  const { marks } = passes.corpus.verdicts;
  await passes.eachFragment(settle({ marks, ranges, seed, leastChances, mostChances }));
}
