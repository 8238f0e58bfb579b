// A sequence, in the pieces that are looked up in an index of either format.
import { MAX_ASKED_KMERS, NO_BASE } from "../kmer/layout.ts";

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
