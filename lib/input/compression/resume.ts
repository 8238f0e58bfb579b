// Inflates a gzip file from the start of any block.
//
// node:zlib can neither tell at which bit a block ends, nor start at one. So the window goes first, as a block of
// its own, and then a filler: empty blocks that end inside a byte.
import { createInflateRaw } from "node:zlib";
import { crc32 } from "../../runtime/crc32.ts";
import { joinCrc32 } from "../../runtime/crc32_join.ts";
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

const storedHead = new DataView(new ArrayBuffer(5));
const discarded = new Uint8Array(WINDOW_BYTES + 1);

export function inflater(): ZlibCodec {
  return new ZlibCodec(createInflateRaw());
}

/** Makes a codec ready for the bytes after `seam`, in which a block starts after so many bits. */
export function prime(codec: ZlibCodec, window: Uint8Array, seam: number, usedBits: number): void {
  const filler = FILLERS[usedBits - 1].slice();
  filler[filler.length - 1] |= seam & 255 << usedBits;
  storedHead.setInt32(1, ~window.length << 16 | window.length, true);
  codec.reset();
  for (const bytes of [new Uint8Array(storedHead.buffer), window, filler]) {
    if (bytes.length) codec.step(bytes, discarded);
  }
}

export class Resumer implements Disposable {
  readonly #codec = inflater();
  readonly #window = new Uint8Array(WINDOW_BYTES);

  /** `bytes` are those of the range. Returns the checksum of its text, or nothing if they do not give that. */
  inflate(range: Resumable, bytes: Uint8Array, into: Uint8Array): number | undefined {
    const { before, after } = range;
    const text = into.subarray(0, after.bytes - before.bytes);
    if (!text.length) return 0;
    const window = this.#window.subarray(0, range.window.bytes);
    using reader = new ExtentReader();
    reader.read(range.window.path, range.window.offset, window);
    if (before.usedBits) return this.#tryFrom(before.usedBits, window, bytes, text);
    // A wrong guess at the bit soon fails.
    for (let usedBits = FILLERS.length; usedBits; usedBits--) {
      const crc = this.#tryFrom(usedBits, window, bytes, text);
      if (crc !== undefined && joinCrc32(before.crc, crc, text.length) === after.crc) return crc;
    }
  }

  #tryFrom(
    usedBits: number,
    window: Uint8Array,
    bytes: Uint8Array,
    text: Uint8Array,
  ): number | undefined {
    try {
      prime(this.#codec, window, bytes[0], usedBits);
      if (this.#codec.step(bytes.subarray(1), text).made === text.length) return crc32(text);
    } catch {
      // They are no DEFLATE from that bit on.
    }
  }

  [Symbol.dispose](): void {
    this.#codec[Symbol.dispose]();
  }
}
