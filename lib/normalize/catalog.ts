// What follows from the table of methods: their names, their options, and the types of both.
import type { Option } from "../runtime/option_kinds.ts";
import type { Method } from "./method.ts";
import * as table from "./methods/table.ts";
import { JUDGE_ONLY } from "./trust/judge_only.ts";

/** @ignore The names in the table. */
export type MethodName = keyof typeof table;

/** @ignore The parameters of a union of functions are inferred as an intersection. */
type OptionsOfAll = {
  [Name in MethodName]: typeof table[Name] extends Method<infer Options, infer _Rule, infer _Arrays>
    ? (options: Options) => void
    : never;
}[MethodName] extends (options: infer All) => void ? All : never;

/**
 * The options that belong to methods: their flags, as `thresh normalize --help` lists them, in
 * camelCase. Each method takes some, and refuses the rest.
 */
export type MethodOptions = OptionsOfAll;

export const DEFAULT_METHOD: MethodName = "cover";

export const METHODS = table as unknown as Record<string, Method>;

/** Methods that share an option's name share its help. Each has its own default and range. */
export const METHOD_OPTIONS: Record<string, Option> = Object.assign(
  {},
  ...Object.values(METHODS).map(({ options }) => options),
);

/** The methods that take an option, by name, and `--correct` if it does. */
export function takersOf(option: string): [name: string, method: Method][] {
  return Object.entries({ ...METHODS, "--correct": JUDGE_ONLY })
    .filter(([, { options }]) => option in options);
}
