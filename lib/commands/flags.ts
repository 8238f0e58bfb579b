// Command lines to options.
import { OPTIONS, RUN_OPTIONS } from "../api/options.ts";
import { flagOf } from "../runtime/option_kinds.ts";
import { watchedBy } from "./command.ts";
import { FILE_FLAGS, filesOfWords } from "./file_lists.ts";
import type { Terminal } from "./terminal.ts";
import { numberOrText, splitWords } from "./words.ts";

const OTHER_SPELLINGS: Record<string, string> = { output: "--output", threads: "-t", memory: "-m" };

export function spellingsOf(option: string): string[] {
  return [flagOf(option), ...option in OTHER_SPELLINGS ? [OTHER_SPELLINGS[option]] : []];
}

/** The call is tied to the terminal. Values are not checked here: the call does that. */
export async function parseOptions<Options>(
  args: string[],
  names: string[],
  terminal: Terminal,
): Promise<Options> {
  const nameOf = new Map([...names, ...RUN_OPTIONS].map((name) => [flagOf(name), name]));
  const words = splitWords(args, [
    ...FILE_FLAGS.map((flag) => ({ names: [flag], takesValue: true, isRepeatable: true })),
    ...[...nameOf.values()].map((name) => ({
      names: spellingsOf(name),
      takesValue: OPTIONS[name].placeholder !== undefined,
      isRepeatable: OPTIONS[name].isList,
    })),
  ]);
  const options: Record<string, unknown> = {};
  for (const { flag, value } of words) {
    const name = nameOf.get(flag ?? "");
    if (!name || OPTIONS[name].isList) continue;
    const { placeholder, isNumeric } = OPTIONS[name];
    options[name] = !placeholder || (isNumeric ? numberOrText(value) : value);
  }
  const watched = watchedBy(terminal, options.quiet);
  const files = await filesOfWords(words, terminal, options.noNameCheck === true);
  return { ...options, ...watched, ...files } as Options;
}
