// The files that BBNorm's words name, and how it finds out whether their reads are pairs.
import { Previews } from "../../../api/previews.ts";
import type { Dialect, Input, ReadSet } from "../../../input/inputs.ts";
import { type Destination, namedOutput, type Namer } from "../../../output/destinations.ts";
import { usageError } from "../../../runtime/errors.ts";
import { isFolder, STANDARD_STREAM, statOf } from "../../../runtime/files/paths.ts";
import { environment } from "../../../runtime/machine.ts";
import { dirname } from "../../../std.ts";
import { splitList } from "../../file_lists.ts";
import type { Given, Note } from "../drop_in.ts";
import type { DepthBins } from "./by_depth.ts";
import { isTrue } from "./key_values.ts";

const STANDARD_NAME = /^(std|standard)(in|out)(\.|$)/i;
export const NOWHERE: string = Deno.build.os === "windows" ? "NUL" : "/dev/null";
const BY_POSITION: Dialect = { areMates: () => true, needsMates: true };

export function streamOrPath(name: string): string {
  return STANDARD_NAME.test(name) && !statOf(name) ? STANDARD_STREAM : name;
}

/** BBTools find a file whether or not its name has the ending of its compression. */
function existingName(name: string): string {
  const plain = name.replace(/\.(gz|bz2)$/, "");
  return [name, plain, `${plain}.gz`, `${plain}.bz2`].find(statOf) ?? name;
}

/** For each input, its one or two files. The last "#" in a name stands for the mate's number. */
function mateFiles(
  firsts: string[],
  seconds: string[],
  isLiteral: (name: string) => boolean,
): string[][] {
  if (seconds.length && seconds.length !== firsts.length) {
    const lists = `${firsts.join() || "nothing"} with ${seconds.join()}`;
    throw usageError(`Cannot pair ${lists}: the lists differ in length`);
  }
  return firsts.map((name, at) => {
    if (seconds.length) return [name, seconds[at]];
    if (!name.includes("#") || isLiteral(name)) return [name];
    return ["1", "2"].map((mate) => name.replace(/#(?=[^#]*$)/, mate));
  });
}

/** Whole headers of one length that differ in " 1:" and " 2:" after the first word, or in the last "/1" and "/2". */
function areBbtoolsMates([first, second]: string[]): boolean {
  if (first?.length !== second?.length) return false;
  const word = /^[^ ]+(?= 1:)/.exec(first ?? "")?.[0];
  if (word && second.startsWith(`${word} 2:`)) return true;
  const [, before, after] = /^(.+)\/1([^/]*)$/s.exec(first ?? "") ?? [];
  return before !== undefined && second === `${before}/2${after}`;
}

/** Undefined if each file's first two reads decide. */
function askedInterleaving(given: Given): boolean | undefined {
  const key = given.last("interleaved", "forceinterleaved", "testinterleaved");
  if (!key || /^auto$/i.test(given.required(key))) return undefined;
  if (key === "interleaved") return isTrue(given, key);
  if (isTrue(given, "forceinterleaved")) return true;
  return isTrue(given, "testinterleaved", true) ? undefined : false;
}

/** Those of extra= come last. */
export async function inputsOf(
  given: Given,
  signal: AbortSignal,
  note: Note,
): Promise<{ input: Input; dialect: Dialect }[]> {
  const [firsts, seconds, extras] = ["in", "in2", "extra"].map((key, at) =>
    splitList(given.get(key) ?? given.paths[at] ?? "").filter((name) => name)
  );
  if (!firsts.length) throw usageError("Cannot start without in=");
  const asked = askedInterleaving(given);
  const exists = (name: string): boolean => statOf(name) !== undefined;
  const written = mateFiles(firsts, seconds, exists);
  using previews = new Previews(signal);
  const inputs: { input: Input; dialect: Dialect }[] = [];
  for (const names of [...written, ...mateFiles(extras, [], exists)]) {
    const isOnlyCounted = inputs.length >= written.length;
    const [first, second] = names.map(streamOrPath)
      .map((name) => isTrue(given, "fixextensions", true) ? existingName(name) : name);
    if (second || (asked !== undefined && !isOnlyCounted)) {
      const input = second ? { mates: [first, second] } : asked ? { interleaved: first } : first;
      inputs.push({ input: input as Input, dialect: { ...BY_POSITION, isOnlyCounted } });
      continue;
    }
    // A pipe cannot be looked at, so each of its reads is paired if the next one's name fits.
    const preview = await previews.at(first);
    const isInterleaved = !preview || areBbtoolsMates(preview.firstNames);
    if (!isInterleaved && !isOnlyCounted && preview.looksInterleaved) {
      note(
        `${first} is taken as single reads, as BBNorm would; interleaved=t keeps its mates together`,
      );
    }
    inputs.push({
      input: isInterleaved ? { interleaved: first } : first,
      dialect: { isOnlyCounted },
    });
  }
  return inputs;
}

/** The names' endings give the format. One name serves all inputs, or each input has its own. */
export function destinationsOf(given: Given, key: string, inputs: number): Destination[] {
  const [firsts, seconds] = [key, `${key}2`].map((key) => given.get(key)?.split(",") ?? []);
  if (firsts.length > 1 && firsts.length !== inputs) {
    throw usageError(`Cannot use ${key}=${firsts.join()}: give one name, or one for each input`);
  }
  return mateFiles(firsts, seconds, () => false).map((names) => ({
    outputs: names.map((name) => ({ ...namedOutput(name), target: streamOrPath(name) })),
  }));
}

/** `byBin` has the destinations of each of the bins. */
export function namerFor(
  kept: Destination[],
  dropped: Destination[],
  byBin: Destination[][],
  bins: DepthBins | undefined,
): Namer {
  const nowhere: Destination = { outputs: [{ target: NOWHERE, gzip: false, format: "fasta" }] };
  const choose = (all: Destination[], { input }: ReadSet): Destination | undefined =>
    all[input] ?? all[0];
  return (set) => ({
    ...choose(kept, set) ?? nowhere,
    dropped: choose(dropped, set),
    sideOutputs: byBin.flatMap((own, bin) =>
      own.length ? { ...choose(own, set)!, takes: (id: number) => bins!.binOf(id) === bin } : []
    ),
  });
}

/** Without a temporary folder, BBNorm works beside its output. */
export function scratchOf(given: Given): string | undefined {
  const usesTemporary = isTrue(given, "usetmpdir", true);
  if (usesTemporary && (given.has("tmpdir") || isFolder(environment("TMPDIR") || "/tmp"))) {
    return given.get("tmpdir");
  }
  const folder = dirname(given.get("out")?.split(",")[0] ?? ".");
  return /^\/dev(\/fd)?$/.test(folder) ? "." : folder;
}
