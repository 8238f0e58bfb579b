// BGZF (SAM specification, section 4.1): small independent gzip members, which any thread can
// compress or inflate, and any gzip reader can read.
import { constants, createDeflateRaw } from "node:zlib";
import { crc32 } from "../../runtime/crc32.ts";
import { ZlibCodec } from "./zlib_codec.ts";

/** Level 1 is twice as fast but 60% larger; level 4 is 10% smaller at less than half the speed. */
const LEVEL = 2;
const BLOCK_TEXT_BYTES = 0xff00;
export const MAX_BLOCK_BYTES = 0x10000;
/** A gzip header with one extra field, "BC", whose value follows: the block's size less one. */
const HEADER = [31, 139, 8, 4, 0, 0, 0, 0, 0, 255, 6, 0, 66, 67, 2, 0];
export const HEADER_BYTES = HEADER.length + 2;
const TRAILER_BYTES = 8;
/** The header's time, level and system. */
const FREE_FIELDS = { start: 4, end: 10 };

/** An empty block, which marks the file as complete. */
export const END_BLOCK: Uint8Array = Uint8Array.of(...HEADER, 27, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0);

/** The bytes of the block that starts with this header, or 0 if it is not the usual one. */
export function blockBytesOf(header: Uint8Array): number {
  const isUsual = HEADER.every((byte, at) =>
    header[at] === byte || (at >= FREE_FIELDS.start && at < FREE_FIELDS.end)
  );
  const bytes = header[HEADER.length] + 256 * header[HEADER.length + 1] + 1;
  return isUsual && bytes > HEADER_BYTES + TRAILER_BYTES ? bytes : 0;
}

export function maxCompressedBytes(textBytes: number): number {
  return Math.ceil(textBytes / BLOCK_TEXT_BYTES) * MAX_BLOCK_BYTES;
}

/** `deflate` compresses one block's text. Both return the bytes written. */
export function encodeBlocks(
  text: Uint8Array,
  into: Uint8Array,
  deflate: (piece: Uint8Array, room: Uint8Array) => number,
): number {
  const view = new DataView(into.buffer, into.byteOffset, into.length);
  let at = 0;
  for (let done = 0; done < text.length; done += BLOCK_TEXT_BYTES) {
    const piece = text.subarray(done, done + BLOCK_TEXT_BYTES);
    const room = into.subarray(at + HEADER_BYTES, at + MAX_BLOCK_BYTES - TRAILER_BYTES);
    const made = deflate(piece, room);
    if (made >= room.length) throw new Error("Cannot compress a block: it grew too large");
    const blockBytes = HEADER_BYTES + made + TRAILER_BYTES;
    into.set(HEADER, at);
    view.setUint16(at + HEADER.length, blockBytes - 1, true);
    at += blockBytes;
    view.setUint32(at - TRAILER_BYTES, crc32(piece), true);
    view.setUint32(at - TRAILER_BYTES + 4, piece.length, true);
  }
  return at;
}

/**
 * For anything but reads, which have a kernel of their own. It passes what is written to it on compressed, on the
 * caller's thread. Disposing of it writes nothing.
 */
export class BgzfWriter implements Disposable {
  readonly #codec = new ZlibCodec(createDeflateRaw({ level: LEVEL }));
  readonly #block = new Uint8Array(MAX_BLOCK_BYTES);

  constructor(readonly sink: { write(bytes: Uint8Array): void }) {}

  readonly #deflate = (piece: Uint8Array, room: Uint8Array): number => {
    this.#codec.reset();
    return this.#codec.step(piece, room, constants.Z_FINISH).made;
  };

  write(text: Uint8Array): void {
    for (let done = 0; done < text.length; done += BLOCK_TEXT_BYTES) {
      const piece = text.subarray(done, done + BLOCK_TEXT_BYTES);
      this.sink.write(this.#block.subarray(0, encodeBlocks(piece, this.#block, this.#deflate)));
    }
  }

  end(): void {
    this.sink.write(END_BLOCK);
  }

  [Symbol.dispose](): void {
    this.#codec[Symbol.dispose]();
  }
}
