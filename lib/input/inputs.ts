// The inputs of a run: which files there are, and how their reads pair up.
import { usageError } from "../runtime/errors.ts";
import { isFolder, STANDARD_STREAM } from "../runtime/files/paths.ts";
import type { Run } from "../runtime/run.ts";
import { sum } from "../runtime/units.ts";
import { adviceOn, typed } from "../runtime/wording.ts";
import { type LeftOut, listReads } from "./files/folders.ts";
import { ReadFile, type ReadSource } from "./files/read_file.ts";
import type { Preview } from "./layout/preview.ts";
import type { Records } from "./records/records.ts";

export type { ReadSource };

/**
 * A file whose reads' names say what it is, or one that is given as mates, as interleaved pairs or as single
 * reads. A folder stands for its read files.
 */
export type Input =
  | ReadSource
  | { mates: [ReadSource, ReadSource] }
  | { interleaved: ReadSource }
  | { single: ReadSource };

/** How a drop-in command reads an input where the original program differs from thresh. */
export interface Dialect {
  /** Replaces the test for whether an interleaved record and the next are mates. */
  areMates?(batch: Records, row: number): boolean;
  /** Whether an interleaved record without a mate is an error. */
  needsMates?: boolean;
  /** Makes that error, where the fault is not the file's. */
  lacksMate?(label: string, record: number): Error;
  /** Changes what is counted. What is written stays as it was. */
  rewrite?(batch: Records, files: ReadFile[]): void;
  /** Its reads are counted, but not written. Such inputs come last. */
  isOnlyCounted?: boolean;
  /** Changes what is written. No record may grow. */
  edit?(batch: Records, files: ReadFile[]): void;
  /** Whether that gives all qualities one offset. */
  setsOffset?: boolean;
}

export interface ReadSet {
  layout: "single" | "split" | "interleaved";
  /** Whether a flag gave the layout. */
  isFlagged: boolean;
  files: ReadFile[];
  /** Each has a record for every fragment, such as its UMI, that is written but not counted. */
  carried: ReadFile[];
  dialect: Dialect;
  /** The number of the input that it comes from, counted from 0. A folder makes many sets. */
  input: number;
  /** Of its first file, if a layout was to be decided. */
  preview?: Preview;
  /** Set for a pipe whose layout must wait for its first batch. */
  onPreview?(preview: Preview): void;
  // What the first pass found.
  fragments: number;
  warning?: string;
  /** With the first set of a folder: what else is in there. */
  skipped: string[];
}

export interface Resolving {
  /** One for each input. */
  dialects?: Dialect[];
  refusesFolders?: boolean;
  leftOut?: LeftOut;
}

/** FASTQ shrinks to about this part of its size. */
const COMPRESSION_RATIO = 4;

export function isSource(value: unknown): value is ReadSource {
  return (typeof value === "string" && value !== "") || value instanceof ReadableStream;
}

function describe(input: Input): { layout: ReadSet["layout"]; sources: ReadSource[] } {
  if (isSource(input)) return { layout: "single", sources: [input] };
  const entries = Object.entries(input ?? {}).filter(([, value]) => value !== undefined);
  const [form, value]: [string?, unknown?] = entries.length === 1 ? entries[0] : [];
  if ((form === "single" || form === "interleaved") && isSource(value)) {
    return { layout: form, sources: [value] };
  }
  if (form === "mates" && Array.isArray(value) && value.length === 2 && value.every(isSource)) {
    return { layout: "split", sources: value };
  }
  const forms = "a path, a stream, { mates: [a, b] }, { interleaved: a } or { single: a }";
  throw usageError(`Cannot use ${JSON.stringify(input)} as an input: give ${forms}`);
}

export function requireInputs(inputs: Input[]): void {
  if (!Array.isArray(inputs) || !inputs.length) {
    throw usageError("Cannot start without reads: give FILE, -1 R1 -2 R2 or --interleaved FILE");
  }
}

/** Each group is the files of one set. */
function expandFolders(
  sources: ReadSource[],
  leftOut: LeftOut | undefined,
): { groups: ReadSource[][]; skipped: string[] } {
  if (!sources.some(isFolder)) return { groups: [sources], skipped: [] };
  const sides = sources.map((source) =>
    isFolder(source) ? listReads(source, leftOut) : { reads: [source], skipped: [] }
  );
  if (sides.some(({ reads }) => reads.length !== sides[0].reads.length)) {
    const counts = sides.map(({ reads }) => reads.length).join(" and ");
    throw usageError(`Cannot pair ${sources.join(" with ")}: they hold ${counts} read files`);
  }
  return {
    groups: sides[0].reads.map((_, at) => sides.map(({ reads }) => reads[at])),
    skipped: sides.flatMap(({ skipped }) => skipped),
  };
}

