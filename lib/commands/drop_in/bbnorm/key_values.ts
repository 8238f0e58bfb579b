// The command lines of BBTools: KEY=VALUE words, with Java's flags among them.
import { usageError } from "../../../runtime/errors.ts";
import { didYouMean } from "../../../runtime/option_kinds.ts";
import { splitList } from "../../file_lists.ts";
import { type ForeignFlag, Given, type Note } from "../drop_in.ts";

const TRUE = /^(t|true|1)$/i;
const FALSE = /^(f|false|0)$/i;
const JAVA_SIZE = /^(xm[xsn]|xss)=?(.+)$/i;
/** The words for recalibration may end in the number of its pass. */
const PASS_ENDING = /_p[12]$/;

export function isTrue(given: Given, key: string | undefined, fallback = false): boolean {
  const value = key === undefined ? undefined : given.get(key);
  if (value === undefined) return fallback;
  if (TRUE.test(value) || FALSE.test(value)) return TRUE.test(value);
  throw usageError(`Cannot use ${key}=${value}: it must be t or f`);
}

/** A whole number of at least `lowest`, which may end in k, m or g for powers of 1,000. */
export function wholeAmount(
  given: Given,
  key: string,
  fallback: number,
  lowest = -Infinity,
): number {
  if (!given.has(key)) return fallback;
  const [, digits, unit] = /^(-?[\d.]+)([kmg]?)$/i.exec(given.required(key)) ?? [];
  const value = Number(digits) * 1000 ** " kmg".indexOf(unit?.toLowerCase() || " ");
  if ((unit || Number.isInteger(value)) && value >= lowest) return Math.round(value);
  const range = lowest > -Infinity ? ` from ${lowest} up` : "";
  throw usageError(`Cannot use ${key}=${given.get(key)}: it must be a whole number${range}`);
}

/** Each line of the files that config= lists is a word in its place. */
async function withConfigs(args: string[], given: Given): Promise<string[]> {
  const words: string[] = [];
  for (const arg of args) {
    const [, list] = /^-*config=(.*)$/is.exec(arg) ?? [];
    if (list === undefined) words.push(arg);
    for (const path of list ? splitList(list) : []) {
      words.push(...(await given.readList(path)).filter((line) => !line.startsWith("#")));
    }
  }
  return words.filter((word) => !/^(null)?$/i.test(word));
}

function isSameValue(value: string, other: string): boolean {
  if (other.includes("|")) return other.split("|").some((one) => isSameValue(value, one));
  if (other === "t" || other === "f") return (other === "t" ? TRUE : FALSE).test(value);
  return value.toLowerCase() === other || Number(value) === Number(other);
}

/**
 * A usage is a key with its value, and then its aliases: "target=N tgt". For a refused key, that
 * value is the one that changes nothing, and is accepted. Keys are in any case, and the last one wins.
 */
export async function parseKeyValues(
  flags: ForeignFlag[],
  args: string[],
  note: Note,
): Promise<Given> {
  const specs = new Map(flags.flatMap((flag) => {
    const [first, ...aliases] = flag.usage.replace(/^-Xmx/, "xmx=").split(" ");
    const [key, usual] = first.split("=");
    return [key, ...aliases]
      .map((name) => [name.replace(/^-+/, "").toLowerCase(), { ...flag, key, usual }]);
  }));
  const given = new Given();
  (await withConfigs(args, given)).forEach((arg, at) => {
    const word = arg.replace(/^-+/, "");
    const [, name, value = "t"] = JAVA_SIZE.exec(word) ?? /^([^=]*)(?:=(.*))?$/s.exec(word)!;
    const spec = specs.get(name.toLowerCase().replace(PASS_ENDING, ""));
    if (!spec && at < 2 && at === given.paths.length && !/^-|=/.test(arg)) {
      return given.paths.push(arg);
    }
    if (!spec) {
      const guess = didYouMean(name.toLowerCase(), [...specs.keys()]);
      throw usageError(`Cannot use ${arg}: there is no such word; ${guess}`);
    }
    const isUnset = /^(null)?$/i.test(value);
    if (spec.fate === "refused" && !isUnset && !isSameValue(value, spec.usual)) {
      throw usageError(`Cannot use ${arg}: ${spec.help}`);
    }
    if (spec.fate === "ignored") note(`${arg} has no effect: ${spec.help}`);
    given.delete(spec.key);
    if (!isUnset) given.set(spec.key, value);
  });
  return given;
}
