// Reads, not pairs, are put into bins by their median abundance, and each bin gives its share.
import type { Abundances } from "../../../index/abundances.ts";
import { sorted } from "../../../index/sorted_counts.ts";
import { arraySpec, scaled } from "../../../runtime/memory/arrays.ts";
import { oneOf, wholeNumber } from "../../../runtime/option_kinds.ts";
import { defineSweep } from "../../../runtime/threads/sweep.ts";
import { sum } from "../../../runtime/units.ts";
import type { Filled, Method } from "../../method.ts";
import type { Corpus } from "../../passes/corpus.ts";
import { FIRST_ONLY, KEPT, REDUNDANT, SECOND_ONLY, UNDECIDED } from "../../passes/marks.ts";
import type { Passes } from "../../passes/passes.ts";
import { defineSurvey } from "../../passes/survey.ts";
import { draw } from "../../rules/random.ts";
import { DEPTH, SEED } from "../../rules/shared_options.ts";
import { type Bins, DROPPED, TAKEN } from "./bins.ts";
import { takeTargeted } from "./targeted.ts";

/** The options of `neatfreq`. */
export interface NeatfreqOptions {
  /** With `neatfreq`, 20 by default. */
  depth?: number;
  /** `neatfreq`: how reads are drawn from a bin. Default `"random"`. */
  selection?: "random" | "targeted";
  /** `neatfreq`: the number of retention bins. Default 100. */
  bins?: number;
  /** The seed of the random choices. Default 1. */
  seed?: number;
}

type Rule = Filled<NeatfreqOptions>;

type Arrays = Pick<Bins, "states">;

const assignBins = defineSurvey(
  "neatfreq: bins",
  (
    fragment,
    { states, abundances, rule }: { states: Uint16Array; abundances: Abundances; rule: Rule },
  ) => {
    for (let mate = 0; mate < 2; mate++) {
      const start = fragment.startOf(mate);
      const end = fragment.endOf(mate);
      if (start === end) continue;
      const median = sorted.load(abundances, fragment.slots, start, end).upperMedian();
      const bin = Math.ceil(rule.bins * rule.depth / median);
      states[2 * fragment.id + mate] = bin >= rule.bins ? TAKEN : bin;
    }
    return UNDECIDED;
  },
);

const markFragments = defineSurvey("neatfreq: marks", ({ id, mates }, states: Uint16Array) => {
  const first = states[2 * id] === TAKEN ? (mates === 1 ? KEPT : FIRST_ONLY) : 0;
  return first | (states[2 * id + 1] === TAKEN ? SECOND_ONLY : 0) || REDUNDANT;
});

const countBins = defineSweep(
  "neatfreq: sizes",
  ({ states, bins }: Arrays & { bins: number }, from, to): Uint32Array => {
    const sizes = new Uint32Array(bins);
    for (const state of states.subarray(2 * from, 2 * to)) {
      if (state !== DROPPED && state !== TAKEN) sizes[state]++;
    }
    return sizes;
  },
);

/** Selection sampling (Knuth's algorithm S) takes exactly as many as are wanted, in one pass. */
async function takeAtRandom(
  { run, batches }: Corpus,
  { states, sizes, wanted }: Bins,
  seed: number,
): Promise<void> {
  for (const { firstId, fragments } of batches) {
    for (let read = 2 * firstId; read < 2 * (firstId + fragments); read++) {
      const bin = states[read];
      if (bin === DROPPED || bin === TAKEN) continue;
      const isTaken = draw(seed, read) * sizes[bin]-- < wanted[bin];
      if (isTaken) wanted[bin]--;
      states[read] = isTaken ? TAKEN : DROPPED;
    }
    await run.breathe();
  }
}

async function select(passes: Passes, rule: Rule, { states }: Arrays): Promise<void> {
  const { abundances } = passes.index;
  await passes.visit({
    over: [UNDECIDED],
    counters: abundances.cells,
    survey: assignBins({ states, abundances, rule }),
  });
  const slices = await passes.eachFragment(countBins({ states, bins: rule.bins }));
  const sizes = Array.from({ length: rule.bins }, (_, bin) => sum(slices, (own) => own[bin]));
  const wanted = sizes.map((size, bin) => Math.ceil(size * bin / rule.bins));
  const take = rule.selection === "random" ? takeAtRandom : takeTargeted;
  await take(passes.corpus, { states, sizes, wanted }, rule.seed);
  await passes.visit({ over: [UNDECIDED], needsSlots: false, survey: markFragments(states) });
}

export const neatfreq: Method<NeatfreqOptions, Rule, Arrays> = {
  summary: "keep a share of each abundance bin, as NeatFreq does",
  citation: "McCorrison JM et al. (2014). NeatFreq: reference-free data reduction and coverage " +
    "normalization for de novo sequence assembly. BMC Bioinformatics 15, 357",
  k: 19,
  stranded: true,
  options: {
    depth: { ...DEPTH, default: 20 },
    selection: {
      ...oneOf("random", "targeted"),
      placeholder: "HOW",
      help: "draw from a bin at random, or targeted",
      default: "random",
    },
    bins: { ...wholeNumber(1, 10000), help: "the number of retention bins", default: 100 },
    seed: SEED,
  },
  sizeOption: ({ bins }) => ({
    option: "depth",
    scale: "depth",
    fewer: `use more --bins than ${bins}, or --method cover with --min-abundance`,
  }),
  makesOrphans: () => true,
  arrays: (_, { ids }) => ({ states: arraySpec(Uint16Array, scaled(ids, 2)) }),
  select,
};
