// Judges contigs by their alignment to the truth, with minimap2.
import { join } from "@std/path";
import { sum } from "../lib/runtime/units.ts";
import { execute, workFolder } from "./measure.ts";
import { readFasta } from "./sets.ts";

export interface ContigFigures {
  /** The sum of the squared lengths of the aligned pieces, over the truth's length. */
  aun: number;
  /** The share of the truth that lies under a piece. */
  covered: number;
  /** Wrong, extra and missing bases within the pieces. */
  differences: number;
}

/** Assemblers differ in how short a contig they report. */
const LEAST_CONTIG = 500;

/** A contig is cut where it stops matching, so a wrong join earns nothing. */
export async function judgeContigs(
  path: string,
  truth: string,
  least: number = LEAST_CONTIG,
): Promise<ContigFigures> {
  using work = workFolder();
  const long = join(work.path, "long.fa");
  const contigs = readFasta(path).filter(({ length }) => length >= least);
  Deno.writeTextFileSync(long, contigs.map((bases, at) => `>${at}\n${bases}\n`).join(""));
  const paf = await execute(["minimap2", "-c", "-x", "asm10", "--secondary=no", truth, long]);
  const pieces = paf.split("\n").filter(Boolean).map((line) => {
    const [target, ...numbers] = line.split("\t").slice(5, 11);
    const [targetLength, start, end, matches, columns] = numbers.map(Number);
    return { target, targetLength, start, end, differences: columns - matches };
  });
  const coveredBases = sum(Map.groupBy(pieces, ({ target }) => target).values(), (own) => {
    const isCovered = new Uint8Array(own[0].targetLength);
    for (const { start, end } of own) isCovered.fill(1, start, end);
    return sum(isCovered, Number);
  });
  const truthBases = sum(readFasta(truth), ({ length }) => length);
  return {
    aun: sum(pieces, ({ start, end }) => (end - start) ** 2) / truthBases,
    covered: coveredBases / truthBases,
    differences: sum(pieces, ({ differences }) => differences),
  };
}
