// What `thin` is told, for short and for long reads alike.
import type { SizeOption } from "../../choose/target.ts";
import type { Filled, QuotaRule } from "../../method.ts";

/** The options of `thin`. */
export interface ThinOptions {
  /** With `thin`, 50 by default, and it may be a fraction. For long reads it is in bases. */
  depth?: number;
  /** With `thin`: 3 by default, and 0 for long reads. */
  quota?: number;
  /** A k-mer this many times rarer than its neighbours is suspect. Default 10. */
  errorRatio?: number;
  /** The seed of the random choices. Default 1. */
  seed?: number;
}

export type Rule = Filled<ThinOptions, "quota">;

export const SHORT_READ_QUOTA = 3;
/** In a long read, one rare k-mer would keep too much else. */
export const LONG_READ_QUOTA = 0;

/** Below this depth, long reads are drawn at random from those that it keeps, and nothing is promised. */
export const LEAST_PROMISED_DEPTH = 1;

export function quotasOf({ quota = SHORT_READ_QUOTA }: ThinOptions): QuotaRule {
  return { base: Infinity, quota, minAbundance: 1 };
}

export function sizeOption(rule: ThinOptions): SizeOption {
  const fewer = quotasOf(rule).quota
    ? "lower --quota"
    : "sample the reads at random, as seqtk does";
  return { option: "depth", scale: "depth", isFractional: true, fewer };
}
