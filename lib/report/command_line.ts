import type { ReadSet } from "../input/inputs.ts";
import type { ReadFile } from "../input/files/read_file.ts";

/** For a POSIX shell. */
function quote(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

function pathOf({ label, isNamed }: ReadFile): string {
  return !isNamed ? "-" : label.startsWith("-") ? `./${label}` : label;
}

function inputWords({ layout, files }: ReadSet): string[] {
  const [first, second] = files.map(pathOf);
  return layout === "split"
    ? ["-1", first, "-2", second]
    : layout === "single"
    ? [first]
    : ["--interleaved", first];
}

export function commandLine(sets: ReadSet[], flags: [flag: string, value: unknown][]): string {
  const words = flags.flatMap(([flag, value]) => {
    return value === undefined || value === false
      ? []
      : value === true
      ? [flag]
      : [flag, value instanceof WritableStream ? "-" : String(value)];
  });
  return ["thresh", "normalize", ...sets.flatMap(inputWords), ...words].map(quote).join(" ");
}
