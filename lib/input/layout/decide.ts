// Decides what the files are that no flag has placed: single reads, mates, interleaved pairs or index reads.
import { kernelSetup, loadKernels } from "../../kmer/kernels.ts";
import { usageError } from "../../runtime/errors.ts";
import type { Run } from "../../runtime/run.ts";
import { allFilesOf, filesOf, type ReadSet } from "../inputs.ts";
import { attachCarried } from "./carried.ts";
import { areCopies, flagAdvice, matchFiles, type Seen } from "./matching.ts";
import { type Preview, readPreview } from "./preview.ts";

export interface Deciding {
  /** False where pairs change nothing, so that files that are out of step can still be read. */
  findsMates: boolean;
  nameCheck: boolean;
  /** The files of `--carry`. */
  loose?: ReadSet[];
  /** Fails unless these can be carried. */
  requireRoom?(carried: ReadSet[], sets: ReadSet[]): void;
}

/** The parser wants a shape, though no k-mer is made. */
export const ANY_SHAPE = { k: 21, stranded: false };

function takePreview(set: ReadSet, preview: Preview): void {
  set.preview = preview;
  if (!set.isFlagged && preview.isInterleaved) set.layout = "interleaved";
}

/** Gives each set of regular files its preview. */
export async function previewSets(run: Run, sets: ReadSet[]): Promise<void> {
  using scope = new DisposableStack();
  const kernels = loadKernels(kernelSetup(run.heap, scope, ANY_SHAPE));
  for (const set of sets.filter(({ files, preview }) => files[0].path && !preview)) {
    takePreview(set, await readPreview(run, kernels, set.files[0]));
    await run.breathe();
  }
}

/** For sets that could not be looked at side by side before they were read. `why` says why not. */
export function requireNoMatches(sets: ReadSet[], why: string): void {
  const { pairs: [pair], tags: [tag] } = matchFiles(sets, true);
  if (pair) {
    const files = pair.map(({ files }) => files[0].label).join(" and ");
    throw usageError(`Cannot keep the mates in ${files} together: ${why}. ${flagAdvice(...pair)}`);
  }
  if (!tag) return;
  throw usageError(
    `Cannot keep the index reads in ${tag.files[0].label} in step: ${why}. ` +
      "Give them after --carry, or as single reads after --single",
  );
}

/** A pipe that is read only once shows its reads too late to be paired with another file. */
function decideOnArrival(pipes: ReadSet[], sets: ReadSet[]): void {
  for (const set of pipes) {
    set.onPreview = (preview) => {
      takePreview(set, preview);
      requireNoMatches(sets, "a pipe cannot be looked at beforehand");
    };
  }
}

function copyWarnings(sets: ReadSet[]): string[] {
  const started = sets.filter((set): set is Seen => Boolean(set.preview?.fragments));
  const [copy, original] = [...Map.groupBy(started, ({ preview }) => preview.bases).values()]
    .find(([one, other]) => other && areCopies(one, other))?.toReversed() ?? [];
  if (!copy) return [];
  return [
    `${copy.files[0].label} starts with the same reads as ${original.files[0].label}; ` +
    "if it is a copy, leave it out, since errors that are counted twice look true",
  ];
}

/** Outputs are numbered as they would be if flags had given the layout: the carried files last. */
function renumber(sets: ReadSet[]): void {
  const carried = sets.flatMap((set) => set.carried).sort((a, b) => a.number - b.number);
  [...filesOf(sets), ...carried].forEach((file, at) => file.number = at + 1);
}

/** Returns the sets that remain, with mates joined and carried files attached. Call once pipes are spooled. */
export async function decideLayouts(
  run: Run,
  given: ReadSet[],
  { findsMates, nameCheck, loose = [], requireRoom }: Deciding,
): Promise<ReadSet[]> {
  const open = given.filter(({ isFlagged, files }) => !isFlagged && !files[0].isBam);
  for (const file of allFilesOf(open)) file.byNames = true;
  if (open.length) await previewSets(run, given);
  const { pairs, tags } = matchFiles(given, findsMates);
  const absorbed = new Set<ReadSet>([...pairs.map(([, second]) => second), ...tags]);
  for (const [first, second] of pairs) {
    first.layout = "split";
    first.files.push(...second.files);
  }
  const sets = given.filter((set) => !absorbed.has(set));
  const carried = [...tags, ...loose];
  sets[0].skipped.push(...[...absorbed, ...loose].flatMap(({ skipped }) => skipped));
  if (carried.length) requireRoom?.(carried, sets);
  await attachCarried(run, sets, carried, nameCheck);
  renumber(sets);
  run.warnings.push(...copyWarnings(sets));
  if (findsMates) decideOnArrival(open.filter(({ preview }) => !preview), sets);
  // Only a carried file then needs to know the fragments.
  else for (const set of open.filter(({ carried }) => !carried.length)) set.layout = "single";
  return sets;
}
