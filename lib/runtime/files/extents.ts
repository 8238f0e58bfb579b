// Whole reads and writes at known places, with errors that name the file.
import { inputError, systemReason, writing } from "../errors.ts";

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
    return this.since(offset);
  }

  /** What has been appended since it had this size. */
  since(offset: number): Extent {
    return { path: this.path, offset, bytes: this.size - offset };
  }

  [Symbol.dispose](): void {
    this.#file?.close();
    this.#file = undefined;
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

  /** Fills sections that follow each other from that place. Returns where they end. */
  readEach(path: string, offset: number, sections: Uint8Array[]): number {
    for (const section of sections) {
      this.read(path, offset, section);
      offset += section.length;
    }
    return offset;
  }

  /** Reads an extent through this buffer. */
  *pieces({ path, offset, bytes }: Extent, buffer: Uint8Array): Generator<Uint8Array> {
    for (let done = 0; done < bytes; done += buffer.length) {
      const piece = buffer.subarray(0, bytes - done);
      this.read(path, offset + done, piece);
      yield piece;
    }
  }

  [Symbol.dispose](): void {
    this.#file?.close();
    this.#file = this.#path = undefined;
  }
}
