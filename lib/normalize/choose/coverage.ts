// Turns a target such as 50x into bases.
import { bestOf, estimateGenome } from "../../index/genome/estimate.ts";
import { ThreshError } from "../../runtime/errors.ts";
import type { Recipe } from "../method.ts";
import { asCounted, type Counted } from "../passes/corpus.ts";
import type { Target } from "./target.ts";

/** `kinds` has the reads of each kind that was counted. */
export function targetInBases(
  { target, genomeSize }: Recipe,
  kinds: Counted[],
): Target | undefined {
  if (target?.unit !== "coverage") return target;
  const genome = genomeSize ? { size: genomeSize } : bestOf(
    kinds.map((counted) => estimateGenome(asCounted(counted).whole.spectrum, counted.shape)),
  );
  if ("size" in genome) return { amount: Math.ceil(target.amount * genome.size), unit: "bases" };
  throw new ThreshError(
    "target",
    `Cannot use --target ${target.amount}x without --genome-size: ${genome.reason}`,
  );
}
