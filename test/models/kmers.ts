// K-mers as strings in maps: slow, and plainly right.

const COMPLEMENTS = { A: "T", C: "G", G: "C", T: "A" };

export function reverseComplement(bases) {
  return [...bases].reverse().map((base) => COMPLEMENTS[base] ?? "N").join("");
}

/** Each k-mer of a read, with where it starts. */
export function placedKmers({ bases, qualities }, { k, stranded = false, minQuality = 0 }) {
  const clean = bases.toUpperCase().replaceAll("U", "T");
  const otherStrand = reverseComplement(clean);
  const found = [];
  for (let at = 0; at + k <= clean.length; at++) {
    const word = clean.slice(at, at + k);
    if (/[^ACGT]/.test(word)) continue;
    if (
      minQuality &&
      [...qualities.slice(at, at + k)].some((score) => score.charCodeAt(0) - 33 < minQuality)
    ) continue;
    const reverse = otherStrand.slice(clean.length - at - k, clean.length - at);
    found.push({ at, kmer: stranded || word < reverse ? word : reverse });
  }
  return found;
}

export function kmersOf(read, shape) {
  return placedKmers(read, shape).map(({ kmer }) => kmer);
}

export class Counts extends Map {
  of(kmer) {
    return this.get(kmer) ?? 0;
  }

  add(kmers) {
    for (const kmer of kmers) this.set(kmer, this.of(kmer) + 1);
    return this;
  }
}

export function countKmers(reads, shape) {
  return new Counts().add(reads.flatMap((read) => kmersOf(read, shape)));
}

export function quota(abundance, { base = 1.7, quota, minAbundance = 1 }) {
  if (abundance < minAbundance) return 0;
  if (quota) return Math.min(quota, abundance);
  let least = 1;
  for (let power = base; power < abundance; power *= base) least++;
  return Math.min(least, abundance);
}

export function underQuota(before, after, rule) {
  return [...before].filter(([kmer, abundance]) => after.of(kmer) < quota(abundance, rule)).length;
}
