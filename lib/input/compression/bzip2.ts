// The library's stream fails on a file that is padded with zeros, and does not say how far it has read, so
// that cannot be told from damage. So its block decoder is called directly.
// deno-lint-ignore-file no-import-prefix -- lib/std.ts says why
import library from "npm:@openpgp/unbzip2-stream@2.0.0/lib/bzip2.js";
import { ThreshError } from "../../runtime/errors.ts";
import { MIB } from "../../runtime/units.ts";
import { type ByteSource, type Feed, sourceOfChunks } from "../files/feed.ts";
import { cutShort, damaged, type DecoderContext } from "./decoder.ts";

interface BlockDecoder {
  /** Returns the block size in units of 100,000. */
  header(bits: BitReader["read"]): number;
  /** Returns the stream's checksum so far, or null once it has checked the stream's end. */
  decompress(
    bits: BitReader["read"],
    write: (byte: number) => void,
    work: Int32Array,
    size: number,
    checksum: number,
  ): number | null;
}

const decoder = library as unknown as BlockDecoder;
const BLOCK_UNIT = 100_000;
const MAX_BLOCK_SYMBOLS = 9 * BLOCK_UNIT;
/** No code is longer than 20 bits, and the tables before them are small. */
const WINDOW_BYTES = 2.5 * MIB;
/** The window, the work array, and the tables that the library allocates for each block. */
const FIXED_BYTES = 12 * MIB;

/** Holds a whole block ahead, since the library cannot wait for input. */
class BitReader {
  hasRunOut = false;
  #bit = 0;
  #end = 0;

  constructor(readonly feed: Feed, readonly window: Uint8Array) {}

  async refill(): Promise<void> {
    const used = this.#bit >> 3;
    this.window.copyWithin(0, used, this.#end);
    this.#end -= used;
    this.#bit &= 7;
    for (let added = 1; added && this.#end < WINDOW_BYTES; this.#end += added) {
      added = await this.feed.read(this.window.subarray(this.#end));
    }
  }

  /** Skips zero padding between streams. Returns whether anything follows. */
  async hasStream(): Promise<boolean> {
    for (await this.refill(); this.#end; await this.refill()) {
      const next = this.window.subarray(0, this.#end).findIndex((byte) => byte !== 0);
      if (next === 0) return true;
      this.#bit = 8 * (next < 0 ? this.#end : next);
    }
    return false;
  }

  /** Null skips to the next whole byte. */
  readonly read = (count: number | null): number => {
    const end = this.#bit + (count ?? -this.#bit & 7);
    this.hasRunOut = end > 8 * this.#end;
    if (this.hasRunOut) throw new RangeError("no more input");
    let value = 0;
    for (let bit = this.#bit; bit < end; bit++) {
      value = value << 1 | this.window[bit >> 3] >> (~bit & 7) & 1;
    }
    this.#bit = end;
    return value;
  };
}

function buffers(): { window: Uint8Array; work: Int32Array; text: Uint8Array } {
  return {
    window: new Uint8Array(WINDOW_BYTES),
    work: new Int32Array(MAX_BLOCK_SYMBOLS),
    text: new Uint8Array(MIB),
  };
}

async function* blocks(feed: Feed, context: DecoderContext): AsyncGenerator<Uint8Array> {
  const { window, work, text: usualText } = context.borrow(buffers);
  const bits = new BitReader(feed, window);
  let text = usualText;
  let length = 0;
  function write(byte: number): void {
    // Runs of one letter can make a block fifty times its size.
    if (length === text.length) {
      context.reserve(FIXED_BYTES + 4 * length);
      const longer = new Uint8Array(2 * length);
      longer.set(text);
      text = longer;
    }
    text[length++] = byte;
  }
  function attempt<T>(step: () => T): T {
    try {
      return step();
    } catch (error) {
      throw error instanceof ThreshError
        ? error
        : bits.hasRunOut
        ? cutShort("bzip2")
        : damaged("bzip2", error);
    }
  }

  while (await bits.hasStream()) {
    const size = BLOCK_UNIT * attempt(() => decoder.header(bits.read));
    for (let checksum: number | null = 0; checksum !== null; length = 0) {
      await bits.refill();
      checksum = attempt(() => decoder.decompress(bits.read, write, work, size, checksum!));
      yield text.subarray(0, length);
    }
  }
}

export function decode(feed: Feed, context: DecoderContext): ByteSource {
  context.reserve(FIXED_BYTES);
  return sourceOfChunks(blocks(feed, context));
}
