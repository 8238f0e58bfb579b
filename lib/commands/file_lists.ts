// Which files a command line names, and as what. A wildcard leaves one flag before several files:
// `-1 a b -2 c d`. But `-1 a -2 c single.fq` has a meaning too, so the reads' names decide.
import { Previews } from "../api/previews.ts";
import { NOT_READS } from "../api/verify.ts";
import type { Input } from "../input/inputs.ts";
import { isFolder, statOf } from "../runtime/files/paths.ts";
import { basename, dirname } from "../std.ts";
import { type Named, pairUp } from "./mate_lists.ts";
import type { Terminal } from "./terminal.ts";
import type { Word } from "./words.ts";

export const FILE_FLAGS: string[] = ["-1", "-2", "--interleaved"];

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
    if (flag) last = [...FILE_FLAGS, "--kept"].includes(flag) ? flag : undefined;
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
  const others = named.filter(({ flag }) => flag !== "--kept");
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

export async function filesOfWords(
  words: Word[],
  terminal: Terminal,
  noNameCheck: boolean,
): Promise<{ inputs: Input[]; kept?: string[] }> {
  const named = namedIn(words);
  using previews = new Previews(terminal.signal);
  const pairs = await pairUp(named, previews, terminal, noNameCheck);
  const seconds = new Set(pairs.values());
  const trailingKept = await keptAmong(named, previews);
  const isInterleaved = async ({ path, trails }: Named): Promise<boolean> =>
    !trails || Boolean((await previews.at(path))?.looksInterleaved);

  const inputs: Input[] = [];
  const kept: string[] = [];
  for (const file of named.filter((file) => !seconds.has(file))) {
    const { path, flag, trails } = file;
    if (pairs.has(file)) inputs.push({ mates: [path, pairs.get(file)!.path] });
    else if (flag === "--kept" && (!trails || trailingKept.has(file))) kept.push(path);
    else if (flag === "--interleaved" && await isInterleaved(file)) {
      inputs.push({ interleaved: path });
    } else inputs.push(path);
  }
  // `--kept out/*` brings the reports along.
  const reads = kept.filter((path) =>
    !trailingKept.size || isFolder(path) || !NOT_READS.test(basename(path))
  );
  return kept.length ? { inputs, kept: reads } : { inputs };
}
