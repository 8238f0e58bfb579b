// The command lines of BBTools: KEY=VALUE words, with Java's flags among them.
import { usageError } from "../../runtime/errors.ts";
import { didYouMean } from "../../runtime/option_kinds.ts";
import { type ForeignFlag, Given } from "./drop_in.ts";

const TRUE = /^(t|true|1)$/i;
const FALSE = /^(f|false|0)$/i;
const JAVA_SIZE = /^(xm[xsn]|xss)=?(.+)$/i;

export function isTrue(given: Given, key: string, fallback: boolean): boolean {
  const value = given.get(key);
  if (value === undefined) return fallback;
  if (TRUE.test(value) || FALSE.test(value)) return TRUE.test(value);
  throw usageError(`Cannot use ${key}=${value}: it must be t or f`);
}

function isSameValue(value: string, other: string): boolean {
  if (other === "t" || other === "f") return (other === "t" ? TRUE : FALSE).test(value);
  return value.toLowerCase() === other || Number(value) === Number(other);
}

/**
 * A usage is a key with its value, and then its aliases: "target=N tgt". For a refused key, that
 * value is the one that changes nothing, and is accepted. Keys are in any case, and the last one wins.
 */
export function parseKeyValues(
  flags: ForeignFlag[],
  args: string[],
  note: (line: string) => void,
): Given {
  const specs = new Map(flags.flatMap((flag) => {
    const [first, ...aliases] = flag.usage.replace(/^-Xmx/, "xmx=").split(" ");
    const [key, usual] = first.split("=");
    return [key, ...aliases]
      .map((name) => [name.replace(/^-+/, "").toLowerCase(), { ...flag, key, usual }]);
  }));
  const given = new Given();
  args.forEach((arg, at) => {
    const word = arg.replace(/^-+/, "");
    const [, name, value = "t"] = JAVA_SIZE.exec(word) ?? /^([^=]*)(?:=(.*))?$/s.exec(word)!;
    const spec = specs.get(name.toLowerCase());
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
    if (spec.fate === "ignored") note(`thresh: note: ${arg} has no effect: ${spec.help}`);
    if (isUnset) given.delete(spec.key);
    else given.set(spec.key, value);
  });
  return given;
}
