// Searches for the base or depth at which a method keeps a given amount.
import type { ReadTotals } from "../../input/packing/totals.ts";
import { ThreshError } from "../../runtime/errors.ts";
import { flagOf, HIGHEST_NUMBER } from "../../runtime/option_kinds.ts";
import { clamp, formatCount, sum } from "../../runtime/units.ts";
import type { Counted } from "../passes/corpus.ts";

/** The option that sets how much is kept, which `--target` varies. */
export interface SizeOption {
  option: string;
  /** More is kept at a higher depth, and at a lower base. */
  scale: "depth" | "base";
  /** Whether a depth may be a fraction. */
  isFractional?: boolean;
  /** The most depth that one copy of a k-mer may stand for. The default is 1. */
  depthPerCopy?: number;
  /** What else keeps fewer reads. */
  fewer: string;
  /** What else keeps more, if anything does. */
  more?: string;
}

export interface Target {
  amount: number;
  /** A coverage becomes bases once the genome's size is known. */
  unit: "percent" | "fragments" | "bases" | "coverage";
}

const TOLERANCE = 0.03;
export const LOWEST_BASE = 1.001;
export const LOWEST_FRACTIONAL_DEPTH = 0.001;
/** Bounds on a step, as a factor, while the target is not yet between two tries. */
const MIN_STEP = 1.5;
const MAX_STEP = 16;
/** How near an end of the range an interpolated try may be. This bounds the number of tries. */
const EDGE = 0.2;

/** Reads "30%", "50x", "2000000", "2M" or "500Mb". Prefixes are powers of 1000, as in "megabase". */
export function parseTarget(target: string | number): Target | undefined {
  const match = /^(\d+(?:\.\d+)?(?:e\d+)?) ?(?:(%)|([x×])|([kmgt]?)(bp?)?)$/i.exec(String(target));
  if (!match) return undefined;
  const [, number, percent, times, prefix, bases] = match;
  if (percent) {
    return +number > 0 && +number <= 100 ? { amount: +number, unit: "percent" } : undefined;
  }
  if (times) {
    return +number > 0 && +number <= HIGHEST_NUMBER
      ? { amount: +number, unit: "coverage" }
      : undefined;
  }
  const amount = +number * 1000 ** " kmgt".indexOf(prefix.toLowerCase() || " ");
  return amount >= 1
    ? { amount: Math.round(amount), unit: bases ? "bases" : "fragments" }
    : undefined;
}

/** Reads "4.6M", "4.6Mb" or "4600000". */
export function parseBases(size: string | number): number | undefined {
  const { amount, unit } = parseTarget(size) ?? {};
  return unit === "bases" || unit === "fragments" ? amount : undefined;
}

/** In the target's unit, or in fragments for a share. */
export function wantedOf({ amount, unit }: Target, totals: ReadTotals): number {
  return unit === "percent" ? totals.fragments * amount / 100 : amount;
}

/** A pipeline may give every sample one cap, and some are smaller. What `--min-contig` has dropped does not count. */
export function isWithinTarget(
  target: Target,
  totals: ReadTotals,
  parts: Pick<Counted, "dropped">[],
): boolean {
  const unit = target.unit === "bases" ? "bases" : "fragments";
  return wantedOf(target, totals) >=
    totals[unit] - sum(parts, ({ dropped }) => dropped?.[unit] ?? 0);
}

/** A scale for a parameter, on which more is kept further up. */
interface Knob {
  lowest: number;
  highest: number;
  toScale(value: number): number;
  /** Rounds, so that the value can be typed again. */
  fromScale(scale: number): number;
}

function knobFor(
  { scale, isFractional, depthPerCopy = 1 }: SizeOption,
  highestAbundance: number,
): Knob {
  const top = clamp(depthPerCopy * highestAbundance, 2, HIGHEST_NUMBER);
  if (scale === "depth") {
    const fromScale = (depth: number): number =>
      isFractional && depth < 100 ? Number(depth.toPrecision(3)) : Math.round(depth);
    const lowest = isFractional ? LOWEST_FRACTIONAL_DEPTH : 1;
    return { lowest, highest: top, toScale: (depth) => depth, fromScale };
  }
  // Quotas are proportional to this. From a base of `top` on, they are all 1.
  const toScale = (base: number): number => 1 / Math.log(base);
  const fromScale = (scale: number): number => {
    return Number((1 + Number(Math.expm1(1 / scale).toPrecision(4))).toFixed(8));
  };
  return { lowest: toScale(top * 1.01), highest: toScale(LOWEST_BASE), toScale, fromScale };
}

/** The value that keeps the most, and needs the widest counters. */
export function mostKeeping(sizeOption: SizeOption, highestAbundance: number): number {
  const { fromScale, highest } = knobFor(sizeOption, highestAbundance);
  return fromScale(highest);
}

interface Try {
  value: number;
  size: number;
}

function nextScale(knob: Knob, wanted: number, under?: Try, over?: Try): number {
  if (under && over) {
    const share = clamp((wanted - under.size) / (over.size - under.size), EDGE, 1 - EDGE);
    const [low, high] = [knob.toScale(under.value), knob.toScale(over.value)];
    const scale = low * (high / low) ** share;
    const isNew = ![under.value, over.value].includes(knob.fromScale(scale));
    return isNew ? scale : (low + high) / 2;
  }
  const { value, size } = (under ?? over)!;
  const step = clamp(Math.max(wanted / size, size / wanted) ** 3, MIN_STEP, MAX_STEP);
  return clamp(knob.toScale(value) * (under ? step : 1 / step), knob.lowest, knob.highest);
}

export interface Search {
  sizeOption: SizeOption;
  highestAbundance: number;
  start: number;
  wanted: number;
  unit: "fragments" | "bases";
  /** Makes a selection with this value and returns its size. */
  sizeAt(value: number): Promise<number>;
}

/** Returns the value of the last selection made, which is within the tolerance. */
export async function searchTarget(
  { sizeOption, highestAbundance, start, wanted, unit, sizeAt }: Search,
): Promise<number> {
  const knob = knobFor(sizeOption, highestAbundance);
  let under: Try | undefined;
  let over: Try | undefined;
  for (let value = start; value !== under?.value && value !== over?.value;) {
    const size = await sizeAt(value);
    if (Math.abs(size - wanted) <= TOLERANCE * wanted) return value;
    if (size < wanted) under = { value, size };
    else over = { value, size };
    value = knob.fromScale(nextScale(knob, wanted, under, over));
  }
  const describe = ({ size, value }: Try): string =>
    `${formatCount(size)} ${unit} (${flagOf(sizeOption.option)} ${value})`;
  const [nearest, other] = [under, over].filter((found) => found !== undefined)
    .sort((a, b) => Math.abs(a.size - wanted) - Math.abs(b.size - wanted));
  const more = sizeOption.more ? `For more, ${sizeOption.more}` : "Ask for less with --target";
  const further = other
    ? `the next step gives ${describe(other)}. To land between them, ${sizeOption.fewer}`
    : under
    ? `that is the most. ${more}`
    : `to go further, ${sizeOption.fewer}`;
  const failure = `Cannot come within 3% of ${formatCount(wanted)} ${unit}`;
  throw new ThreshError("target", `${failure}: the nearest is ${describe(nearest)}; ${further}`);
}
