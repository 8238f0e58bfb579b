// What the first pass learnt of the inputs, for the jobs that come after it.
import { ReadFile } from "../../input/files/read_file.ts";
import type { ReadSet } from "../../input/inputs.ts";

const FILE_FACTS = [
  "bytes",
  "format",
  "compression",
  "isBam",
  "phred",
  "decoderBytes",
  "checksums",
] as const;

export interface SavedSet extends Omit<ReadSet, "files" | "dialect" | "input"> {
  files: { path: string; facts: Partial<ReadFile> }[];
}

export function saveSet({ layout, start, warning, skipped, files }: ReadSet): SavedSet {
  const saved = files.map((file) => ({
    path: file.label,
    facts: Object.fromEntries(FILE_FACTS.map((fact) => [fact, file[fact]])),
  }));
  return { layout, start, warning, skipped, files: saved };
}

/** Numbers the files as one run on all inputs would. */
export function restoreSets(byInput: SavedSet[][]): ReadSet[] {
  let count = 0;
  return byInput.flatMap((sets, input) =>
    sets.map((set) => ({
      ...set,
      input,
      dialect: {},
      files: set.files.map(({ path, facts }) => Object.assign(new ReadFile(path, ++count), facts)),
    }))
  );
}
