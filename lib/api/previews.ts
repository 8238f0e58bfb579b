// Looks at the start of files before a call, for a command line that only their reads can explain.
import { ANY_SHAPE } from "../input/layout/decide.ts";
import { previewOf } from "../input/layout/preview.ts";
import { readBatches } from "../input/reader.ts";
import { areMates } from "../input/records/mate_names.ts";
import type { TextBatch } from "../input/records/text_batch.ts";
import type { Run } from "../runtime/run.ts";
import { KIB } from "../runtime/units.ts";
import { findInputs } from "./find_inputs.ts";
import { openRun } from "./session.ts";

export interface Preview {
  /** Undefined if it holds no reads. */
  firstName: string | undefined;
  /** Of up to two reads. */
  firstNames: string[];
  /** Stands for its first read, even after trimming. */
  firstRead: string | undefined;
  looksInterleaved: boolean;
}

/** Enough to tell apart the reads of files that number them alike. */
const BASES_COMPARED = 12;
const READING = { shape: ANY_SHAPE, nameCheck: false, phase: "read" } as const;

function fingerprint(batch: TextBatch, row: number): string {
  const start = String.fromCharCode(...batch.bases(row).subarray(0, BASES_COMPARED));
  return `${batch.name(row)}\n${start}`;
}

export function mateVerdict(
  first: Preview | undefined,
  second: Preview | undefined,
): "mates" | "strangers" | "empty" | "unknown" {
  if (!first || !second) return "unknown";
  if (first.firstName === undefined || second.firstName === undefined) {
    return first.firstName === second.firstName ? "empty" : "strangers";
  }
  // One match is enough: files that fall out of step are then refused with the record.
  return areMates(first.firstName, second.firstName) ? "mates" : "strangers";
}

export class Previews implements Disposable {
  readonly #byPath = new Map<string, Preview>();
  #run: Run | undefined;

  constructor(readonly signal: AbortSignal) {}

  /** Shows batches until `take` returns false. Returns false for a pipe, which it leaves unread. */
  async #scan(path: string, take: (batch: TextBatch) => boolean): Promise<boolean> {
    const { sets } = findInputs([path]);
    if (!sets[0].files[0].path) return false;
    const run = this.#run ??= openRun({ signal: this.signal }, { inputBytes: 0 }, {
      batchBytes: 256 * KIB,
      chunkBytes: Infinity,
    });
    for await (using batch of readBatches(run, sets, READING)) {
      if (!take(batch)) break;
      await run.breathe();
    }
    return true;
  }

  /** Undefined for a pipe. */
  async at(path: string): Promise<Preview | undefined> {
    if (!this.#byPath.has(path)) {
      await this.#scan(path, (batch) => {
        this.#byPath.set(path, {
          firstName: batch.reads ? batch.name(0) : undefined,
          firstNames: [0, 1].slice(0, batch.reads).map((row) => batch.name(row)),
          firstRead: batch.reads ? fingerprint(batch, 0) : undefined,
          looksInterleaved: previewOf(batch, batch.isLast).isInterleaved,
        });
        return false;
      });
    }
    return this.#byPath.get(path);
  }

  /** Whether each file is empty or starts with a read of the `sources`. Left out where pipes hide it. */
  async startingIn(paths: string[], sources: string[]): Promise<Map<string, boolean>> {
    const found = new Map<string, boolean>();
    const wanted = new Map<string, string[]>();
    for (const path of paths) {
      const preview = await this.at(path);
      if (preview?.firstRead) {
        wanted.set(preview.firstRead, [...wanted.get(preview.firstRead) ?? [], path]);
      } else if (preview) found.set(path, true);
    }
    let hasSeenAll = true;
    // A first kept read is nearly always early, so a look at each start mostly spares the full one.
    for (const readsOn of [false, true]) {
      for (const source of sources) {
        if (!wanted.size) return found;
        hasSeenAll = await this.#scan(source, (batch) => {
          for (let row = 0; row < batch.reads; row++) {
            const read = fingerprint(batch, row);
            for (const path of wanted.get(read) ?? []) found.set(path, true);
            wanted.delete(read);
          }
          return readsOn && wanted.size > 0;
        }) && hasSeenAll;
      }
    }
    if (hasSeenAll) { for (const path of [...wanted.values()].flat()) found.set(path, false); }
    return found;
  }

  [Symbol.dispose](): void {
    this.#run?.[Symbol.dispose]();
  }
}
