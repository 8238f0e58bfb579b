import { dirname, join, normalize } from "../../std.ts";
import { writing } from "../errors.ts";
import { temporaryFolderName } from "../machine.ts";
import { sum } from "../units.ts";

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
    const now = sum(Deno.readDirSync(this.path), ({ name }) => {
      return Deno.statSync(join(this.path, name)).size;
    });
    return this.#peakBytes = Math.max(this.#peakBytes, now);
  }

  /** Those of these files that are in scratch. The others, such as a saved index, are not ours to remove. */
  own(files: { path: string }[]): string[] {
    return [...new Set(files.map(({ path }) => path))].filter((path) =>
      dirname(path) === normalize(this.path)
    );
  }

  remove(files: { path: string }[]): void {
    this.peakBytes();
    for (const path of this.own(files)) removeIfPresent(path);
  }

  [Symbol.dispose](): void {
    removeIfPresent(this.path);
  }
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
