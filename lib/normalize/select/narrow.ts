// Most k-mers are rare, and many fragments are sure to be kept for that alone. Those are set aside, and
// the method sees only the rest, with an index of only their k-mers.
import { countPartitions, MAX_KEPT_COPIES } from "../../../partition/count.ts";
import { siftPartitions } from "../../../partition/sift.ts";
import type { IndexContents } from "../../index/file.ts";
import { totalKmers } from "../../index/spectrum.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import { bytesIn } from "../../runtime/memory/bank.ts";
import type { Foregone, Method, Parameters } from "../method.ts";
import type { Corpus } from "../passes/corpus.ts";
import { markSifted, setOf } from "../passes/fragment_set.ts";
import { ASIDE, UNDECIDED } from "../passes/marks.ts";

/** What the jobs of a cluster have already sifted, in all partitions. */
export interface Presifted {
  byCell: number[];
  /** Clears the bits of the fragments that were caught. */
  applyTo(bits: Uint8Array): Promise<void>;
}

/** The share set aside from which narrowing pays. With "any", a pass would have to sift as well. */
const MIN_SHARE_ASIDE = { any: 1 / 8, all: 1 / 4 };

/** Undefined if nothing can be set aside. */
export function foregoneOf(method: Method, rule: Parameters): Foregone | undefined {
  const foregone = method.foregone?.(rule);
  return (foregone?.copiesThatMatter ?? 0) > MAX_KEPT_COPIES ? undefined : foregone;
}

function isRare(foregone: Foregone, abundance: number): boolean {
  return abundance < CELL_OVERFLOW && foregone.isRare(abundance);
}

/** For each value of a cell, 1 if one such k-mer settles whether its fragment is set aside. */
export function decisiveCells(foregone: Foregone): Uint8Array {
  const isDecisive = (cell: number): boolean =>
    isRare(foregone, cell) === (foregone.keepsIf === "any");
  return Uint8Array.from({ length: CELL_OVERFLOW + 1 }, (_, cell) => Number(isDecisive(cell)));
}

/** A guess at whether enough would be set aside. */
export function savesTime({ whole: { spectrum, k }, totals }: Corpus, foregone: Foregone): boolean {
  if (foregone.keepsIf === "any") {
    // Rare k-mers come in runs: one wrong base makes k of them.
    const rare = spectrum.filter(([count]) => isRare(foregone, count));
    return totalKmers(rare) / k / totals.fragments >= MIN_SHARE_ASIDE.any;
  }
  // Along a fragment, abundance rises by about its square root, and must still be rare there.
  const rare = spectrum.filter(([count]) => isRare(foregone, Math.ceil(count + Math.sqrt(count))));
  return totalKmers(rare) / totalKmers(spectrum) >= MIN_SHARE_ASIDE.all;
}

/** Marks the foregone fragments, and returns the index of the rest. It is in scratch until `scope` ends. */
export async function narrow(
  corpus: Corpus,
  scope: DisposableStack,
  foregone: Foregone,
  presifted: Presifted | undefined,
): Promise<IndexContents> {
  const { run, whole } = corpus;
  const byCell = decisiveCells(foregone);
  using sets = new DisposableStack();
  const sifted = await setOf(corpus, sets, [UNDECIDED]);
  if (presifted?.byCell.join() === byCell.join()) await presifted.applyTo(bytesIn(sifted));
  else await siftPartitions(run, corpus, whole.parts, sifted, { byCell });
  const aside = { caught: foregone.keepsIf === "any", mark: foregone.mark | ASIDE };
  await markSifted(corpus, sifted, [UNDECIDED], aside);

  const among = await setOf(corpus, sets, [UNDECIDED]);
  const work = { ...corpus, phase: "sift", among, parts: whole.parts, buildsIndex: true };
  const { spectrum, parts } = await countPartitions(run, work);
  scope.defer(() => run.scratch.remove(parts));
  return { ...whole, spectrum, parts };
}
