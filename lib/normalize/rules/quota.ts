// How often each k-mer must be kept.
import { highestAbundance, type Spectrum } from "../../index/spectrum.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import { usageError } from "../../runtime/errors.ts";
import type { Counters } from "../../runtime/memory/arrays.ts";
import { realNumber, refuseTogether, wholeNumber } from "../../runtime/option_kinds.ts";
import { defineSweep } from "../../runtime/threads/sweep.ts";
import { LOWEST_BASE } from "../choose/target.ts";
import type { Method, MethodOption, QuotaRule } from "../method.ts";
import type { Order } from "../passes/order.ts";
import type { Passes } from "../passes/passes.ts";

/** The options of the methods that promise each k-mer a quota. */
export interface QuotaOptions {
  /** A k-mer seen a times is kept about log(a) times, to this base. */
  base?: number;
  /** Keep each k-mer this many times instead. */
  quota?: number;
  /** Rarer k-mers need not be kept. `"auto"` looks at the spectrum. Default 1. */
  minAbundance?: number | "auto";
}

/** The options of `cover` and `orna`. The base is 1.7 by default. */
export interface OrderedOptions extends QuotaOptions {
  /** The order in which reads are visited. Default `"input"`. */
  order?: Order;
}

export type OrderedRule = QuotaRule & { order: Order };

type QuotaMethod = Method<QuotaOptions, QuotaRule>;

export const QUOTA: MethodOption = {
  ...wholeNumber(0),
  help: "keep each k-mer N times, whatever its abundance",
};

export function quotaOptions(base: number): QuotaMethod["options"] {
  return {
    base: {
      ...realNumber(LOWEST_BASE),
      help: "keep a k-mer seen a times about log(a) times, to this base",
      default: base,
    },
    quota: QUOTA,
    minAbundance: {
      ...wholeNumber(1),
      placeholder: "N|auto",
      expects: "a whole number from 1, or auto",
      accepts: (value) => value === "auto" || wholeNumber(1).accepts(value),
      help: "rarer k-mers need not be kept",
      default: 1,
    },
  };
}

/** What those options mean to the engine. */
export const BY_QUOTA: Pick<QuotaMethod, "check" | "unused" | "fit" | "sizeOption" | "quotas"> = {
  check(given): void {
    if (given.quota === 0) throw usageError("Cannot use --quota 0: only thin can do without one");
    refuseTogether(given, "base", ["quota"]);
    refuseTogether(given, "target", ["quota"]);
  },
  unused: ({ quota }) => quota === undefined ? [] : ["base"],
  fit: ({ minAbundance }, { valley }) =>
    minAbundance === "auto" ? { minAbundance: valley.value } : {},
  sizeOption: ({ minAbundance }) => ({
    option: "base",
    scale: "base",
    fewer: "use --method thin, or give up rare k-mers with --min-abundance " +
      (minAbundance > 1 ? minAbundance + 1 : "auto or 2"),
    more: minAbundance > 1 ? "lower --min-abundance" : undefined,
  }),
  quotas: (rule) => rule,
};

export function quotaOf(abundance: number, { base, quota, minAbundance }: QuotaRule): number {
  if (abundance < minAbundance) return 0;
  if (quota !== undefined) return Math.min(quota, abundance);
  // Logarithms only get close (log 125 / log 5 is just above 3); powers decide.
  let least = Math.max(1, Math.floor(Math.log(abundance) / Math.log(base)) - 1);
  while (base ** least < abundance) least++;
  return Math.min(least, abundance);
}

export function highestQuota(spectrum: Spectrum, rule: QuotaRule): number {
  return quotaOf(highestAbundance(spectrum), rule);
}

/** Whether a k-mer needs all its copies. */
export function isForcing(abundance: number, rule: QuotaRule): boolean {
  return quotaOf(abundance, rule) === abundance;
}

/** `quotaOf`, with the usual values worked out once. */
export function quotaFinder(rule: QuotaRule): (abundance: number) => number {
  const small = Uint8Array.from(
    { length: CELL_OVERFLOW },
    (_, abundance) => quotaOf(abundance, rule),
  );
  return (abundance) => abundance < CELL_OVERFLOW ? small[abundance] : quotaOf(abundance, rule);
}

const checkQuotas = defineSweep(
  "check quotas",
  ({ counters, lowest, end }: { counters: Counters; lowest: number; end: number }, from, to) => {
    const own = counters.subarray(from, to);
    let under = 0;
    for (let at = 0; at < own.length; at++) {
      under += Number(own[at] >= lowest) & Number(own[at] < end);
    }
    if (under) {
      throw new Error(`Cannot finish: ${under} k-mers from slot ${from} on are under quota`);
    }
  },
);

/** The promise is checked, not assumed. A counter from `lowest` up to `end` means "under quota". */
export async function assertQuotasMet(
  passes: Passes,
  counters: Counters,
  lowest: number,
  end = Infinity,
): Promise<void> {
  await passes.eachKmer(checkQuotas({ counters, lowest, end }));
}
