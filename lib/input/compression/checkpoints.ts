// Places in a gzip file from which any thread can inflate it, as Mark Adler's zran notes them for seeking. They come
// from a pass that inflates the file in one stream, or from scouts.ts.
//
// A checkpoint lies between two blocks of DEFLATE. In scratch it is a head, and then the window of text that the
// next block may refer to. A member's start and its end are checkpoints too.
import { AppendFile, type Extent, type ExtentReader } from "../../runtime/files/extents.ts";
import { bytesOf } from "../../runtime/memory/arrays.ts";
import { KIB } from "../../runtime/units.ts";

/** How far a member has been inflated: its text, and the checksum of that, or NaN if it is not known. */
export interface Inflated {
  bytes: number;
  crc: number;
}

export interface Checkpoint extends Inflated {
  /** That of the first byte of the file of which no bit has been used. */
  offset: number;
  /** Of the byte before, from 1 to 8. It is 0 if it is not known, and both checksums of a range then are. */
  usedBits: number;
}

/** The stored bytes between two checkpoints. They start with the last byte of what comes before. */
export interface Resumable {
  offset: number;
  bytes: number;
  window: Extent;
  before: Checkpoint;
  after: Checkpoint;
}

/** What the gzip decoder tells of its way through a file. */
export interface Witness {
  /** How much more text may be inflated before the end of a block must be looked for. */
  bytesUntilDue(member: Inflated): number;
  see(text: Uint8Array): void;
  /** At the end of a block, or the start of a member. At its end, `trailer` is what that says. */
  reach(offset: number, member: Inflated, trailer?: Inflated): void;
}

export const WINDOW_BYTES: number = 32 * KIB;
/** A checkpoint is due after this share of a chunk. The rest is room for the block to end. */
export const SPACING_SHARE: number = 5 / 8;
const HEAD_FIELDS = 4;
/** Members that are far shorter than a chunk, and more than a few, would cost more in tasks than they save. */
const MOST_MEMBERS_PER_CHUNK = 8;
const FEW_MEMBERS = 64;

export function slideWindow(window: Uint8Array, text: Uint8Array): void {
  const fresh = Math.min(text.length, WINDOW_BYTES);
  window.copyWithin(0, fresh).set(text.subarray(-fresh), WINDOW_BYTES - fresh);
}

export class CheckpointWriter implements Witness, Disposable {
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

  bytesUntilDue(member: Inflated): number {
    if (!this.#isUsable) return Infinity;
    return Math.ceil(this.#last.bytes + SPACING_SHARE * this.chunkBytes) - member.bytes;
  }

  see(text: Uint8Array): void {
    slideWindow(this.#window, text);
  }

  reach(offset: number, { bytes, crc }: Inflated): void {
    this.add({ offset, usedBits: 0, bytes, crc }, this.#window);
  }

  add({ offset, usedBits, bytes, crc }: Checkpoint, window: Uint8Array): void {
    const text = bytes - this.#last.bytes;
    this.#spareMembers += bytes ? MOST_MEMBERS_PER_CHUNK * text / this.chunkBytes : -1;
    const fits = !bytes || Math.max(text, offset - this.#last.offset) < this.chunkBytes;
    this.#last = { offset, bytes };
    if (!(this.#isUsable &&= fits && this.#spareMembers >= 0)) return;
    const head = bytesOf(Float64Array.of(offset, usedBits, bytes, crc));
    this.#file.append(head, window.subarray(WINDOW_BYTES - Math.min(bytes, WINDOW_BYTES)));
  }

  [Symbol.dispose](): void {
    this.#file[Symbol.dispose]();
  }
}

/** Each has less text than a chunk. One at the end of a member may have none. */
export function* rangesBetween(checkpoints: Extent, reader: ExtentReader): Generator<Resumable> {
  const { path } = checkpoints;
  const head = new Float64Array(HEAD_FIELDS);
  let last: Omit<Resumable, "bytes" | "after"> | undefined;
  for (let at = 0; at < checkpoints.bytes; at = last.window.offset + last.window.bytes) {
    reader.read(path, at, bytesOf(head));
    const [offset, usedBits, bytes, crc] = head;
    const checkpoint = { offset, usedBits, bytes, crc };
    if (last && bytes) yield { ...last, bytes: offset - last.offset, after: checkpoint };
    const window = { path, offset: at + head.byteLength, bytes: Math.min(bytes, WINDOW_BYTES) };
    last = { offset: offset - 1, window, before: checkpoint };
  }
}
