// How a message names an option. A drop-in has its own program's words for some options, and none for others.
import { flagOf } from "./option_kinds.ts";

/** By option: what goes before its value; or a function, where the value changes too. */
export type Wording = Record<string, string | ((value: string | undefined) => string)>;

/** A process runs one command, so this need not be handed to all that can fail. */
let wording: Wording | undefined;

export function useWording(own: Wording): Disposable {
  wording = own;
  return { [Symbol.dispose]: () => wording = undefined };
}

/** The option, with any value, as the user would type it. */
export function typed(option: string, value?: unknown): string {
  const words = wording?.[option] ?? `${flagOf(option)} `;
  const text = value === undefined ? undefined : String(value);
  if (typeof words === "function") return words(text);
  return text === undefined ? words.trim() : words + text;
}

/** Advice on an option, or nothing if the user has no way to give it. */
export function adviceOn(option: string, advice: string): string {
  return !wording || option in wording ? advice : "";
}
