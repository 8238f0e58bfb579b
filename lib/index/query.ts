// The abundances along a sequence, from a saved index.
import { kernelSetup } from "../kmer/kernels.ts";
import { ABSENT, BASES_PER_WORD } from "../kmer/layout.ts";
import type { Engine } from "../runtime/run.ts";
import { abundanceAt } from "./abundances.ts";
import { loadCounts } from "./counts.ts";
import { checkCounts, type ExactIndex } from "./file.ts";
import { loadIndex } from "./load.ts";
import { Lookups } from "./lookups.ts";
import type { LookUp } from "./stretches.ts";

/** It lasts until `scope` ends. */
export async function openExact(
  run: Engine,
  scope: DisposableStack,
  saved: ExactIndex,
): Promise<LookUp> {
  await checkCounts(run, saved);
  const { abundances } = await loadCounts(run, scope, saved.parts);
  const index = await loadIndex(run, scope, saved);
  const lookups = new Lookups(kernelSetup(run.heap, scope, saved), index);
  const { asked, slots } = lookups;
  return (bases) => {
    const kmers = bases.length - saved.k + 1;
    const first = lookups.ask(kmers);
    asked.fill(0, first, first + Math.ceil(bases.length / BASES_PER_WORD));
    for (let at = 0; at < bases.length; at++) asked[first + (at >> 4)] |= bases[at] << 2 * at;
    lookups.answer();
    for (let at = 0; at < kmers; at++) {
      slots[at] = slots[at] === ABSENT ? 0 : abundanceAt(abundances, slots[at]);
    }
    return slots.subarray(0, kmers);
  };
}
