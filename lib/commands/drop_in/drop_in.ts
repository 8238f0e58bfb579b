// What the drop-in commands share. Each only translates flags and output names onto `normalize`.
import { type Adaptation, normalizeAdapted } from "../../api/normalize.ts";
import type { NormalizeOptions } from "../../api/recipe.ts";
import { utf16Encoding } from "../../input/files/sniff.ts";
import type { Namer } from "../../output/destinations.ts";
import type { ReportFile } from "../../report/files.ts";
import { summaryRows } from "../../report/text.ts";
import { inputError, systemReason, usageError } from "../../runtime/errors.ts";
import { useWording, type Wording } from "../../runtime/wording.ts";
import { TextLineStream } from "../../std.ts";
import { type Command, watchedBy } from "../command.ts";
import { page, section } from "../help.ts";
import { numberOrText, splitWords } from "../words.ts";

export interface ForeignFlag {
  /** Its spellings, then its value if it takes one: "-k --ksize N". */
  usage: string;
  help: string;
  /** An ignored flag gets a note and a refused one an error; `help` then says why. */
  fate?: "ignored" | "refused";
}

export function ignored(why: string, ...usages: string[]): ForeignFlag[] {
  return usages.map((usage) => ({ usage, help: why, fate: "ignored" }));
}

export function refused(why: string, ...usages: string[]): ForeignFlag[] {
  return usages.map((usage) => ({ usage, help: why, fate: "refused" }));
}

/** The value of each flag, and the words that belong to none. */
export class Given extends Map<string, string> {
  readonly paths: string[] = [];
  /** Those besides the reads, such as lists. No output may replace one. */
  readonly filesRead: string[] = [];

  /** The lines of a file that lists other files. */
  async readList(path: string): Promise<string[]> {
    this.filesRead.push(path);
    try {
      const bytes = await Deno.readFile(path);
      const lines = ReadableStream.from([bytes])
        .pipeThrough(new TextDecoderStream(utf16Encoding(bytes)))
        .pipeThrough<string>(new TextLineStream({ allowCR: true }));
      return (await Array.fromAsync(lines, (line) => line.trim())).filter((line) => line);
    } catch (error) {
      throw inputError({ file: path }, systemReason(error));
    }
  }

  required(flag: string): string {
    if (!this.has(flag)) throw usageError(`Cannot start without ${flag}`);
    return this.get(flag)!;
  }

  /** Of flags that set one thing, the one that was given last. */
  last(...flags: string[]): string | undefined {
    return [...this.keys()].findLast((flag) => flags.includes(flag));
  }

  /** Without a fallback, the flag is required. */
  number(flag: string, fallback?: number): number {
    if (!this.has(flag) && fallback !== undefined) return fallback;
    const value = numberOrText(this.required(flag));
    if (typeof value === "string") {
      throw usageError(`Cannot use ${flag} "${value}": it must be a number`);
    }
    return value;
  }

  /** In any case. */
  choice(flag: string, choices: string[], fallback?: string): string {
    const value = this.get(flag) ?? fallback ?? this.required(flag);
    const chosen = choices.find((choice) => choice.toLowerCase() === value.toLowerCase());
    if (chosen) return chosen;
    throw usageError(`Cannot use ${flag} "${value}": it must be one of ${choices.join(", ")}`);
  }
}

export interface Translation extends Omit<Adaptation, "outputs" | "reads"> {
  options: NormalizeOptions;
  namer: Namer;
  /** If given, every read must have a mate, and this makes the error. */
  notInStep?(why: string): Error;
  reports?: ReportFile[];
  isQuiet?: boolean;
  /** Runs once the outputs are in place. */
  finish?(): void;
}

export interface DropIn {
  name: string;
  original: string;
  usage: string;
  example: string;
  flags: ForeignFlag[];
  takesPaths: boolean;
  /** Whether a long flag may be cut to any start that no other flag has. */
  abbreviates?: boolean;
  /** Whether one dash will do for two. */
  takesOneDash?: boolean;
  wording: Wording;
  /** Rewrites the arguments into the usual syntax. */
  prepare?(args: string[]): string[];
  /** For a program whose words are not flags at all. */
  parse?(flags: ForeignFlag[], args: string[], note: Note): Promise<Given>;
  translate(given: Given, signal: AbortSignal, note: Note): Translation | Promise<Translation>;
}

