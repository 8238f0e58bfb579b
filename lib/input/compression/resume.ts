// Inflates the stretch of a gzip file between two checkpoints.
//
// node:zlib can neither tell at which bit a block ends, nor start at one. So the window goes first, as a block of
// its own, and then a filler: empty blocks that end inside a byte. Each of the eight fillers is tried until the
// text has its checksum. A wrong one soon fails.
import { createInflateRaw } from "node:zlib";
import { crc32 } from "../../runtime/crc32.ts";
import { ExtentReader } from "../../runtime/files/extents.ts";
import { type Resumable, WINDOW_BYTES } from "./checkpoints.ts";
import { ZlibCodec } from "./zlib_codec.ts";

/** Pairs of a value and its width, as bits with the lowest first. */
function bitsOf(...fields: [value: number, width: number][]): number[] {
  return fields.flatMap(([value, width]) =>
    Array.from({ length: width }, (_, at) => value >> at & 1)
  );
}

// Two blocks of DEFLATE that hold no text: one with the fixed codes, and one with a code only for its end.
const EMPTY_FIXED = bitsOf([0, 1], [1, 2], [0, 7]);
const EMPTY_DYNAMIC = [
  bitsOf([0, 1], [2, 2], [0, 5], [0, 5], [15, 4]),
  // Its head has a bit for the length 1, and one for a run of zeros.
  bitsOf([0, 6], [1, 3], [0, 21], [0, 21], [1, 3], [0, 3]),
  // 138 and 118 zeros, a length of 1 for the end and for one distance, and then the end itself.
  bitsOf([1, 1], [127, 7], [1, 1], [107, 7], [0, 2], [0, 1]),
].flat();

/** The first takes one bit of its last byte, and the last takes all eight. */
const FILLERS = Array.from({ length: 8 }, (_, number) => {
  const bits = number % 2 ? [] : [...EMPTY_DYNAMIC];
  do bits.push(...EMPTY_FIXED); while (bits.length % 8 !== (number + 1) % 8);
  const bytes = new Uint8Array(Math.ceil(bits.length / 8));
  bits.forEach((bit, at) => bytes[at >> 3] |= bit << (at & 7));
  return bytes;
});

const STORED_HEAD_BYTES = 5;

export class Resumer implements Disposable {
  readonly #codec = new ZlibCodec(createInflateRaw());
  readonly #reader = new ExtentReader();
  readonly #stored = new Uint8Array(STORED_HEAD_BYTES + WINDOW_BYTES);
  readonly #discarded = new Uint8Array(WINDOW_BYTES + 1);

  /** `bytes` are those of the range. Returns how much text they give, or 0 if that is no longer the same. */
  inflate(range: Resumable, bytes: Uint8Array, into: Uint8Array): number {
    const codec = this.#codec;
    const { window, before, after } = range;
    const stored = this.#stored.subarray(0, STORED_HEAD_BYTES + window.bytes);
    new DataView(stored.buffer).setInt32(1, ~window.bytes << 16 | window.bytes, true);
    this.#reader.read(window.path, window.offset, stored.subarray(STORED_HEAD_BYTES));
    const text = into.subarray(0, after.bytes - before.bytes);
    const seam = bytes[0];
    const isFound = FILLERS.some((filler, at) => {
      bytes[0] = filler.at(-1)! | seam & 255 << at + 1;
      codec.reset();
      codec.step(stored, this.#discarded);
      codec.step(filler.subarray(0, -1), this.#discarded);
      try {
        return codec.step(bytes, text).made === text.length &&
          crc32(text, before.crc) === after.crc;
      } catch {
        return false;
      }
    });
    return isFound ? text.length : 0;
  }

  [Symbol.dispose](): void {
    this.#codec[Symbol.dispose]();
    this.#reader[Symbol.dispose]();
  }
}
