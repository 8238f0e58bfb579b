// Whole reads and writes at known places, with errors that name the file.
import { inputError, systemReason, writing } from "../errors.ts";
import { KIB } from "../units.ts";

/** For a `BlockFile`. */
export const BLOCK_BYTES: number = 256 * KIB;

/** A stretch of a file. */
export interface Extent {
  path: string;
  offset: number;
  bytes: number;
}

export function writeAll(file: { writeSync(bytes: Uint8Array): number }, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) done += file.writeSync(bytes.subarray(done));
}

/** A scratch file, created on the first write. */
export class AppendFile implements Disposable {
  size = 0;
  #file: Deno.FsFile | undefined;

  constructor(readonly path: string) {}

  append(...pieces: Uint8Array[]): Extent {
    const offset = this.size;
    writing(this.path, () => {
      this.#file ??= Deno.openSync(this.path, { write: true, create: true });
      for (const piece of pieces) {
        writeAll(this.#file, piece);
        this.size += piece.length;
      }
    });
    return { path: this.path, offset, bytes: this.size - offset };
  }

  [Symbol.dispose](): void {
    this.#file?.close();
    this.#file = undefined;
  }
}

/**
 * Gathers small pieces, and appends them a whole block at a time. Linux then caches the file in large
 * pages, which takes half the time to write, and less to read and to remove.
 */
export class BlockFile implements Disposable {
  readonly #file: AppendFile;
  #filled = 0;

  constructor(readonly path: string, readonly block: Uint8Array) {
    this.#file = new AppendFile(path);
  }

  get size(): number {
    return this.#file.size + this.#filled;
  }

  /** Returns where the piece will be, once the file is flushed. */
  append(piece: Uint8Array): number {
    const offset = this.size;
    while (this.#filled + piece.length > this.block.length) {
      const fits = this.block.length - this.#filled;
      this.append(piece.subarray(0, fits));
      this.flush();
      piece = piece.subarray(fits);
    }
    this.block.set(piece, this.#filled);
    this.#filled += piece.length;
    return offset;
  }

  flush(): void {
    if (this.#filled) this.#file.append(this.block.subarray(0, this.#filled));
    this.#filled = 0;
  }

  [Symbol.dispose](): void {
    this.#file[Symbol.dispose]();
  }
}

/** Reads extents of any number of files while holding just one open. */
export class ExtentReader implements Disposable {
  #path: string | undefined;
  #file: Deno.FsFile | undefined;

  /** Fills `into` from that place. */
  read(path: string, offset: number, into: Uint8Array): void {
    try {
      if (path !== this.#path) {
        this[Symbol.dispose]();
        this.#file = Deno.openSync(path);
        this.#path = path;
      }
      this.#file!.seekSync(offset, Deno.SeekMode.Start);
      for (let done = 0; done < into.length;) {
        const count = this.#file!.readSync(into.subarray(done));
        if (!count) throw new Error("it is shorter than when it was written");
        done += count;
      }
    } catch (error) {
      throw inputError({ file: path }, systemReason(error));
    }
  }

  [Symbol.dispose](): void {
    this.#file?.close();
    this.#file = this.#path = undefined;
  }
}
