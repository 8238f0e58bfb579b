// Which k-mers are trusted. A method's own survey passes on the reads that it profiles, so that none is profiled twice.
import type { ArraySpec, ArraySpecs, Counters } from "../../../runtime/memory/arrays.ts";
import { addNonZero, type BitSet, bitSetSpec } from "../../../runtime/memory/bits.ts";
import { setValue } from "../../../runtime/memory/far_index.ts";
import { realNumber } from "../../../runtime/option_kinds.ts";
import { defineSweep } from "../../../runtime/threads/sweep.ts";
import { sum } from "../../../runtime/units.ts";
import type { MethodOption, Sizes, Trust } from "../../method.ts";
import type { Fragment } from "../../passes/fragment.ts";
import { UNDECIDED } from "../../passes/marks.ts";
import type { Passes } from "../../passes/passes.ts";
import type { Survey } from "../../passes/survey.ts";
import type { Profile } from "./suspects.ts";

export const ERROR_RATIO: MethodOption = {
  ...realNumber(1.01),
  help: "suspect k-mers X times rarer than their neighbours",
  default: 10,
};

export type Standings = {
  /** Each k-mer's standing. After the judgement, a method may use them for its quotas. */
  counters: Counters;
  trusted: BitSet;
};

// A k-mer's standing. It changes at most once.
export const UNTRUSTED = 0;
export const TRUSTED = 1;
/** Trusted, and so rare that it may force its fragments. */
export const TRUSTED_RARE = 2;

export function standingsSpecs(counters: ArraySpec<Counters>, sizes: Sizes): ArraySpecs<Standings> {
  return { counters, trusted: bitSetSpec(sizes.slots) };
}

/** Fragments that are kept already have no suspects. */
const startStandings = defineSweep(
  "trust: standings",
  ({ counters, keptCopies }: { counters: Counters; keptCopies: Uint8Array }, from, to) => {
    const [own, copies] = [counters.subarray(from, to), keptCopies.subarray(from, to)];
    for (let at = 0; at < own.length; at++) own[at] = TRUSTED_RARE * Number(copies[at] > 0);
  },
);

/** Trusts what is not suspect in a mate's profile. Returns whether any of that is rare. */
export function trustMate(
  counters: Counters,
  fragment: Fragment,
  mate: number,
  { abundances, isSuspect, places }: Profile,
  highestRare = 0,
): boolean {
  const start = fragment.startOf(mate);
  const standings = fragment.values(counters, mate);
  let hasRare = false;
  for (let place = 0; place < places; place++) {
    if (isSuspect[place]) continue;
    const standing = abundances[place] <= highestRare ? TRUSTED_RARE : TRUSTED;
    // Threads may race here: they all write the same.
    if (standings[place] !== standing) setValue(counters, fragment.slots[start + place], standing);
    hasRare ||= standing === TRUSTED_RARE;
  }
  return hasRare;
}

/** Returns how many k-mers are not trusted. */
const collectTrusted = defineSweep(
  "trust: collect",
  ({ counters, trusted }: Standings, from, to): number => {
    return to - from - addNonZero(trusted, counters, from, to);
  },
);

/** `survey` must give `trustMate` each mate that has an untrusted k-mer. `others` are what else it reads for all. */
export async function judge(
  passes: Passes,
  standings: Standings,
  survey: Survey,
  ...others: Counters[]
): Promise<Trust> {
  const { counters, trusted } = standings;
  const { keptCopies } = passes.index;
  if (keptCopies) await passes.eachKmer(startStandings({ counters, keptCopies }));
  await passes.visit({ over: [UNDECIDED], counters: [counters, ...others], survey });
  const errors = sum(await passes.eachKmer(collectTrusted(standings)), (errors) => errors);
  return { trusted, errors };
}
