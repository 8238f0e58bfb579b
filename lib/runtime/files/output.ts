// One place that results go to: a file, a device or standard output, or a caller's stream.
import { basename, dirname, join } from "../../std.ts";
import { systemReason, ThreshError, usageError, writing } from "../errors.ts";
import { writeAll } from "./extents.ts";
import { identityOf, isLink, STANDARD_STREAM, statOf } from "./paths.ts";
import { removeIfPresent } from "./scratch.ts";

export interface Output {
  /** What reports call it. */
  readonly path: string;
  /** Where a file's bytes are until the commit. */
  readonly partialPath?: string;
  /** The bytes may be reused at once. */
  write(bytes: Uint8Array): void;
  /** Resolves when it is ready for more. */
  drained(): Promise<void>;
  /** Frees the descriptor. A later write opens the file again. */
  close(): void;
  /** Ends it, and fails unless everything has arrived. */
  finish(): void | Promise<void>;
  /** Returns where it went instead, if another file has taken its name. `tag` then starts the name. */
  commit(tag: string): string | void;
  discard(): void;
}

export function writeText(output: Pick<Output, "write">, text: string): void {
  output.write(new TextEncoder().encode(text));
}

/** Leaves room for marks within the usual 255 bytes of a name. */
export const MAX_STEM_LETTERS = 48;

/** The bits of a file's mode that say who may use it. */
export const PERMISSIONS = 0o777;

/** Where a file is to end up. */
export interface Place {
  path: string;
  /** The `versionOf` the file that it may replace. */
  replaces: string | undefined;
}

/** Another file in its place has another, even if the system gives it the same number. */
export function versionOf(info: Deno.FileInfo): string {
  return `${identityOf(info)}:${info.size}:${info.mtime?.getTime()}`;
}

/** A file keeps its permissions and its group when it is replaced. */
function copyAccess({ mode, gid }: Deno.FileInfo, path: string): void {
  try {
    Deno.chmodSync(path, mode! & PERMISSIONS);
    Deno.chownSync(path, null, gid);
  } catch {
    // Some file systems have no permissions, and only a member may give a file to a group.
  }
}

/** False if the name is taken. Making a link tests and takes it in one step, where links can be made. */
function renameIfFree(from: string, to: string): boolean {
  try {
    Deno.linkSync(from, to);
  } catch {
    if (statOf(to) || isLink(to)) return false;
    Deno.renameSync(from, to);
  }
  removeIfPresent(from);
  return true;
}

export class FileOutput implements Output {
  #file: Deno.FsFile | undefined;
  #bytes = 0;

  /** Without a partial path, bytes go straight to a device, a pipe or standard output. */
  constructor(
    readonly path: string,
    readonly partialPath?: string,
    readonly place?: Place,
  ) {}

  write(bytes: Uint8Array): void {
    if (this.path === STANDARD_STREAM) {
      return writing("standard output", () => writeAll(Deno.stdout, bytes));
    }
    writing(this.path, () => {
      this.#file ??= Deno.openSync(this.partialPath ?? this.path, { append: true });
      // It may have started as a copy.
      this.#bytes ||= this.#file.statSync().size;
      writeAll(this.#file, bytes);
      this.#bytes += bytes.length;
    });
  }

  drained(): Promise<void> {
    return Promise.resolve();
  }

  /** A network file system may find the disk full only on closing, which Deno does not report. */
  finish(): void {
    this.close();
    writing(this.path, () => {
      if (!this.partialPath || Deno.statSync(this.partialPath).size >= this.#bytes) return;
      throw new Error("it is shorter than what was written; is the disk full?");
    });
  }

  close(): void {
    const file = this.#file;
    this.#file = undefined;
    writing(this.path, () => file?.close());
  }

  commit(tag: string): string | void {
    const { partialPath, place } = this;
    if (!partialPath || !place) return;
    return writing(this.path, () => {
      const present = statOf(place.path);
      if (present && versionOf(present) === place.replaces) {
        copyAccess(present, partialPath);
        return Deno.renameSync(partialPath, place.path);
      }
      if (renameIfFree(partialPath, place.path)) return;
      const ending = [...basename(place.path)].slice(-MAX_STEM_LETTERS).join("");
      const instead = join(dirname(place.path), `${tag}.${ending}`);
      Deno.renameSync(partialPath, instead);
      return instead;
    });
  }

  discard(): void {
    this.close();
    if (this.partialPath) removeIfPresent(this.partialPath);
  }
}

export class StreamOutput implements Output {
  readonly path = STANDARD_STREAM;
  readonly #writer: WritableStreamDefaultWriter<Uint8Array>;

  constructor(stream: WritableStream<Uint8Array>) {
    if (stream.locked) throw usageError("Cannot write to the stream: it is locked");
    this.#writer = stream.getWriter();
  }

  write(bytes: Uint8Array): void {
    // A failure also fails `drained` and `finish`.
    if (bytes.length) this.#writer.write(bytes.slice()).catch(() => {});
  }

  drained(): Promise<void> {
    return this.#naming(this.#writer.ready);
  }

  close(): void {}

  finish(): Promise<void> {
    return this.#naming(this.#writer.ready.then(() => this.#writer.close()));
  }

  commit(): void {
    this.#writer.releaseLock();
  }

  /** The call that owns the stream knows the reason, and aborts it. */
  discard(): void {
    this.#writer.releaseLock();
  }

  #naming(promise: Promise<void>): Promise<void> {
    return promise.catch((error) => {
      throw new ThreshError("output", `Cannot write to the stream: ${systemReason(error)}`);
    });
  }
}