/** A file that counted twice would make its errors look true. */
export function requireEachOnce(files: Pick<ReadFile, "label" | "identity">[]): void {
  const byIdentity = Map.groupBy(files, (file) => file.identity ?? file);
  const [first, again] = [...byIdentity.values()].find(({ length }) => length > 1) ?? [];
  if (!again) return;
  const fact = first.label === again.label
    ? "it is given more than once"
    : `it is the same file as ${first.label}`;
  throw usageError(`Cannot use ${again.label} twice: ${fact}`);
}

/** Checks that the files exist, without opening them. */
export function resolveInputs(
  inputs: Input[],
  { dialects = [], refusesFolders, leftOut }: Resolving = {},
): ReadSet[] {
  requireInputs(inputs);
  const described = inputs.map(describe);
  if (described.flatMap(({ sources }) => sources).filter((s) => s === STANDARD_STREAM).length > 1) {
    const advice = adviceOn("interleaved", `; for pairs use ${typed("interleaved")} -`);
    throw usageError(`Cannot read standard input twice${advice}`);
  }
  let count = 0;
  const sets = described.flatMap(({ layout, sources }, input) => {
    const { groups, skipped } = refusesFolders
      ? { groups: [sources], skipped: [] }
      : expandFolders(sources, leftOut);
    return groups.map((group, at) => {
      const files = group.map((source) => new ReadFile(source, ++count));
      if (files[0].identity && files[0].identity === files[1]?.identity) {
        const advice = adviceOn("interleaved", `; is it ${typed("interleaved")}?`);
        throw usageError(`Cannot use ${files[0].label} for both mates${advice}`);
      }
      const found = { carried: [], fragments: 0, skipped: at ? [] : skipped };
      const isFlagged = !isSource(inputs[input]);
      return { layout, isFlagged, files, dialect: dialects[input] ?? {}, input, ...found };
    });
  });
  requireEachOnce(filesOf(writtenSets(sets)));
  return sets;
}

/** Call once its files have been opened. A BAM file says itself which reads are mates. */
export function fitLayout(set: ReadSet): void {
  if (!set.isFlagged && set.files[0].isBam) set.layout = "interleaved";
}

export function filesOf(sets: ReadSet[]): ReadFile[] {
  return sets.flatMap((set) => set.files);
}

export function writtenSets(sets: ReadSet[]): ReadSet[] {
  return sets.filter(({ dialect }) => !dialect.isOnlyCounted);
}

/** The carried ones too. */
export function allFilesOf(sets: ReadSet[]): ReadFile[] {
  return sets.flatMap(({ files, carried }) => [...files, ...carried]);
}

/** What the guard knows them by. A caller's streams have no path. */
export function pathsOf(sets: ReadSet[]): string[] {
  return allFilesOf(sets).flatMap(({ origin }) => typeof origin === "string" ? origin : []);
}

/** Infinity while a pipe is among them. */
export function storedBytes(sets: ReadSet[]): number {
  return sum(allFilesOf(sets), (file) => file.bytes);
}

export function estimatedTextBytes(sets: ReadSet[]): number {
  return sum(filesOf(sets), (file) => file.bytes * (file.compression ? COMPRESSION_RATIO : 1));
}

/** Looks at the start of each regular file, so that a wrong one is found before any work. */
export async function probeFiles(run: Run, sets: ReadSet[]): Promise<void> {
  for (const set of sets) {
    for (const [side, file] of set.files.entries()) {
      using resources = new DisposableStack();
      if (file.path) await file.open(run, resources, side);
    }
    fitLayout(set);
  }
}

/** All at once, because one program may be writing to several of them. */
export async function spoolPipes(run: Run, sets: ReadSet[]): Promise<void> {
  const pipes = filesOf(sets).filter((file) => !file.path);
  if (!pipes.length) return;
  const report = run.begin("spool", Infinity);
  await Promise.all(pipes.map((file) => file.spool(run, report)));
  await probeFiles(run, sets);
}
