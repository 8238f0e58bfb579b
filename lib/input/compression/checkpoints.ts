// Places in a gzip file from which any thread can inflate it. The first pass has to inflate the file in one
// stream, and notes them on its way, so that the second need not. Mark Adler's zran does the same for seeking.
//
// A checkpoint lies between two blocks of DEFLATE. In scratch it is a head, and then the window of text that the
// next block may refer to. A member's start and its end are checkpoints too.
import { AppendFile, type Extent, type ExtentReader } from "../../runtime/files/extents.ts";
import { bytesOf } from "../../runtime/memory/arrays.ts";
import { KIB } from "../../runtime/units.ts";

/** How far a member has been inflated: its text, and the checksum of that. */
export interface Inflated {
  bytes: number;
  crc: number;
}

/** The stored bytes between two checkpoints. They start with the last byte of what comes before. */
export interface Resumable {
  offset: number;
  bytes: number;
  window: Extent;
  before: Inflated;
  after: Inflated;
}

export const WINDOW_BYTES: number = 32 * KIB;
/** A head is three doubles: the offset in the file, and what has been inflated. */
const HEAD_FIELDS = 3;
/** A checkpoint is due after this share of a chunk. The rest is room for the block to end. */
const SPACING_SHARE = 5 / 8;
/** Members that are far shorter than a chunk, and more than a few, would cost more in tasks than they save. */
const MOST_MEMBERS_PER_CHUNK = 8;
const FEW_MEMBERS = 64;

export class CheckpointWriter implements Disposable {
  readonly #file: AppendFile;
  readonly #window = new Uint8Array(WINDOW_BYTES);
  #last = { offset: 0, bytes: 0 };
  #spareMembers = FEW_MEMBERS;
  #isUsable = true;

  constructor(path: string, readonly chunkBytes: number) {
    this.#file = new AppendFile(path);
  }

  /** Undefined if some stretch of the file cannot be cut into chunks. */
  get written(): Extent | undefined {
    return this.#isUsable ? this.#file.since(0) : undefined;
  }

  /** How much more text may be inflated before the end of a block must be looked for. */
  bytesUntilDue(member: Inflated): number {
    if (!this.#isUsable) return Infinity;
    return Math.ceil(this.#last.bytes + SPACING_SHARE * this.chunkBytes) - member.bytes;
  }

  see(text: Uint8Array): void {
    const fresh = Math.min(text.length, WINDOW_BYTES);
    this.#window.copyWithin(0, fresh).set(text.subarray(-fresh), WINDOW_BYTES - fresh);
    this.#spareMembers += MOST_MEMBERS_PER_CHUNK * text.length / this.chunkBytes;
  }

  /** `offset` is that of the first byte of the file of which no bit has been used. */
  add(offset: number, { bytes, crc }: Inflated): void {
    const since = Math.max(bytes - this.#last.bytes, offset - this.#last.offset);
    this.#isUsable &&= bytes ? since < this.chunkBytes : --this.#spareMembers >= 0;
    this.#last = { offset, bytes };
    if (!this.#isUsable) return;
    const window = this.#window.subarray(WINDOW_BYTES - Math.min(bytes, WINDOW_BYTES));
    this.#file.append(bytesOf(Float64Array.of(offset, bytes, crc)), window);
  }

  [Symbol.dispose](): void {
    this.#file[Symbol.dispose]();
  }
}

/** Those that have any text, which is less than a chunk. */
export function* rangesBetween(checkpoints: Extent, reader: ExtentReader): Generator<Resumable> {
  const { path } = checkpoints;
  const head = new Float64Array(HEAD_FIELDS);
  let last: Omit<Resumable, "bytes" | "after"> | undefined;
  for (let at = 0; at < checkpoints.bytes; at = last.window.offset + last.window.bytes) {
    reader.read(path, at, bytesOf(head));
    const [offset, bytes, crc] = head;
    if (last && bytes > last.before.bytes) {
      yield { ...last, bytes: offset - last.offset, after: { bytes, crc } };
    }
    const window = { path, offset: at + head.byteLength, bytes: Math.min(bytes, WINDOW_BYTES) };
    last = { offset: offset - 1, window, before: { bytes, crc } };
  }
}
