import { dirname, join, normalize } from "../../std.ts";
import { systemReason, writing } from "../errors.ts";
import { temporaryFolderName } from "../machine.ts";
import { sum } from "../units.ts";
import { isFolder, statOf } from "./paths.ts";

/** NFS keeps a removed file under another name for as long as it is open, and a little longer. */
const PAUSES_MILLISECONDS = [0, 0, 10, 50, 200, 500, 1000];

/** A folder of the run's own, so that runs can share `--scratch`. Failing to remove it fails no run. */
export class Scratch implements Disposable {
  readonly path: string;
  #peakBytes = 0;
  #files = 0;

  constructor(parent: string | undefined, readonly warn: (warning: string) => void) {
    this.path = writing(parent ?? temporaryFolderName(), () => {
      if (parent !== undefined) Deno.mkdirSync(parent, { recursive: true });
      return Deno.makeTempDirSync({ dir: parent, prefix: "thresh-" });
    });
  }

  newPath(kind: string): string {
    return join(this.path, `${kind}-${this.#files++}`);
  }

  /** Files only grow until they are removed, so measuring before each removal finds the peak. */
  peakBytes(): number {
    return this.#peakBytes = Math.max(this.#peakBytes, sum(this.#list(), sizeOf));
  }

  #list(): string[] {
    return [...Deno.readDirSync(this.path)].map(({ name }) => join(this.path, name));
  }

  /** Only those that are in scratch: a saved index is not ours to remove. */
  remove(files: { path: string }[]): void {
    this.peakBytes();
    const paths = [...new Set(files.map(({ path }) => path))];
    removeFiles(paths.filter((path) => dirname(path) === normalize(this.path)));
  }

  [Symbol.dispose](): void {
    try {
      if (isFolder(this.path)) removeFiles(this.#list());
      removeIfPresent(this.path);
    } catch (error) {
      this.warn(`Cannot remove ${this.path}: ${systemReason(error)}; delete it when you can`);
    }
  }
}

/** A worker may remove a file of its own at any time. */
function sizeOf(path: string): number {
  return statOf(path)?.size ?? 0;
}

/** What cannot be removed now is tried again with its folder. */
function removeFiles(paths: string[]): void {
  for (const path of paths) faultInRemoving(path);
}

function faultInRemoving(path: string): unknown {
  try {
    Deno.removeSync(path, { recursive: true });
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) return error;
  }
}

/** Tries again, also because a worker that is being stopped may still create its file. */
export function removeIfPresent(path: string): void {
  let fault = faultInRemoving(path);
  for (const pause of PAUSES_MILLISECONDS) {
    if (!fault) return;
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause);
    fault = faultInRemoving(path);
  }
  if (fault) throw fault;
}
