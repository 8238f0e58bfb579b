// A BAM file's header and records (SAM specification, section 4.2), as far as reads need them.
import { THE_FILE } from "../../runtime/errors.ts";
import { formatBytes, MIB } from "../../runtime/units.ts";
import {
  cutShort,
  Damage,
  damaged,
  type DecoderContext,
  takeExactly,
} from "../compression/decoder.ts";
import { type Feed, littleEndian } from "../files/feed.ts";

export const BAM_MAGIC = "BAM\x01";

export const FLAG_PAIRED = 0x1;
export const FLAG_REVERSED = 0x10;
export const FLAG_FIRST = 0x40;
export const FLAG_SECOND = 0x80;
const FLAGS_NOT_PRIMARY = 0x100 | 0x800;

// Offsets in a record, which starts with its size.
const SIZE_BYTES = 4;
const REFERENCE_AT = 4;
const NAME_BYTES_AT = 12;
const OPERATIONS_AT = 16;
const FLAGS_AT = 18;
const BASES_AT = 20;
const FIXED_BYTES = 36;
const OPERATION_BYTES = 4;

const MAX_BASES = 128 * MIB;
/** A record is held as it is stored, and as text beside its mate, with room to grow. */
const MEMORY_PER_BASE = 10;
/** The line that tells the order comes first. */
const HEADER_START_BYTES = 1024;

export function notCollated(why: string): Damage {
  return new Damage(
    `${why}; put mates side by side with \`samtools collate -o collated.bam ${THE_FILE}\``,
  );
}

function int32At(bytes: Uint8Array, at: number): number {
  return bytes[at] | bytes[at + 1] << 8 | bytes[at + 2] << 16 | bytes[at + 3] << 24;
}

function uint16At(bytes: Uint8Array, at: number): number {
  return bytes[at] | bytes[at + 1] << 8;
}

/** Shows one read at a time. Secondary and supplementary records, and those without bases, are none. */
export class BamRecords {
  /** Among all records, from 1. */
  number = 0;
  flags = 0;
  nameBytes = 0;
  bases = 0;
  /** The name, and at `basesAt` two bases a byte, followed by the qualities. Valid until `next`. */
  body: Uint8Array = new Uint8Array();
  basesAt = 0;
  #isSorted = false;
  #references = 0;
  #tagBytes = 0;
  #longBody = new Uint8Array();

  constructor(readonly feed: Feed, readonly context: DecoderContext) {}

  fault(cause: string): Damage {
    return damaged("BAM", `record ${this.number} ${cause}`);
  }

  /** Copies the bytes to `into`, if that is given. */
  async #pass(count: number, into?: Uint8Array): Promise<void> {
    for (let done = 0; done < count;) {
      if (!await this.feed.has(1)) throw cutShort("BAM");
      const piece = this.feed.take(count - done);
      into?.set(piece, done);
      done += piece.length;
    }
  }

  async #takeLength(): Promise<number> {
    return littleEndian(await takeExactly(this.feed, SIZE_BYTES, "BAM"));
  }

  async readHeader(): Promise<void> {
    await this.#pass(BAM_MAGIC.length);
    const textBytes = await this.#takeLength();
    const start = new Uint8Array(Math.min(textBytes, HEADER_START_BYTES));
    await this.#pass(start.length, start);
    this.#isSorted = /^@HD[^\n]*\tSO:coordinate/.test(new TextDecoder().decode(start));
    await this.#pass(textBytes - start.length);
    this.#references = await this.#takeLength();
    for (let left = this.#references; left; left--) {
      await this.#pass(await this.#takeLength() + SIZE_BYTES);
    }
  }

  /** Returns the bytes of its body. */
  #readFixedPart(): number {
    const fixed = this.feed.take(FIXED_BYTES);
    this.flags = uint16At(fixed, FLAGS_AT);
    this.nameBytes = fixed[NAME_BYTES_AT] - 1;
    this.bases = int32At(fixed, BASES_AT);
    this.basesAt = this.nameBytes + 1 + OPERATION_BYTES * uint16At(fixed, OPERATIONS_AT);
    const bodyBytes = this.basesAt + Math.ceil(this.bases / 2) + this.bases;
    this.#tagBytes = SIZE_BYTES + int32At(fixed, 0) - FIXED_BYTES - bodyBytes;
    if (this.nameBytes < 0 || this.bases < 0 || this.#tagBytes < 0) {
      throw this.fault("has lengths that do not add up");
    }
    const reference = int32At(fixed, REFERENCE_AT);
    if (reference < -1 || reference >= this.#references) {
      throw this.fault("is on a reference that the header does not list");
    }
    return bodyBytes;
  }

  async #collectBody(bytes: number): Promise<Uint8Array> {
    if (this.bases > MAX_BASES) {
      throw new Damage(
        `record ${this.number} has over ${formatBytes(MAX_BASES)} of bases, the limit`,
      );
    }
    if (bytes > this.#longBody.length) {
      this.context.reserve(MEMORY_PER_BASE * bytes);
      this.#longBody = new Uint8Array(2 * bytes);
    }
    await this.#pass(bytes, this.#longBody);
    return this.#longBody;
  }

  /** Returns false at the end of the file. */
  async next(): Promise<boolean> {
    const feed = this.feed;
    do {
      if (this.#tagBytes <= feed.bytesAhead) feed.skip(this.#tagBytes);
      else await this.#pass(this.#tagBytes);
      this.#tagBytes = 0;
      if (feed.bytesAhead < FIXED_BYTES && !await feed.has(FIXED_BYTES)) {
        if (feed.bytesAhead) throw cutShort("BAM");
        return false;
      }
      this.number++;
      const bytes = this.#readFixedPart();
      this.body = bytes <= feed.bytesAhead ? feed.take(bytes) : await this.#collectBody(bytes);
      if (this.body[this.nameBytes]) throw this.fault("has a name without an end");
    } while (this.flags & FLAGS_NOT_PRIMARY || !this.bases);
    if (this.#isSorted && this.flags & FLAG_PAIRED) {
      throw notCollated(`record ${this.number} has a mate, and the file is sorted by position`);
    }
    return true;
  }
}
