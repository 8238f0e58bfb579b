// The rule of correction on strings, as the head of lib/normalize/correct/rule.ts states it.
import { countKmers, kmersOf, reverseComplement } from "./kmers.ts";
import { trustedKmers } from "./methods.ts";

/** Returns the trusted and the solid k-mers of these fragments, and a function that corrects a read. */
export function corrector(fragments, { errorRatio = 10, ...shape }) {
  const { k, stranded, minQuality = 0 } = shape;
  const abundance = countKmers(fragments.flat(), shape);
  const trusted = trustedKmers(fragments, { errorRatio, ...shape });
  const solid = new Set([...trusted].filter((kmer) => abundance.of(kmer) >= 3));

  function sweep(bases, scores, isReversed) {
    const kmerAt = (text, start) => {
      const word = text.slice(start, start + k);
      return kmersOf({ bases: isReversed ? reverseComplement(word) : word }, { k, stranded })[0];
    };
    const replaced = (text, at, base) => text.slice(0, at) + base + text.slice(at + 1);

    function bestBase(text, start) {
      const candidates = [..."ACGT"].flatMap((base) => {
        const tried = replaced(text, start + k - 1, base);
        if (!solid.has(kmerAt(tried, start))) return [];
        let reach = 0;
        while (reach < k - 1 && solid.has(kmerAt(tried, start + reach + 1))) reach++;
        return [{ base, reach, copies: abundance.of(kmerAt(tried, start)) }];
      }).sort((a, b) => b.reach - a.reach || b.copies - a.copies);
      const [best, next] = candidates;
      if (!next || next.reach < best.reach) return best;
      const isSure = scores[start + k - 1] >= 30;
      const isClear = isSure ? best.copies >= errorRatio * next.copies : best.copies > next.copies;
      return isClear ? best : undefined;
    }

    /** The read with the gap mended, or undefined. */
    function mended(first) {
      let text = bases;
      const edits = [];
      const anchor = Array.from({ length: 64 - k + 1 }, (_, back) => first - 1 - back);
      const isDeep = (kmer) => solid.has(kmer) && abundance.of(kmer) >= errorRatio;
      const isAnchored = anchor.every((start) => start >= 0 && isDeep(kmerAt(bases, start)));
      for (let start = first; start + k <= text.length && !(start > edits.at(-1)); start++) {
        if (trusted.has(kmerAt(bases, start))) return;
        if (solid.has(kmerAt(text, start))) continue;
        const best = bestBase(text, start);
        if (!best) return;
        const end = start + k - 1;
        edits.push(end);
        const weights = edits.filter((at) => at > end - 10)
          .map((at) => scores[at] >= 30 ? 2 : scores[at] >= 20 ? 1 : 0);
        if (weights.reduce((a, b) => a + b) > (isAnchored ? 12 : 4)) return;
        text = replaced(text, end, best.base);
      }
      return text;
    }

    for (let start = 1; start + k <= bases.length; start++) {
      const opensGap = trusted.has(kmerAt(bases, start - 1)) && !trusted.has(kmerAt(bases, start));
      if (opensGap) bases = mended(start) ?? bases;
    }
    return bases;
  }

  function correct(read) {
    const letters = [...read.bases];
    const scores = letters.map((_, at) => read.qualities ? read.qualities.charCodeAt(at) - 33 : 30);
    const clean = letters.map((letter, at) =>
      scores[at] < minQuality ? "N" : letter.toUpperCase().replace("U", "T").replace(/[^ACGT]/, "N")
    ).join("");
    const forwards = sweep(clean, scores, false);
    const both = reverseComplement(sweep(reverseComplement(forwards), scores.toReversed(), true));
    const bases = letters.map((letter, at) => {
      if (both[at] === clean[at]) return letter;
      const base = /u/i.test(read.bases) ? both[at].replace("T", "U") : both[at];
      return /[a-z]/.test(letter) ? base.toLowerCase() : base;
    });
    return { ...read, bases: bases.join("") };
  }

  return { trusted, solid, correct };
}
