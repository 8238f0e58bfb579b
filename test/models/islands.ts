// `--min-contig` as the head of lib/normalize/islands/rule.ts states it.
import { countKmers, kmersOf } from "./kmers.ts";

/** Returns the least overlap that links, and for each fragment the k-mers of its island. */
export function islands(fragments, shape) {
  const abundance = countKmers(fragments.flat(), shape);
  const copies = [...abundance.values()].reduce((total, count) => total + count, 0);
  let run = 1;
  while (copies / fragments.length * abundance.size * 2 / 4 ** (shape.k + run - 1) > 0.01) run++;

  const marked = fragments.map((fragment) =>
    fragment.flatMap((read) => {
      const kmers = kmersOf(read, shape);
      const profile = kmers.map((kmer) => Math.min(255, abundance.of(kmer)));
      return kmers.map((kmer, at) => {
        let [first, last] = [at, at];
        while (at - first < run && profile[first - 1] >= profile[at]) first--;
        while (last - at < run && profile[last + 1] >= profile[at]) last++;
        return { kmer, links: profile[at] >= 2 && last - first + 1 >= run };
      });
    })
  );
  const holders = Map.groupBy(
    marked.flatMap((own, id) => own.filter(({ links }) => links).map(({ kmer }) => ({ kmer, id }))),
    ({ kmer }) => kmer,
  );
  const sizes = [];
  for (const start of fragments.keys()) {
    if (sizes[start] !== undefined) continue;
    const [members, linking] = [new Set([start]), new Set()];
    let apart = 0;
    for (const id of members) {
      for (const { kmer, links } of marked[id]) {
        if (!links) apart++;
        else if (!linking.has(kmer)) {
          linking.add(kmer);
          for (const holder of holders.get(kmer)) members.add(holder.id);
        }
      }
    }
    for (const id of members) sizes[id] = apart + linking.size;
  }
  return { overlap: shape.k + run - 1, sizes };
}

/** For each fragment, whether it is dropped. */
export function inSmallIslands(fragments, { minContig, ...shape }) {
  return islands(fragments, shape).sizes.map((size) => size > 0 && size < minContig - shape.k + 1);
}
