import { pathWord } from "./shell.ts";

/**
 * What went wrong, for programs to act on.
 *
 * - `usage`: an option makes no sense. No work was started.
 * - `input`: an input cannot be read, or is not valid reads.
 * - `output`: an output or scratch file cannot be written.
 * - `closed`: the program reading standard output went away.
 * - `memory`: the memory limit is too low. The message says how much is needed.
 * - `index`: a saved index is damaged or does not belong to these reads.
 * - `target`: no parameter value gives the size asked for.
 */
export type ErrorCode = "usage" | "input" | "output" | "closed" | "memory" | "index" | "target";

/** Where a fault lies, as far as that is known. */
export interface ErrorPlace {
  /** The file's path as it was given. */
  file?: string;
  /** The record's number in that file, from 1. */
  record?: number;
  /** The line's number in that file, from 1. */
  line?: number;
}

/**
 * Every failure that thresh expects. An aborted call rejects with its signal's reason instead.
 *
 * @example
 * ```ts
 * import { count, ThreshError } from "@thresh/thresh";
 * import { assertEquals, assertRejects } from "@std/assert";
 *
 * const error = await assertRejects(() => count({ inputs: ["absent.fq"], k: 21 }), ThreshError);
 * assertEquals([error.code, error.place.file], ["input", "absent.fq"]);
 * ```
 */
export class ThreshError extends Error {
  /** The kind of fault. */
  readonly code: ErrorCode;
  /** Where it lies. The message says the same in words. */
  readonly place: ErrorPlace;

  /** Makes an error. Only thresh itself needs to. */
  constructor(code: ErrorCode, message: string, place: ErrorPlace = {}) {
    super(message);
    this.name = "ThreshError";
    this.code = code;
    this.place = place;
  }
}

export function usageError(message: string): ThreshError {
  return new ThreshError("usage", message);
}

/** In an advised command, from code that sees only a file's bytes. No name has this character. */
export const THE_FILE = "\0";

export function inputError(place: ErrorPlace & { file: string }, cause: string): ThreshError {
  const { file, record, line } = place;
  const where = record === undefined ? "" : `record ${record}${line ? `, line ${line}` : ""}: `;
  const isPipe = /^(standard input|stream \d+|\/dev\/(stdin|fd\/\d+))$/.test(file);
  const named = cause.replaceAll(THE_FILE, () => isPipe ? "-" : pathWord(file));
  return new ThreshError("input", `Cannot read ${file}: ${where}${named}`, place);
}

/** The system's own words for a failed call, without Deno's additions. */
export function systemReason(error: unknown): string {
  return String((error as Error)?.message ?? error).replace(/ \(os error \d+\).*/s, "");
}

/** Runs a file operation, and names the file if it fails. */
export function readingFile<T>(file: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw error instanceof ThreshError ? error : inputError({ file }, systemReason(error));
  }
}

/** The same for an output. */
export function writing<T>(file: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (error instanceof ThreshError) throw error;
    const code = error instanceof Deno.errors.BrokenPipe ? "closed" : "output";
    throw new ThreshError(code, `Cannot write ${file}: ${systemReason(error)}`, { file });
  }
}
