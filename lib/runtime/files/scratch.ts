import { dirname, join, normalize } from "../../std.ts";
import { writing } from "../errors.ts";
import { temporaryFolderName } from "../machine.ts";
import { GIB, sum } from "../units.ts";
import { holdBriefly } from "./holder.ts";
import { isFolder, statOf } from "./paths.ts";

const SLOW_TO_FREE_BYTES = GIB;

/** A folder of the run's own, so that runs can share `--scratch`. */
export class Scratch implements Disposable {
  readonly path: string;
  #peakBytes = 0;
  #files = 0;

  constructor(parent: string | undefined) {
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
    if (isFolder(this.path)) removeFiles(this.#list());
    removeIfPresent(this.path);
  }
}

/** A worker may remove a file of its own at any time. */
function sizeOf(path: string): number {
  return statOf(path)?.size ?? 0;
}

function removeFiles(paths: string[]): void {
  if (sum(paths, sizeOf) > SLOW_TO_FREE_BYTES) holdBriefly(paths);
  for (const path of paths) removeIfPresent(path);
}

export function removeIfPresent(path: string): void {
  // A worker that is being stopped may still create its file between listing and removing.
  for (let triesLeft = 5;; triesLeft--) {
    try {
      return Deno.removeSync(path, { recursive: true });
    } catch (error) {
      if (error instanceof Deno.errors.NotFound) return;
      if (!triesLeft) throw error;
    }
  }
}
