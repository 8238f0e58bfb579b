// BAM records to the text that `samtools fastq` writes, and to what their flags say of mates.
import { KIB } from "../../runtime/units.ts";
import { Damage, type DecoderContext } from "../compression/decoder.ts";
import { type ByteSource, type Feed, sourceOfChunks } from "../files/feed.ts";
import { PairList } from "./pair_list.ts";
import {
  BamRecords,
  FLAG_FIRST,
  FLAG_PAIRED,
  FLAG_REVERSED,
  FLAG_SECOND,
  notCollated,
} from "./records.ts";

export interface BamContent {
  text: ByteSource;
  pairs: PairList;
}

const CHUNK_BYTES = 128 * KIB;
/** "@", "/1", "+" and four line ends. */
const FRAME_BYTES = 8;
const ENCODER = new TextEncoder();
const LETTERS = ENCODER.encode("=ACMGRSVTWYHKDBN");
const COMPLEMENTS = ENCODER.encode("=TGKCYSBAWRDMHVN");
const [LF, SPACE, AT, PLUS, SLASH, ONE, TWO, EQUALS] = ENCODER.encode("\n @+/12=");
const PHRED_OFFSET = 33;
const HIGHEST_SCORE = 93;
const NO_QUALITIES = 0xff;
/** What samtools 1.16 gives the bases of a record without qualities. */
const ASSUMED_SCORE = 33;
/** If mates are apart, those of the first few lone reads show it. */
const MAX_LONE_NAMES = 10_000;

/** Returns where the text ends. */
function writeBases(
  text: Uint8Array,
  at: number,
  { body, basesAt, bases, flags }: BamRecords,
): number {
  const isReversed = (flags & FLAG_REVERSED) !== 0;
  const letters = isReversed ? COMPLEMENTS : LETTERS;
  // An odd length writes one letter more, which is overwritten.
  for (let from = basesAt, to = at; to < at + bases; from++, to += 2) {
    text[to] = letters[body[from] >> 4];
    text[to + 1] = letters[body[from] & 15];
  }
  if (isReversed) text.subarray(at, at + bases).reverse();
  return at + bases;
}

function writeQualities(text: Uint8Array, at: number, record: BamRecords): number {
  const { body, basesAt, bases, flags } = record;
  const from = basesAt + (bases + 1 >> 1);
  if (body[from] === NO_QUALITIES) {
    text.fill(PHRED_OFFSET + ASSUMED_SCORE, at, at + bases);
    return at + bases;
  }
  let excess = 0;
  for (let base = 0; base < bases; base++) {
    excess |= HIGHEST_SCORE - body[from + base];
    text[at + base] = PHRED_OFFSET + body[from + base];
  }
  if (excess < 0) throw record.fault(`has a quality above ${HIGHEST_SCORE}`);
  if (flags & FLAG_REVERSED) text.subarray(at, at + bases).reverse();
  return at + bases;
}

/** FLAG_FIRST or FLAG_SECOND, or 0 for a read that is neither. */
function sideOf(flags: number): number {
  const side = flags & (FLAG_FIRST | FLAG_SECOND);
  return side === (FLAG_FIRST | FLAG_SECOND) ? 0 : side;
}

class Converter {
  #text = new Uint8Array(2 * CHUNK_BYTES);
  #end = 0;
  #reads = 0;
  /** The last read of the text, while the next record may be its mate. */
  #waiting: { start: number; nameBytes: number; side: number } | undefined;
  readonly #loneSides = new Map<string, number>();
  readonly pairs = new PairList();

  constructor(readonly record: BamRecords, readonly marksMates: boolean) {}

  #append(): void {
    const { record } = this;
    const { body, nameBytes, flags, bases } = record;
    const needed = this.#end + nameBytes + 2 * bases + FRAME_BYTES;
    if (needed > this.#text.length) {
      const old = this.#text.subarray(0, this.#end);
      (this.#text = new Uint8Array(Math.ceil(1.5 * needed))).set(old);
    }
    const text = this.#text;
    let at = this.#end;
    text[at++] = AT;
    for (let from = 0; from < nameBytes; from++) {
      if (body[from] < SPACE) throw record.fault("has a control character in its name");
      text[at++] = body[from];
    }
    if (this.marksMates && flags & FLAG_PAIRED && sideOf(flags)) {
      text[at++] = SLASH;
      text[at++] = flags & FLAG_FIRST ? ONE : TWO;
    }
    text[at++] = LF;
    at = writeBases(text, at, record);
    if (text.subarray(at - bases, at).includes(EQUALS)) {
      throw new Damage(`record ${record.number} has "=" for the bases of its reference`);
    }
    text[at++] = LF;
    text[at++] = PLUS;
    text[at++] = LF;
    at = writeQualities(text, at, record);
    text[at++] = LF;
    this.#end = at;
    this.#reads++;
  }

  #isMateOfWaiting(side: number): boolean {
    const { record: { body, nameBytes } } = this;
    const waiting = this.#waiting;
    if (!waiting || !side || side === waiting.side || nameBytes !== waiting.nameBytes) return false;
    for (let at = 0; at < nameBytes; at++) {
      if (body[at] !== this.#text[waiting.start + 1 + at]) return false;
    }
    return true;
  }

  #leaveWaitingAlone(): void {
    if (!this.#waiting) return;
    const { start, nameBytes, side } = this.#waiting;
    const name = String.fromCharCode(...this.#text.subarray(start + 1, start + 1 + nameBytes));
    if ((this.#loneSides.get(name) ?? side) !== side) {
      throw notCollated(`the mates named ${JSON.stringify(name)} are not neighbours`);
    }
    if (this.#loneSides.size < MAX_LONE_NAMES) this.#loneSides.set(name, side);
    this.#waiting = undefined;
  }

  #addRead(): void {
    const { flags, nameBytes } = this.record;
    const side = sideOf(flags);
    const start = this.#end;
    const isMate = this.#isMateOfWaiting(side);
    this.#append();
    if (!isMate) {
      this.#leaveWaitingAlone();
      if (side) this.#waiting = { start, nameBytes, side };
      return;
    }
    if (side === FLAG_FIRST) {
      // Turning each of the two round, and then both, swaps them.
      const pair = this.#text.subarray(this.#waiting!.start, this.#end);
      pair.subarray(0, start - this.#end).reverse();
      pair.subarray(start - this.#end).reverse();
      pair.reverse();
    }
    this.pairs.add(this.#reads - 2);
    this.#waiting = undefined;
  }

  /** Each is valid until the next is asked for. */
  async *chunks(): AsyncGenerator<Uint8Array> {
    while (await this.record.next()) {
      this.#addRead();
      const settled = this.#waiting?.start ?? this.#end;
      if (settled < CHUNK_BYTES) continue;
      yield this.#text.subarray(0, settled);
      this.#text.copyWithin(0, settled, this.#end);
      this.#end -= settled;
      if (this.#waiting) this.#waiting.start = 0;
    }
    this.#leaveWaitingAlone();
    yield this.#text.subarray(0, this.#end);
  }
}

/** `marksMates` adds /1 and /2 to their names, as samtools does unless each side has its own file. */
export async function openBam(
  feed: Feed,
  context: DecoderContext,
  marksMates: boolean,
): Promise<BamContent> {
  const records = new BamRecords(feed, context);
  await records.readHeader();
  const converter = new Converter(records, marksMates);
  return {
    text: sourceOfChunks(converter.chunks()),
    pairs: converter.pairs,
  };
}
