import type { ReadFile } from "../input/files/read_file.ts";
import type { ReadSet } from "../input/inputs.ts";
import { flagOf } from "../runtime/option_kinds.ts";

/** For a POSIX shell. */
function quote(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

function pathOf({ label, isNamed }: ReadFile): string {
  return !isNamed ? "-" : label.startsWith("-") ? `./${label}` : label;
}

function inputWords({ layout, files }: ReadSet): string[] {
  const [first, second] = files.map(pathOf);
  if (layout === "split") return ["-1", first, "-2", second];
  return layout === "single" ? [first] : ["--interleaved", first];
}

export function commandLine(
  command: string,
  sets: ReadSet[],
  options: Record<string, unknown>,
): string {
  const words = Object.entries(options).flatMap(([option, value]) => {
    if (value === undefined || value === false) return [];
    if (value === true) return flagOf(option);
    return [flagOf(option), value instanceof WritableStream ? "-" : String(value)];
  });
  return ["thresh", command, ...sets.flatMap(inputWords), ...words].map(quote).join(" ");
}