export type Note = (line: string) => void;

/** A name of several letters after one dash is parsed as if it had two. */
function asLongFlag(word: string): string {
  return word.replace(/^-(?=[a-z][\w-]+$)/i, "--");
}

function unabbreviated(word: string, specs: { names: string[] }[]): string {
  const [, start, value] = /^(--[^=]+)(.*)$/s.exec(word) ?? [];
  if (!start || specs.some(({ names }) => names.includes(start))) return word;
  const matches = specs.flatMap(({ names }) => names.find((name) => name.startsWith(start)) ?? []);
  if (matches.length > 1) {
    throw usageError(`Cannot use ${start}: it could be ${matches.join(" or ")}`);
  }
  return matches.length ? matches[0] + value : word;
}

function parse(dropIn: DropIn, args: string[], note: Note): Given {
  const specs = dropIn.flags.map((flag) => {
    const words = flag.usage.split(" ");
    const typed = words.filter((word) => word.startsWith("-"));
    const takesValue = typed.length < words.length;
    return { ...flag, typed, names: typed.map(asLongFlag), takesValue };
  });
  const flagsEnd = args.includes("--") ? args.indexOf("--") : args.length;
  const respelled = args.map((arg, at) => {
    if (at >= flagsEnd) return arg;
    if (specs.some(({ typed }) => typed.includes(arg))) return asLongFlag(arg);
    const word = dropIn.takesOneDash ? arg.replace(/^-(?=[a-z])/i, "--") : arg;
    return dropIn.abbreviates ? unabbreviated(word, specs) : word;
  });
  const given = new Given();
  for (const { flag, value } of splitWords(dropIn.prepare?.(respelled) ?? respelled, specs)) {
    const spec = specs.find(({ names }) => names[0] === flag);
    if (!spec && !dropIn.takesPaths) throw usageError(`Cannot use "${value}": it follows no flag`);
    if (spec?.fate === "refused") {
      throw usageError(`Cannot use ${spec.typed.join("/")}: ${spec.help}`);
    }
    if (spec?.fate === "ignored") {
      note(`${spec.typed[0]} has no effect: ${spec.help}`);
    }
    if (spec) given.set(spec.typed[0], value);
    else given.paths.push(value);
  }
  return given;
}

/** For a program that has no flag for it. */
function memoryInWords(size: string | undefined): string {
  return size ? `${size} of memory` : "memory";
}

export function dropInCommand(dropIn: DropIn): Command {
  const { name, original, usage, example, flags, wording } = dropIn;
  const rows = (fate: ForeignFlag["fate"]): [string, string][] =>
    flags.filter((flag) => flag.fate === fate).map((flag) => [`${flag.usage}  `, flag.help]);
  const groups = Object.entries({
    Flags: rows(undefined),
    "Accepted, with no effect": rows("ignored"),
    Refused: rows("refused"),
  });
  return {
    summary: `in place of ${original}`,
    help: () =>
      page(
        `${name} ${usage}`,
        `Takes the flags and writes the files of ${original}. Like it, replaces outputs that exist.`,
        groups.flatMap(([title, own]) => own.length ? section(title, own) : []),
        `${name} ${example}`,
      ),
    async run(args, terminal) {
      const notes: string[] = [];
      const note: Note = (line) => notes.push(`thresh: note: ${line}`);
      const given = await dropIn.parse?.(flags, args, note) ?? parse(dropIn, args, note);
      const translated = await dropIn.translate(given, terminal.signal, note);
      const { options, isQuiet, finish, namer, notInStep, reports = [], ...adaptation } =
        translated;
      const watched = watchedBy(terminal, isQuiet);
      for (const note of notes) terminal.note(note);
      using _wording = useWording({ memory: memoryInWords, ...wording });
      const report = await normalizeAdapted(
        { force: true, ...options, ...watched },
        { ...adaptation, reads: given.filesRead, outputs: { namer, notInStep, reports } },
      );
      finish?.();
      terminal.summarize(report, summaryRows(report));
      return 0;
    },
  };
}
