// A command line to its flags and plain arguments, in their order.
import { usageError } from "../runtime/errors.ts";
import { parseArgs } from "../std.ts";
import { flagMeant, suggestionFor } from "./suggestions.ts";

export interface FlagSpec {
  /** As typed, with their dashes. The first stands for all. */
  names: string[];
  takesValue: boolean;
  isRepeatable?: boolean;
}

/** A flag, or with no `flag` a plain argument. A switch has the empty string as its value. */
export interface Word {
  flag?: string;
  value: string;
  /** Whether it follows "--", and so has nothing to do with the flag before. */
  standsAlone?: boolean;
}

type Specs = Map<string, FlagSpec>;

function noSuchFlag(word: string, specs: Specs): Error {
  const [typed] = word.split("=");
  return usageError(
    `Cannot use ${typed}: there is no such flag${suggestionFor(typed, [...specs.keys()])}`,
  );
}

/** The flags in one word, such as "-qk22", and the value that is attached to the last. */
function flagsIn(word: string, specs: Specs): { names: string[]; value?: string } {
  if (word.startsWith("--")) {
    const [, name, value] = /^([^=]*)(?:=(.*))?$/s.exec(word)!;
    if (!specs.has(name)) throw noSuchFlag(word, specs);
    return { names: [name], value };
  }
  // "-threads" is no "-t hreads".
  const [typed] = word.split("=");
  if (typed.length > 2 && flagMeant(typed, [...specs.keys()])) throw noSuchFlag(word, specs);
  const names: string[] = [];
  for (let at = 1; at < word.length; at++) {
    const name = `-${word[at]}`;
    if (!specs.has(name)) throw noSuchFlag(word, specs);
    names.push(name);
    if (specs.get(name)!.takesValue && at + 1 < word.length) {
      return { names, value: word.slice(at + 1) };
    }
  }
  return { names };
}

/**
 * Writes every flag as `--NAME=VALUE`. Left to guess, `parseArgs` gives the next word to a switch,
 * and to no flag a value that starts with a dash, such as the "-" of standard output.
 */
function withValuesAttached(args: string[], specs: Specs): string[] {
  const attached: string[] = [];
  for (let at = 0; at < args.length; at++) {
    const word = args[at];
    if (word === "--") return [...attached, ...args.slice(at)];
    if (word === "-" || !word.startsWith("-")) {
      attached.push(word);
      continue;
    }
    const { names, value } = flagsIn(word, specs);
    for (const name of names) {
      const { takesValue } = specs.get(name)!;
      if (!takesValue && word.startsWith("--") && value !== undefined) {
        throw usageError(`Cannot give ${name} a value`);
      }
      const needsNext = takesValue && value === undefined;
      const next = needsNext ? args[++at] : undefined;
      if (needsNext && (next === undefined || next.startsWith("--") || specs.has(next))) {
        throw usageError(`Cannot use ${name} without a value`);
      }
      attached.push(`--${name}=${takesValue ? value ?? next : ""}`);
    }
  }
  return attached;
}

export function splitWords(args: string[], flags: FlagSpec[]): Word[] {
  const specs: Specs = new Map(flags.flatMap((spec) => spec.names.map((name) => [name, spec])));
  const words: Word[] = [];
  const seen = new Set<FlagSpec>();
  // Told of no flag, parseArgs shows each word to `unknown`, and so keeps their order.
  const { "--": plain = [] } = parseArgs(withValuesAttached(args, specs), {
    "--": true,
    unknown(word: string, name?: string, value?: unknown): boolean {
      const spec = specs.get(name ?? "");
      if (spec && seen.has(spec) && spec.takesValue && !spec.isRepeatable) {
        throw usageError(`Cannot use ${name} twice`);
      }
      if (spec) seen.add(spec);
      words.push(spec ? { flag: spec.names[0], value: String(value) } : { value: word });
      return false;
    },
  });
  return [...words, ...plain.map((value: string) => ({ value, standsAlone: true }))];
}

/** Anything else stays text, for the option's own check to refuse. */
export function numberOrText(value: string): number | string {
  return /^-?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(value) ? Number(value) : value;
}
