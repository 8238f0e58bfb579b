// Command lines to options. node:util's parser is used because it keeps the order of the inputs.
import { parseArgs } from "node:util";
import { OPTIONS, RUN_OPTIONS } from "../api/options.ts";
import type { Input } from "../reads/inputs.ts";
import { usageError } from "../runtime/errors.ts";
import { didYouMean, flagOf } from "../runtime/option_kinds.ts";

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
}

export function splitWords(args: string[], specs: FlagSpec[]): Word[] {
  const byName = new Map(specs.flatMap((spec) => spec.names.map((name) => [name, spec])));
  const options = Object.fromEntries([...byName].map(([name, { takesValue }]) => {
    const bare = name.replace(/^-+/, "");
    return [bare, {
      type: takesValue ? "string" as const : "boolean" as const,
      ...name.length === 2 && { short: bare },
    }];
  }));
  const seen = new Set<FlagSpec>();
  return parseArgs({ args, options, strict: false, tokens: true }).tokens.flatMap(
    (token): Word[] => {
      if (token.kind !== "option") {
        return token.kind === "positional" ? [{ value: token.value }] : [];
      }
      const { rawName, value, inlineValue } = token;
      const spec = byName.get(rawName);
      if (!spec) {
        const typed = args[token.index].split("=")[0];
        throw usageError(
          `Cannot use ${typed}: there is no such flag; ${didYouMean(typed, [...byName.keys()])}`,
        );
      }
      if (
        spec.takesValue &&
        (value === undefined || (!inlineValue && (value.startsWith("--") || byName.has(value))))
      ) {
        throw usageError(`Cannot use ${rawName} without a value`);
      }
      if (!spec.takesValue && value !== undefined) {
        throw usageError(`Cannot give ${rawName} a value`);
      }
      if (seen.has(spec) && spec.takesValue && !spec.isRepeatable) {
        throw usageError(
          `Cannot use ${rawName} twice`,
        );
      }
      seen.add(spec);
      return [{ flag: spec.names[0], value: value ?? "" }];
    },
  );
}

/** Anything else stays text, for the option's own check to refuse. */
export function numberOrText(value: string): number | string {
  return /^-?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(value) ? Number(value) : value;
}

const INPUT_FLAGS = ["-1", "-2", "--interleaved"];

function inputsOf(words: Word[]): Input[] {
  const seconds = words.filter(({ flag }) => flag === "-2");
  if (seconds.length !== words.filter(({ flag }) => flag === "-1").length) {
    throw usageError("Cannot pair the inputs: each -1 needs its -2");
  }
  return words.flatMap(({ flag, value }): Input[] => {
    if (flag === "-1") return [{ mates: [value, seconds.shift()!.value] }];
    return flag === "--interleaved" ? [{ interleaved: value }] : flag ? [] : [value];
  });
}

/** The values are not checked here: the call that gets them does that. */
export function parseOptions<Options>(
  args: string[],
  names: string[],
): Options & { quiet?: boolean } {
  const nameOf = new Map([...names, ...RUN_OPTIONS].map((name) => [flagOf(name), name]));
  const words = splitWords(args, [
    ...INPUT_FLAGS.map((flag) => ({ names: [flag], takesValue: true, isRepeatable: true })),
    ...[...nameOf].map(([flag, name]) => ({
      names: name === "output" ? [flag, "--output"] : [flag],
      takesValue: OPTIONS[name].placeholder !== undefined,
      isRepeatable: OPTIONS[name].isList,
    })),
  ]);
  const options: Record<string, unknown> = { inputs: inputsOf(words) };
  for (const { flag, value } of words) {
    const name = nameOf.get(flag ?? "");
    if (!name) continue;
    const { placeholder, isList, isNumeric } = OPTIONS[name];
    if (isList) options[name] = [...options[name] as string[] ?? [], value];
    else options[name] = !placeholder || (isNumeric ? numberOrText(value) : value);
  }
  return options as Options & { quiet?: boolean };
}
