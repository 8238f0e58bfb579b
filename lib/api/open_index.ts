import { readIndexFile } from "../index/file.ts";
import { openFormat1 } from "../index/format_1.ts";
import { openExact } from "../index/query.ts";
import { distinctKmers } from "../index/spectrum.ts";
import { type LookUp, stretchesOf } from "../index/stretches.ts";
import { usageError } from "../runtime/errors.ts";
import type { Tuning } from "../runtime/run.ts";
import { checkOptions } from "./options.ts";
import { type CommonOptions, openRun } from "./session.ts";

/** A saved index in memory. Close it, or declare it with `using`. */
export interface AbundanceIndex extends Disposable {
  /** The length of its k-mers. */
  readonly k: number;
  /** Whether the two strands were counted apart. */
  readonly stranded: boolean;
  /** How many different k-mers it holds. */
  readonly distinct: number;
  /**
   * Whether a k-mer that was not counted has abundance 0. Only a file of format 1 is not exact: it holds
   * no k-mers, and gives such a k-mer an arbitrary number.
   */
  readonly exact: boolean;
  /** The abundance of the k-mer at each position of a sequence; 0 where it has a letter such as N. */
  abundances(read: string): number[];
  /** Lets go of the memory. */
  close(): void;
}

export async function openIndexTuned(
  path: string,
  options: Pick<CommonOptions, "memory" | "signal">,
  tuning?: Partial<Tuning>,
): Promise<AbundanceIndex> {
  checkOptions(options, [], []);
  const saved = readIndexFile(path);
  const { k, stranded, isExact, spectrum } = saved;
  using run = openRun(options, { inputBytes: 0 }, tuning);
  // The heap is simply left to the garbage collector, so nothing in this scope needs releasing.
  const scope = new DisposableStack();
  let lookUp: LookUp | undefined =
    await (isExact ? openExact(run, scope, saved) : openFormat1(run, saved));
  const close = (): void => lookUp = undefined;
  return {
    k,
    stranded,
    exact: isExact,
    distinct: distinctKmers(spectrum),
    abundances(read: string): number[] {
      if (!lookUp) throw usageError(`Cannot use the index ${path}: it is closed`);
      const found: number[] = new Array(Math.max(0, read.length - k + 1)).fill(0);
      // Each letter must become one byte.
      const letters = new TextEncoder().encode(read.replace(/[^a-z]/gi, "N"));
      for (const { start, bases } of stretchesOf(letters, k)) {
        lookUp(bases).forEach((abundance, at) => found[start + at] = abundance);
      }
      return found;
    },
    close,
    [Symbol.dispose]: close,
  };
}

/**
 * Loads an index that {@linkcode count} saved.
 *
 * @example
 * ```ts
 * import { count, openIndex } from "@thresh/thresh";
 * import { assertEquals } from "@std/assert";
 *
 * const output = await Deno.makeTempFile();
 * const reads = new Blob([">a\nAACCGTTAG\n>b\nAACCGTT\n"]).stream();
 * await count({ inputs: [reads], k: 7, output, force: true });
 * using index = await openIndex(output);
 * assertEquals(index.abundances("AACCGTTAG"), [2, 1, 1]);
 * assertEquals(index.abundances("AACCGTTC"), [2, 0]);
 * await Deno.remove(output);
 * ```
 */
export function openIndex(
  path: string,
  options: Pick<CommonOptions, "memory" | "signal"> = {},
): Promise<AbundanceIndex> {
  return openIndexTuned(path, options);
}
