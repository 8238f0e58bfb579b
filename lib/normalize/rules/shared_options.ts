// Options that several methods or commands take.
import { oneOf, type Option, wholeNumber } from "../../runtime/option_kinds.ts";
import type { SizeOption } from "../choose/target.ts";
import type { MethodOption } from "../method.ts";

export const ORDER: MethodOption = {
  ...oneOf("input", "quality", "abundance"),
  placeholder: "ORDER",
  help: "visit by input, quality or abundance",
  default: "input",
};

export const DEPTH: Option = {
  ...wholeNumber(1),
  help: "the k-mer depth to aim for; in bases for long reads with thin",
};

export const MIN_DEPTH: Option = { ...wholeNumber(0), help: "drop fragments that are shallower" };

export const MIN_QUALITY: Option = {
  ...wholeNumber(0, 93),
  help: "ignore k-mers with a base below this score",
};

export const SEED: MethodOption = {
  ...wholeNumber(0, 2 ** 32 - 1),
  help: "the seed of the random choices",
  default: 1,
};

/** For a method that keeps what lies between `--min-depth` and `--depth`. */
export function sizeByDepth({ minDepth }: { minDepth: number }): SizeOption {
  return {
    option: "depth",
    scale: "depth",
    fewer: `drop shallow reads with --min-depth ${Math.max(2, minDepth + 1)}`,
    more: minDepth ? "lower --min-depth" : undefined,
  };
}
