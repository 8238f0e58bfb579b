// How khmer 3 reads a file, where that decides which reads it keeps.
import type { Dialect } from "../../../input/inputs.ts";
import type { Records } from "../../../input/records/records.ts";

/** khmer reads N as A, and then encodes every letter but A, C and T as it does G. */
const AS_KHMER_READS = Uint8Array.from({ length: 256 }, (_, byte) => {
  const letter = String.fromCharCode(byte).toUpperCase();
  return (letter === "N" ? "A" : /^[ACT]$/.test(letter) ? letter : "G").charCodeAt(0);
});
const NO_BASE = "N".charCodeAt(0);

function splitName(name: string): [word: string, rest: string] {
  const [, word, rest] = /^(\S*)\s?(.*)$/s.exec(name.trim())!;
  return [word, rest];
}

function areKhmerMates(firstName: string, secondName: string): boolean {
  const [firstWord, firstRest] = splitName(firstName);
  const [secondWord, secondRest] = splitName(secondName);
  const haveSlashes = (first: string, second: string): boolean => {
    const stem = first.split("/")[0];
    return first.endsWith("/1") && second.endsWith("/2") && stem !== "" &&
      stem === second.split("/")[0];
  };
  return haveSlashes(firstWord, secondWord) ||
    (firstWord === secondWord &&
      (firstRest.startsWith("1:") && secondRest.startsWith("2:") ||
        haveSlashes(firstRest, secondRest)));
}

export function khmerDialect(k: number, needsMates: boolean): Dialect {
  return {
    needsMates,
    // Unless pairs are required, a short first mate is skipped and the second stands alone.
    areMates: (batch, row) =>
      (needsMates || batch.length(row) >= k) && areKhmerMates(batch.name(row), batch.name(row + 1)),
    rewrite(batch: Records): void {
      for (let row = 0; row < batch.reads; row++) {
        const mate = batch.hasMate(row) ? row + 1 : row && batch.hasMate(row - 1) ? row - 1 : row;
        const bases = batch.bases(row);
        // A pair with a mate shorter than k is dropped whole, which having no k-mers brings about.
        if (batch.length(mate) < k) bases.fill(NO_BASE);
        else for (let at = 0; at < bases.length; at++) bases[at] = AS_KHMER_READS[bases[at]];
      }
    },
  };
}
