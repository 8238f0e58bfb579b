// What a method is. Help, validation and the report's parameters all follow from this.
import type { Spectrum } from "../index/spectrum.ts";
import type { Doubting } from "../input/packing/doubts.ts";
import type { PackSettings, ReadTotals } from "../input/packing/totals.ts";
import type { ArraySpecs, Span } from "../runtime/memory/arrays.ts";
import type { BitSet } from "../runtime/memory/bits.ts";
import type { Option } from "../runtime/option_kinds.ts";
import type { SizeOption, Target } from "./choose/target.ts";
import type { Valley } from "./choose/valley.ts";
import type { Mark } from "./passes/marks.ts";
import type { Order } from "./passes/order.ts";
import type { Passes } from "./passes/passes.ts";
import type { Survey } from "./passes/survey.ts";

export interface MethodOption extends Option {
  /** Left out for one that is off unless it is given. */
  default?: number | string | boolean;
  /** What the help shows in place of a default, if `fit` chooses one. */
  fitted?: string;
}

/** Any method's options, as the engine passes them along. */
export type Parameters = Record<string, number | string | boolean | undefined>;

/** A method's options once the defaults are filled in. Those named in `Off` have none. */
export type Filled<Options, Off extends keyof Options = never> =
  & Required<Omit<Options, Off>>
  & Pick<Options, Off>;

/** How often a k-mer must be kept: `quota` times if that is set, and else by `base`. */
export interface QuotaRule {
  base: number;
  quota?: number;
  minAbundance: number;
}

export interface Findings {
  /** Every k-mer was checked to have its quota. */
  quotasMet?: boolean;
  /** And only errors have a quota of 0, so nothing else is lost. */
  losesOnlyErrors?: boolean;
  /** How many distinct k-mers are in no kept read, if the method has counted that. */
  lost?: number;
  forced?: number;
  lowerBound?: number;
  trust?: Trust;
}

/** For a method that judges some k-mers to be errors. */
export interface Trust {
  /** By slot. */
  trusted: BitSet;
  /** The spectrum of the others. */
  errors: Spectrum;
}

/** How the engine must read for a method. */
export interface Reading {
  /** The order in which passes visit the fragments. The default is that of the input. */
  order?: Order;
  /** With the order "quality": k-mers with a base below this score do not exist. */
  minQuality?: number;
  /** Which k-mers `Fragment.doubts` shows. */
  doubting?: Doubting;
  /** The GRADE_ bits that `Fragment.letters` shows. */
  grades?: number;
  /** In place of exact counts and `select`: diginorm's single pass. */
  sketch?: { bytes: number; depth: number };
}

/** Fragments that a method is sure to keep, from the abundances of their k-mers alone. */
export interface Foregone {
  /** Only asked below 255. No more abundant k-mer is rare. */
  isRare(abundance: number): boolean;
  /** A fragment is kept whole if any of its k-mers is rare, or if all are. */
  keepsIf: "any" | "all";
  /** With "all": gives the mark WAITING to any that are not sure all the same. It cannot see counts. */
  holdsBack?: Survey;
  /** What those get: KEPT or FORCED. */
  mark: Mark;
  /** Up to how many of a k-mer's copies in them the method must know of, if more than one. It never falls. */
  copiesThatMatter?(abundance: number): number;
}

/** What a method's arrays can follow. */
export interface Sizes {
  k: number;
  totals: ReadTotals;
  ids: Span;
  /** The slots of the index, and the spectrum of their k-mers. */
  slots: Span;
  spectrum: Spectrum;
}

/** `Options` is what a caller may give, and `Rule` what they are by the time `select` runs. */
export interface Method<Options = Parameters, Rule = Parameters, Arrays = Record<string, unknown>> {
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
  /** Whether it may cut reads short. */
  trims?(rule: Rule): boolean;
  /** The values that were left to the data. */
  fit?(given: Options, data: { k: number; totals: ReadTotals; valley: Valley }): Partial<Rule>;
  /** Left out only by one that keeps every read. */
  sizeOption?(rule: Rule): SizeOption;
  /** What it promises, for `verify` to check. */
  quotas?(rule: Rule): QuotaRule;
  /** For `verify`, if it promises more: how many of the fragments that are not kept it would not have dropped. */
  countWanted?(
    passes: Passes,
    rule: Rule,
    arrays: Arrays,
    isKept: (id: number) => boolean,
  ): Promise<number>;
  /** If long reads are counted and judged apart from short ones: the method for those, with the same options. */
  forLongReads?(rule: Rule): Method;
  /** Whether its findings have the vote's trust. Only trusted k-mers then have a quota. */
  judges?: boolean;
  /**
   * `select` may find these fragments marked already, and their k-mers in the index's `keptCopies`.
   * Without any, the method needs memory for every k-mer.
   */
  foregone?(rule: Rule): Foregone | undefined;
  /** What `select` needs. They come zeroed, and every thread can see them. */
  arrays(rule: Rule, sizes: Sizes): ArraySpecs<Arrays>;
  /** Gives every UNDECIDED fragment its final mark. */
  select(passes: Passes, rule: Rule, arrays: Arrays): Promise<Findings | void>;
}

export interface Correction {
  errorRatio: number;
}

/** What a call's options come to. It is made once, and only flows down. */
export interface Recipe extends Pick<Reading, "order" | "sketch"> {
  name: string;
  method: Method;
  parameters: Parameters;
  target: Target | undefined;
  /** In bases, if it was given. */
  genomeSize: number | undefined;
  minContig: number | undefined;
  reading: PackSettings;
  hasOrphans: boolean;
  /** Only if the kept reads are corrected. */
  correction: Correction | undefined;
}
