// What a method is. Help, validation and the report's parameters all follow from this.
import type { SlotSet } from "../index/slot_set.ts";
import type { Doubting } from "../input/packing/doubts.ts";
import type { ReadTotals } from "../input/packing/packer.ts";
import type { Option } from "../runtime/option_kinds.ts";
import type { Valley } from "./choose/valley.ts";
import type { Focus } from "./focus/focus.ts";
import type { Order } from "./order/order.ts";
import type { Passes } from "./passes/passes.ts";

export interface MethodOption extends Option {
  /** Left out for one that is off unless it is given. */
  default?: number | string | boolean;
}

/** Any method's options, as the engine passes them along. */
export type Parameters = Record<string, number | string | boolean | undefined>;

/** A method's options once the defaults are filled in. Those named in `Off` have none. */
export type Filled<Options, Off extends keyof Options = never> =
  & Required<Omit<Options, Off>>
  & Pick<Options, Off>;

export interface Findings {
  /** Every k-mer was checked to have its quota. */
  quotasMet?: boolean;
  /** Distinct k-mers that are not in the output, if the rule knows. Otherwise a pass counts them. */
  lost?: number;
  forced?: number;
  lowerBound?: number;
  /** Distinct k-mers that were judged to be errors, and how many of them are not in the output. */
  errors?: { judged: number; gone: number };
  /** Reads that end in a sequence which is common, and far more abundant than their start. */
  tailedReads?: number;
}

/** How the engine must read for a method. */
export interface Reading {
  /** The order in which passes visit the fragments. The default is that of the input. */
  order?: Order;
  /** With the order "quality": k-mers with a base below this score do not exist. */
  minQuality?: number;
  /** Which k-mers `Fragment.doubts` shows. */
  doubting?: Doubting;
  /** In place of exact counts and `select`: diginorm's single pass. */
  sketch?: { bytes: number; depth: number };
}

/** The option that sets how much is kept, which `--target` varies. */
export interface SizeOption {
  option: string;
  /** More is kept at a higher depth, and at a lower base. */
  scale: "depth" | "base";
  /** What else keeps fewer reads. */
  fewer: string;
  /** What else keeps more, if anything does. */
  more?: string;
}

/** `Options` is what a caller may give, and `Rule` what they are by the time `select` runs. */
export interface Method<Options = Parameters, Rule = Parameters> {
  /** One line for the help. */
  summary: string;
  citation: string;
  k: number;
  /** Whether it tells the strands apart even without `--stranded`. */
  stranded?: boolean;
  options: Record<keyof Options, MethodOption>;
  /** Throws a usage error if options, each valid alone, make no sense together. */
  check?(given: Options & { target?: unknown }, rule: Rule): void;
  /** Options that have no effect beside the others. Reports leave them out. */
  unused?(rule: Rule): (keyof Options)[];
  reading?(rule: Rule): Reading;
  /** Whether it may keep one mate alone. */
  makesOrphans?(rule: Rule): boolean;
  /** The values that were left to the data. */
  fit?(given: Options, data: { k: number; totals: ReadTotals; valley: Valley }): Partial<Rule>;
  sizeOption(rule: Rule): SizeOption;
  /** For a method that promises quotas: what `verify` must know beyond the abundances. */
  promise?: {
    /** Finds the only k-mers that have a quota. Left out, all have one. */
    required?(passes: Passes, rule: Rule): Promise<SlotSet>;
  };
  /** Without one, the method needs memory for every k-mer. */
  focus?(rule: Rule): Focus | undefined;
  /** Gives every UNDECIDED fragment its final mark. */
  select(passes: Passes, rule: Rule): Promise<Findings | void>;
}
