import { KIB } from "../../runtime/units.ts";

/** Fills the start of `into` and returns how much: at least a byte, or 0 at the end. */
export type ByteSource = (into: Uint8Array) => number | Promise<number>;

/** Holds the largest zstd block, and the largest field of a gzip header. */
const FEED_BYTES = 256 * KIB;

export function feedBuffer(): Uint8Array {
  return new Uint8Array(FEED_BYTES);
}

/** A source whose next bytes can be looked at before they are taken. */
export class Feed {
  /** How many bytes have been taken or skipped. */
  taken = 0;
  readonly #source: ByteSource;
  readonly #buffer: Uint8Array;
  #start = 0;
  #end = 0;
  #hasEnded = false;

  constructor(source: ByteSource, buffer: Uint8Array) {
    this.#buffer = buffer;
    this.#source = source;
  }

  /** Valid until the next `has`. */
  get ahead(): Uint8Array {
    return this.#buffer.subarray(this.#start, this.#end);
  }

  get bytesAhead(): number {
    return this.#end - this.#start;
  }

  /** Tries to get `count` bytes ahead. */
  async has(count: number): Promise<boolean> {
    while (this.#end - this.#start < count) {
      if (this.#hasEnded || count > FEED_BYTES) return false;
      this.#buffer.copyWithin(0, this.#start, this.#end);
      this.#end -= this.#start;
      this.#start = 0;
      const added = await this.#source(this.#buffer.subarray(this.#end));
      this.#end += added;
      this.#hasEnded = added === 0;
    }
    return true;
  }

  take(count: number): Uint8Array {
    const start = this.#start;
    this.skip(count);
    return this.#buffer.subarray(start, this.#start);
  }

  skip(count: number): void {
    count = Math.min(count, this.bytesAhead);
    this.#start += count;
    this.taken += count;
  }

  /** Once what was looked at is used up, this reads straight into the caller's buffer. */
  readonly read: ByteSource = (into) => {
    if (this.#start === this.#end) return this.#hasEnded ? 0 : this.#source(into);
    const taken = this.take(into.length);
    into.set(taken);
    return taken.length;
  };
}

/** `text` stands for bytes, one for each character. */
export function hasBytesAt(bytes: Uint8Array, text: string, offset = 0): boolean {
  return [...text].every((character, at) => bytes[offset + at] === character.charCodeAt(0));
}

export function littleEndian(bytes: Uint8Array): number {
  return bytes.reduceRight((value, byte) => value * 256 + byte, 0);
}

/** Returns less than `into` holds only at the end. */
export async function fillFrom(source: ByteSource, into: Uint8Array): Promise<number> {
  let filled = 0;
  for (let added = 1; added && filled < into.length; filled += added) {
    added = await source(into.subarray(filled));
  }
  return filled;
}

export function sourceOfChunks(chunks: AsyncIterable<Uint8Array>): ByteSource {
  const iterator = chunks[Symbol.asyncIterator]();
  let rest: Uint8Array = new Uint8Array();
  return async (into) => {
    while (!rest.length) {
      const next = await iterator.next();
      if (next.done) return 0;
      if (!(next.value instanceof Uint8Array)) throw new TypeError("its chunks are not bytes");
      rest = next.value;
    }
    const piece = rest.subarray(0, into.length);
    into.set(piece);
    rest = rest.subarray(piece.length);
    return piece.length;
  };
}
