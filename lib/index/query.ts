// The abundances along a sequence, from a saved index.
import { kernelSetup } from "../kmer/kernels.ts";
import { ABSENT, MAX_ASKED_KMERS, NO_BASE } from "../kmer/layout.ts";
import type { Engine } from "../runtime/run.ts";
import { abundanceAt } from "./abundances.ts";
import { loadCounts } from "./counts.ts";
import { checkCounts, type ExactIndex } from "./file.ts";
import { loadIndex } from "./load.ts";
import { Lookups } from "./lookups.ts";

/** Takes the codes of a stretch's bases. Returns each k-mer's abundance, valid until the next call. */
export type LookUp = (bases: Uint8Array) => Float64Array;

/** By letter, as kernels/text/pack.ts has them. */
const CODES = new Uint8Array(256).fill(NO_BASE);
["Aa", "Cc", "TtUu", "Gg"].forEach((letters, code) => {
  for (const letter of letters) CODES[letter.charCodeAt(0)] = code;
});
const MAX_K = 63;
const codes = new Uint8Array(MAX_ASKED_KMERS + MAX_K);

/** The stretches of a sequence that have only bases. A long one comes in pieces that overlap by k - 1. */
export function* stretchesOf(
  letters: Uint8Array,
  k: number,
): Generator<{ start: number; bases: Uint8Array }> {
  for (let start = 0; start + k <= letters.length;) {
    const most = Math.min(letters.length - start, MAX_ASKED_KMERS + k - 1);
    let length = 0;
    while (length < most && (codes[length] = CODES[letters[start + length]]) !== NO_BASE) length++;
    if (length >= k) yield { start, bases: codes.subarray(0, length) };
    start += length < most ? length + 1 : length - k + 1;
  }
}

/** It lasts until `scope` ends. */
export async function openExact(
  run: Engine,
  scope: DisposableStack,
  saved: ExactIndex,
): Promise<LookUp> {
  await checkCounts(run, saved);
  const { abundances } = await loadCounts(run, scope, saved.parts);
  const index = await loadIndex(run, scope, saved);
  const { kernels, asked, slots } = new Lookups(kernelSetup(run.heap, scope, saved), index);
  return (bases) => {
    const kmers = bases.length - saved.k + 1;
    asked.fill(0, 0, Math.ceil(bases.length / 16));
    for (let at = 0; at < bases.length; at++) asked[at >> 4] |= bases[at] << 2 * at;
    kernels.lookUpAsked(1, 0, kmers);
    for (let at = 0; at < kmers; at++) {
      slots[at] = slots[at] === ABSENT ? 0 : abundanceAt(abundances, slots[at]);
    }
    return slots.subarray(0, kmers);
  };
}
