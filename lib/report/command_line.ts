import type { ReadSet } from "../input/inputs.ts";
import { flagOf } from "../runtime/option_kinds.ts";
import { quote } from "../runtime/shell.ts";

function inputWords({ layout, isFlagged, files }: ReadSet): string[] {
  const [first, second] = files.map(({ word }) => word);
  if (layout === "split") return ["-1", first, "-2", second];
  if (layout === "single") return isFlagged ? ["--single", first] : [first];
  return ["--interleaved", first];
}

export function commandLine(
  command: string,
  sets: ReadSet[],
  options: Record<string, unknown>,
): string {
  const words = Object.entries(options).flatMap(([option, value]) => {
    if (value === undefined || value === false) return [];
    if (value === true) return flagOf(option);
    return [flagOf(option), value instanceof WritableStream ? "-" : quote(String(value))];
  });
  const carried = sets.flatMap(({ carried }) => carried).sort((a, b) => a.number - b.number)
    .flatMap(({ word }) => ["--carry", word]);
  return ["thresh", command, ...sets.flatMap(inputWords), ...carried, ...words].join(" ");
}
