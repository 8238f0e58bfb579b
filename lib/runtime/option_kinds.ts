// What an option is: the kinds of value, their checks, and how messages name an option.
import { closestString, toKebabCase } from "../std.ts";
import { usageError } from "./errors.ts";
import { parseSize } from "./units.ts";

export interface OptionKind {
  /** What the help shows for the value. Left out for a switch. */
  placeholder?: string;
  /** Completes "it must be ...". */
  expects: string;
  accepts(value: unknown): boolean;
  /** Whether the command line reads digits as a number. */
  isNumeric?: boolean;
  isList?: boolean;
  /** What a refused value was probably meant to be. */
  advice?(value: unknown): string | undefined;
  /** From an accepted value to the one that is used and reported. */
  convert?(value: never): number;
}

export interface Option extends OptionKind {
  help: string;
}

export const HIGHEST_NUMBER = 1e9;

export function wholeNumber(lowest: number, highest: number = HIGHEST_NUMBER): OptionKind {
  return {
    placeholder: "N",
    expects: `a whole number from ${lowest} to ${highest}`,
    accepts: (value) =>
      Number.isInteger(value) && value as number >= lowest && value as number <= highest,
    isNumeric: true,
  };
}

export function realNumber(lowest: number, highest: number = HIGHEST_NUMBER): OptionKind {
  return {
    placeholder: "X",
    expects: `a number from ${lowest} to ${highest}`,
    accepts: (value) => typeof value === "number" && value >= lowest && value <= highest,
    isNumeric: true,
  };
}

export function oneOf(...choices: (string | number)[]): OptionKind {
  return {
    placeholder: choices.join("|"),
    expects: `one of ${choices.join(", ")}`,
    accepts: (value) => choices.includes(value as string),
    isNumeric: true,
  };
}

export function isText(value: unknown): value is string {
  return typeof value === "string" && value !== "";
}

export function path(placeholder: string): OptionKind {
  return { placeholder, expects: "a path", accepts: isText };
}

/** A bare number up to this was meant as gigabytes, as in SPAdes; a larger one as megabytes, as in Slurm. */
const MOST_GIGABYTES = 1000;

export function size(lowest: number, lowestWithoutUnit: number = lowest): OptionKind {
  const isBare = (value: unknown): boolean => /^[\d.]+$/.test(String(value));
  return {
    placeholder: "SIZE",
    expects: "a size such as 512M or 8G",
    convert: parseSize,
    accepts: (value) => {
      const bytes = isText(value) || typeof value === "number" ? parseSize(value) : NaN;
      return Number.isFinite(bytes) && bytes >= (isBare(value) ? lowestWithoutUnit : lowest);
    },
    advice: (value) =>
      isBare(value) && Number(value) > 0
        ? `did you mean ${value}${Number(value) > MOST_GIGABYTES ? "M" : "G"}?`
        : undefined,
  };
}

export const SWITCH: OptionKind = {
  expects: "true or false",
  accepts: (value) => typeof value === "boolean",
};

/** A digit stays with its word, as in --out1. */
export function flagOf(option: string): string {
  if (option === "k" || option === "output") return `-${option[0]}`;
  return `--${toKebabCase(option).replace(/-(?=\d)/, "")}`;
}

export function didYouMean(given: string, known: string[]): string {
  const longer = known.find((name) => given.length > 3 && name.startsWith(given));
  return `did you mean ${longer ?? closestString(given, known)}?`;
}

export function refuseTogether(options: object, first: string, others: string[]): void {
  const isGiven = (name: string): boolean =>
    ![undefined, false].includes((options as Record<string, undefined>)[name]);
  const other = others.find(isGiven);
  if (isGiven(first) && other) {
    throw usageError(`Cannot use ${flagOf(first)} together with ${flagOf(other)}`);
  }
}
