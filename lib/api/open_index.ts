import { readIndexFile } from "../index/file.ts";
import { loadIndex } from "../index/load.ts";
import { ReadQuery } from "../index/query.ts";
import { distinctKmers } from "../index/spectrum.ts";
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
   * The abundance of the k-mer at each position of a read; 0 where it has a letter such as N.
   * The read must be one that was counted: the index stores no k-mers, so any other gets an
   * arbitrary number.
   */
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
  const contents = readIndexFile(path);
  using run = openRun(options, { inputBytes: 0 }, tuning);
  // The heap is simply left to the garbage collector, so nothing in this scope needs releasing.
  const scope = new DisposableStack();
  const index = await loadIndex(run, scope, contents);
  let query: ReadQuery | undefined = new ReadQuery(run.heap, scope, contents, index);
  const close = (): void => query = undefined;
  return {
    k: contents.k,
    stranded: contents.stranded,
    distinct: distinctKmers(contents.spectrum),
    abundances(read: string): number[] {
      if (!query) throw usageError(`Cannot use the index ${path}: it is closed`);
      return query.abundances(read);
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
 * await Deno.remove(output);
 * ```
 */
export function openIndex(
  path: string,
  options: Pick<CommonOptions, "memory" | "signal"> = {},
): Promise<AbundanceIndex> {
  return openIndexTuned(path, options);
}
