// What the first pass learnt of the inputs, for the jobs that come after it.
import { ReadFile } from "../../input/files/read_file.ts";
import type { ReadSet } from "../../input/inputs.ts";

const FILE_FACTS = [
  "bytes",
  "format",
  "compression",
  "isBam",
  "byNames",
  "phred",
  "decoderBytes",
  "checksums",
] as const;

interface SavedFile {
  path: string;
  facts: Partial<ReadFile>;
}

export interface SavedSet extends Omit<ReadSet, "files" | "carried" | "dialect" | "input"> {
  files: SavedFile[];
  carried: SavedFile[];
}

function saveFile(file: ReadFile): SavedFile {
  return {
    path: file.label,
    facts: Object.fromEntries(FILE_FACTS.map((fact) => [fact, file[fact]])),
  };
}

export function saveSet({ dialect: _dialect, input: _input, ...set }: ReadSet): SavedSet {
  return { ...set, files: set.files.map(saveFile), carried: set.carried.map(saveFile) };
}

export function savedPaths(sets: SavedSet[]): string[] {
  return sets.flatMap(({ files, carried }) => [...files, ...carried]).map(({ path }) => path);
}

/** Numbers the files as one run on all inputs would: the carried ones last. */
export function restoreSets(byInput: SavedSet[][]): ReadSet[] {
  let count = 0;
  const restore = ({ path, facts }: SavedFile): ReadFile =>
    Object.assign(new ReadFile(path, ++count), facts);
  return byInput
    .flatMap((sets, input) => sets.map((set) => ({ ...set, input, files: set.files.map(restore) })))
    .map((set) => ({ ...set, dialect: {}, carried: set.carried.map(restore) }));
}
