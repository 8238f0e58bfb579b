// Which files a command line names, and as what. A wildcard leaves one flag before several files:
// `-1 a b -2 c d`. But `-1 a -2 c single.fq` has a meaning too, so the reads' names decide.
import { type Preview, Previews } from "../api/previews.ts";
import { NOT_READS } from "../api/verify_files.ts";
import type { Input } from "../input/inputs.ts";
import { carriesFor } from "../input/records/mate_names.ts";
import { usageError } from "../runtime/errors.ts";
import { isFolder, statOf } from "../runtime/files/paths.ts";
import { basename, dirname } from "../std.ts";
import { type Named, pairUp, UNLESS_NAMED } from "./mate_lists.ts";
import type { Terminal } from "./terminal.ts";
import type { Word } from "./words.ts";

export const FILE_FLAGS: string[] = ["-1", "-2", "--interleaved", "--single"];

const MAX_COMMAS_IN_NAME = 8;

/** Splits at commas, except those in the name of something that exists. */
export function splitList(list: string): string[] {
  if (!list.includes(",") || statOf(list)) return [list];
  const pieces = list.split(",");
  const paths: string[] = [];
  while (pieces.length) {
    const last = pieces.slice(0, MAX_COMMAS_IN_NAME + 1).findLastIndex((_, end) =>
      statOf(pieces.slice(0, end + 1).join(","))
    );
    const path = pieces.splice(0, Math.max(1, last + 1)).join(",");
    paths.push(last < 0 ? path.trim() : path);
  }
  return paths.filter((path) => path);
}

function namedIn(words: Word[]): Named[] {
  let last: string | undefined;
  return words.flatMap(({ flag, value, standsAlone }) => {
    if (standsAlone) last = undefined;
    if (flag) last = [...FILE_FLAGS, "--kept", "--carry"].includes(flag) ? flag : undefined;
    if (flag && !last) return [];
    return splitList(value).map((path) => ({ path, flag: last, trails: !flag && !!last }));
  });
}

/** Of the files that trail --kept, those that hold kept reads: their first read is in an input. */
async function keptAmong(named: Named[], previews: Previews): Promise<Set<Named>> {
  const keptFolders = new Set(
    named.filter(({ flag, trails, path }) =>
      flag === "--kept" && !trails && statOf(path)?.isDirectory === false
    ).map(({ path }) => dirname(path)),
  );
  const trailing = named.filter(({ flag, trails }) => flag === "--kept" && trails);
  const isBesideKept = ({ path }: Named): boolean => keptFolders.has(dirname(path));
  const isNoReads = ({ path }: Named): boolean => isFolder(path) || NOT_READS.test(basename(path));
  const candidates = trailing.filter((file) => !isNoReads(file));
  const others = named.filter(({ flag }) => flag !== "--kept" && flag !== "--carry");
  const inputs = others.length ? others : candidates.filter((file) => !isBesideKept(file));
  const doubtful = keptFolders.size && inputs.length
    ? candidates.filter((file) => !inputs.includes(file))
    : [];
  const found = await previews.startingIn(
    doubtful.map(({ path }) => path),
    inputs.map(({ path }) => path),
  );
  // In `--kept out fastq_pass`, the last folder is all that can be the input.
  const lastFolder = inputs.length ? undefined : trailing.findLast(({ path }) => isFolder(path));
  return new Set([
    ...trailing.filter((file) => isNoReads(file) && file !== lastFolder),
    ...doubtful.filter((file) => found.get(file.path) ?? isBesideKept(file)),
  ]);
}

function startAlike({ firstName: carried }: Preview, { firstName: read }: Preview): boolean {
  return carried === undefined || read === undefined ? carried === read : carriesFor(carried, read);
}

/** Those after --carry, and of the files that trail them, those that start with an input's first name. */
async function carriedAmong(
  named: Named[],
  previews: Previews,
  terminal: Terminal,
): Promise<Named[]> {
  const flagged = named.filter(({ flag }) => flag === "--carry");
  const inputs = named.filter(({ flag }) => flag !== "--carry" && flag !== "--kept");
  const carried = flagged.filter(({ trails }) => !trails);
  // In `--carry umis.fq reads.fq`, what trails is all that can be the input.
  if (!inputs.length || carried.length === flagged.length) return carried;
  const starts = [];
  for (const { path } of inputs) starts.push(await previews.at(path));
  for (const file of flagged.filter(({ trails }) => trails)) {
    const own = await previews.at(file.path);
    if (own && starts.some((start) => start && startAlike(own, start))) carried.push(file);
    else if (!own || starts.includes(undefined)) {
      throw usageError(
        `Cannot tell whether ${file.path} is carried: the reads of a pipe cannot be looked at beforehand. Give each file its own --carry, and put single reads before the flags`,
      );
    } else {
      terminal.warn(
        `${file.path} is taken as single reads, ${UNLESS_NAMED}: it follows --carry, but no input has its names`,
      );
    }
  }
  return flagged.filter((file) => carried.includes(file));
}

export async function filesOfWords(
  words: Word[],
  terminal: Terminal,
  noNameCheck: boolean,
): Promise<{ inputs: Input[]; kept?: string[]; carry?: string[] }> {
  const named = namedIn(words);
  using previews = new Previews(terminal.signal);
  const pairs = await pairUp(named, previews, terminal, noNameCheck);
  const carried = await carriedAmong(named, previews, terminal);
  const accountedFor = new Set([...pairs.values(), ...carried]);
  const trailingKept = await keptAmong(named, previews);
  const isInterleaved = async ({ path, trails }: Named): Promise<boolean> =>
    !trails || Boolean((await previews.at(path))?.looksInterleaved);

  const inputs: Input[] = [];
  const kept: string[] = [];
  for (const file of named.filter((file) => !accountedFor.has(file))) {
    const { path, flag, trails } = file;
    if (pairs.has(file)) inputs.push({ mates: [path, pairs.get(file)!.path] });
    else if (flag === "--kept" && (!trails || trailingKept.has(file))) kept.push(path);
    else if (flag === "--interleaved" && await isInterleaved(file)) {
      inputs.push({ interleaved: path });
    } else inputs.push(flag === "--single" ? { single: path } : path);
  }
  // `--kept out/*` brings the reports along.
  const reads = kept.filter((path) =>
    !trailingKept.size || isFolder(path) || !NOT_READS.test(basename(path))
  );
  return {
    inputs,
    ...kept.length && { kept: reads },
    ...carried.length && { carry: carried.map(({ path }) => path) },
  };
}
