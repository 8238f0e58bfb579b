// For the drop-in: where Trinity's own script differs from the rule in its paper.
import { abundanceAt, type Abundances, setAbundance } from "../../index/abundances.ts";
import { COMPLEMENT, GRADE_NO_BASE } from "../../kmer/layout.ts";
import { arraySpec } from "../../runtime/memory/arrays.ts";
import { defineSweep } from "../../runtime/threads/sweep.ts";
import type { Method } from "../method.ts";
import type { Letters } from "../passes/letters.ts";
import { UNDECIDED } from "../passes/marks.ts";
import { defineSurvey } from "../passes/survey.ts";
import { type Rule, sample, trinity, type TrinityOptions } from "./trinity.ts";

/** For each k-mer, these two bits for one strand, and then for the other. */
type Arrays = { seen: Uint8Array };
const ONCE = 1;
const AGAIN = 2;
const OTHER_STRAND = 2;

/** Tells a k-mer's two strands apart, by the first base in which they differ. */
function isOnFirstStrand(letters: Letters, start: number, k: number): boolean {
  for (let at = 0; at < k; at++) {
    const order = letters.baseAt(start + at) - (letters.baseAt(start + k - 1 - at) ^ COMPLEMENT);
    if (order) return order < 0;
  }
  return true;
}

const noteStrands = defineSurvey("trinity: strands", (fragment, state: Arrays & { k: number }) => {
  const { seen, k } = state;
  for (let mate = 0; mate < fragment.mates; mate++) {
    const letters = fragment.letters(mate);
    for (let at = fragment.startOf(mate), start = -1; at < fragment.endOf(mate); at++) {
      start = letters.kmerAfter(start, k);
      const shift = isOnFirstStrand(letters, start, k) ? 0 : OTHER_STRAND;
      const slot = fragment.slots[at];
      if (seen[slot] & AGAIN << shift) continue;
      if (Atomics.or(seen, slot, ONCE << shift) & ONCE << shift) {
        Atomics.or(seen, slot, AGAIN << shift);
      }
    }
  }
  return UNDECIDED;
});

/** The script adds the counts of both strands, but Jellyfish has left out those of 1. A k-mer without any has 1. */
const dropLoneCopies = defineSweep(
  "trinity: lone copies",
  ({ seen, abundances }: Arrays & { abundances: Abundances }, from, to) => {
    for (let slot = from; slot < to; slot++) {
      const lone = Number((seen[slot] & (ONCE | AGAIN)) === ONCE) +
        Number(seen[slot] >> OTHER_STRAND === ONCE);
      if (lone) setAbundance(abundances, slot, Math.max(1, abundanceAt(abundances, slot) - lone));
    }
  },
);

const unstranded: Method<TrinityOptions, Rule> = {
  ...trinity,
  foregone: undefined,
  select: (passes, rule) => sample(passes, rule, true),
};

const stranded: Method<TrinityOptions, Rule, Arrays> = {
  ...unstranded,
  reading: () => ({ grades: GRADE_NO_BASE }),
  arrays: (_, { slots }) => ({ seen: arraySpec(Uint8Array, slots) }),
  async select(passes, rule, { seen }) {
    const { index: { abundances }, corpus: { shape: { k } } } = passes;
    await passes.visit({ over: [UNDECIDED], survey: noteStrands({ seen, k }) });
    await passes.eachKmer(dropLoneCopies({ seen, abundances }));
    await sample(passes, rule, true);
  },
};

/** For a stranded library too, the k-mers must be counted with both strands together. */
export function trinityScript(isStranded: boolean): Method {
  return (isStranded ? stranded : unstranded) as unknown as Method;
}
