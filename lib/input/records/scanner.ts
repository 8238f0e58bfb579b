// Feeds one file's text to the parser kernel, and puts its findings into words.
import type { Kernels } from "../../kmer/kernels.ts";
import {
  NO_LIMIT,
  RECORD_WORDS,
  SCAN_BAD_BASE,
  SCAN_BAD_QUALITY,
  SCAN_BAD_START,
  SCAN_BETWEEN_RECORDS,
  SCAN_FULL,
  SCAN_INSIDE_RECORD,
  SCAN_OTHER_LENGTH,
  SCAN_OTHER_NAME,
} from "../../kmer/layout.ts";
import { inputError, type ThreshError } from "../../runtime/errors.ts";
import type { Block, SharedBlock } from "../../runtime/memory/bank.ts";
import type { Heap } from "../../runtime/memory/heap.ts";
import { clamp, formatBytes, KIB, MIB, sizeFlag } from "../../runtime/units.ts";
import { typed } from "../../runtime/wording.ts";
import type { ReadFile } from "../files/read_file.ts";
import type { Content } from "../files/sniff.ts";
import { MAX_BATCH_READS, type Records } from "./records.ts";

const BUFFER_BYTES = 256 * KIB;
/** Cleaning adds up to two line ends to a record without bases. */
export const ADDED_BY_CLEANING: number = 2 * MAX_BATCH_READS;

const MAX_RECORD_BYTES = 256 * MIB;
/** A record is held as read, clean, packed and as slots, with room to grow in between. */
const MEMORY_PER_RECORD_BYTE = 10;
const LF = 10;
const CR = 13;
const PLUS = 43;
const FASTA_MARK = 62;
const PURPOSE = "a long record";

function describeByte(byte: number): string {
  if (byte === 32) return "a space";
  if (byte === 9) return "a tab";
  if (byte > 32 && byte < 127) return `'${String.fromCharCode(byte)}'`;
  return `byte 0x${byte.toString(16).padStart(2, "0")}`;
}

const CAUSES: Record<number, (byte: string) => string> = {
  [SCAN_INSIDE_RECORD]: () => "the file ends in the middle of this record",
  [SCAN_BAD_START]: (byte) => `a header should start here, but the line starts with ${byte}`,
  [SCAN_BAD_BASE]: (byte) => `${byte} is not a base`,
  [SCAN_BAD_QUALITY]: (byte) => `${byte} is not a quality score`,
  [SCAN_OTHER_NAME]: () => "the name after '+' differs from the header",
  [SCAN_OTHER_LENGTH]: () => "bases and qualities differ in length",
};

/** Records that another thread has scanned: their chunk, their clean text in it, and their table. */
export interface ScannedRecords {
  chunk: SharedBlock;
  clean: number;
  cleanBytes: number;
  table: number;
  records: number;
  lines: number;
}

export interface Text extends Omit<Content, "layers"> {
  /** Whether `text` has stopped where some records were guessed to start. It can go on regardless. */
  isAtScanned?: boolean;
  /** Skips their text. Unless their chunk is held, they last until `text` is called again. */
  takeScanned?(): ScannedRecords;
}

export interface ScanRequest {
  firstRow: number;
  /** 2 leaves every other row for the mates. */
  stride: number;
  maxRecords: number;
  /** Stop once the batch has this much text. */
  stopAt: number;
}

export class Scanner implements Disposable {
  readonly label: string;
  records = 0;
  /** Whether the last `fill` stopped at the end of the file. */
  isDone = false;
  readonly #heap: Heap;
  readonly #kernels: Kernels;
  readonly #maxRecordBytes: number;
  #buffer: Block;
  #lines = 0;
  // Offsets into the buffer: of the first unparsed byte, and after the last whole line and byte.
  #start = 0;
  #linesEnd = 0;
  #end = 0;
  #hasAllText = false;
  /** What is left of the records that come before any further text. */
  #scanned: ScannedRecords | undefined;

  constructor(heap: Heap, kernels: Kernels, readonly file: ReadFile, readonly content: Text) {
    this.label = file.label;
    this.#heap = heap;
    this.#kernels = kernels;
    this.#buffer = heap.allocate(BUFFER_BYTES, PURPOSE);
    const affordable = Math.floor(heap.budget.working / MEMORY_PER_RECORD_BYTE);
    this.#maxRecordBytes = Math.min(MAX_RECORD_BYTES, affordable);
  }

  /** Appends records to the batch's text and table. Returns how many. */
  async fill(batch: Records, request: ScanRequest): Promise<number> {
    const { firstRow, stride, maxRecords, stopAt } = request;
    const kernels = this.#kernels;
    for (let added = 0;;) {
      const row = firstRow + added * stride;
      if (this.#scanned) {
        added += this.#adopt(batch, { ...request, firstRow: row, maxRecords: maxRecords - added });
        if (this.#scanned) return added;
        continue;
      }
      const to = batch.roomFor(this.#linesEnd - this.#start + ADDED_BY_CLEANING);
      const { address } = this.#buffer;
      const status = kernels.scan(
        this.content.format !== "fasta",
        address + this.#start,
        address + this.#linesEnd,
        this.#hasAllText || Boolean(this.content.isAtScanned),
        to,
        clamp(stopAt - batch.textBytes, 0, NO_LIMIT),
        batch.place.table + row * RECORD_WORDS * 4,
        stride,
        maxRecords - added,
      );
      this.#start = (kernels.scannedTo.value >>> 0) - address;
      this.#lines += kernels.scannedLines.value;
      this.records += kernels.scannedRecords.value;
      added += kernels.scannedRecords.value;
      batch.addText(kernels.textBytes.value);

      this.isDone = status === SCAN_BETWEEN_RECORDS && this.#hasAllText;
      if (status === SCAN_FULL || this.isDone) return added;
      if (status === SCAN_BETWEEN_RECORDS && this.content.isAtScanned) {
        this.#scanned = this.content.takeScanned!();
        this.#lines += this.#scanned.lines;
        continue;
      }
      const needsText = status === SCAN_BETWEEN_RECORDS || status === SCAN_INSIDE_RECORD;
      if (needsText && !this.#hasAllText) await this.#refill();
      else throw await this.#parseError(status);
    }
  }

  #adopt(batch: Records, { firstRow, stride, maxRecords, stopAt }: ScanRequest): number {
    const scanned = this.#scanned!;
    const { chunk, clean, cleanBytes, table, records } = scanned;
    const count = this.#kernels.adopt(
      table,
      records,
      clean + cleanBytes,
      clamp(stopAt - batch.textBytes, 0, NO_LIMIT),
      batch.place.table + firstRow * RECORD_WORDS * 4,
      stride,
      maxRecords,
    );
    const bytes = this.#kernels.adoptedBytes.value;
    if (count) batch.addTextIn(chunk, bytes, bytes / cleanBytes);
    this.records += count;
    scanned.table += count * RECORD_WORDS * 4;
    if (!(scanned.records -= count)) this.#scanned = undefined;
    return count;
  }

  #error(linesIn: number, cause: string): ThreshError {
    const place = { file: this.label, record: this.records + 1, line: this.#lines + linesIn + 1 };
    return inputError(place, cause);
  }

  async #parseError(status: number): Promise<ThreshError> {
    const { faultLine, faultByte } = this.#kernels;
    const linesIn = faultLine.value - (status === SCAN_INSIDE_RECORD ? 1 : 0);
    const error = this.#error(linesIn, CAUSES[status](describeByte(faultByte.value)));
    // Damaged compressed data garbles the text before its checksum is reached. If the decoder
    // objects soon after, that is the better explanation.
    for (let more = 0; this.content.compression && !this.#hasAllText && more < 16; more++) {
      this.#hasAllText = await this.content.text(this.#view()) === 0;
    }
    return error;
  }

  #view(): Uint8Array {
    const { address, bytes } = this.#buffer;
    return this.#heap.bytes.subarray(address, address + bytes);
  }

  /** About how long the pending record is. It reads on to the end of its bases, up to the most that is allowed. */
  async #measureRecord(): Promise<number> {
    const [mark, parts] = this.content.format === "fasta" ? [FASTA_MARK, 1] : [PLUS, 2];
    const buffer = this.#view();
    let piece = buffer.subarray(this.#start + 1, this.#end);
    let bytes = 0;
    for (let last = 0; piece.length && bytes <= MAX_RECORD_BYTES;) {
      for (const byte of piece) {
        if (byte === mark && (last === LF || last === CR)) return parts * bytes;
        last = byte;
        bytes++;
      }
      piece = buffer.subarray(0, await this.content.text(buffer));
    }
    return parts * bytes;
  }

  /** A pipe may never end, so only a file's record is measured. */
  async #tooLong(): Promise<ThreshError> {
    const isAtMost = this.#maxRecordBytes === MAX_RECORD_BYTES;
    const bytes = this.file.path && !isAtMost ? await this.#measureRecord() : 0;
    if (isAtMost || bytes > MAX_RECORD_BYTES) {
      return this.#error(0, `the record is over ${formatBytes(MAX_RECORD_BYTES)}, the limit`);
    }
    const needed = this.#heap.budget.limitFor(
      Math.max(bytes, this.#end - this.#start) * MEMORY_PER_RECORD_BYTE,
    );
    const remedy = this.file.path ? `; it needs ${typed("memory", sizeFlag(needed))} or more` : "";
    const limit = formatBytes(this.#maxRecordBytes);
    return this.#error(
      0,
      `the record is over ${limit}, the limit with this ${typed("memory")}${remedy}`,
    );
  }

  /** Moves the unparsed text to the start of a buffer with room for as much again. */
  #compact(): void {
    const old = this.#buffer;
    const pending = this.#end - this.#start;
    const wanted = Math.min(pending * 2, this.#maxRecordBytes + BUFFER_BYTES);
    if (wanted > old.bytes) {
      const doubled = Math.min(old.bytes * 2, this.#maxRecordBytes);
      this.#buffer = this.#heap.allocate(Math.max(wanted, doubled), PURPOSE);
      old[Symbol.dispose]();
    }
    this.#kernels.copyBytes(this.#buffer.address, old.address + this.#start, pending);
    this.#start = 0;
    this.#end = pending;
  }

  async #refill(): Promise<void> {
    if (this.#end - this.#start > this.#maxRecordBytes + BUFFER_BYTES / 2) {
      throw await this.#tooLong();
    }
    this.#compact();
    const buffer = this.#view();
    // An unfinished record is parsed again from its start; doubling keeps that linear.
    const wanted = Math.min(buffer.length, this.#end * 2 + 1);
    while (this.#end < wanted && !this.#hasAllText) {
      const count = await this.content.text(buffer.subarray(this.#end));
      this.#end += count;
      this.#hasAllText = count === 0;
      if (this.content.isAtScanned) break;
    }
    let end = this.#end;
    if (this.#hasAllText) {
      if (end && buffer[end - 1] !== LF && buffer[end - 1] !== CR) buffer[end++] = LF;
    } else {
      const { address } = this.#buffer;
      end = (this.#kernels.endOfWholeLines(address, address + end) >>> 0) - address;
    }
    this.#linesEnd = end;
  }

  [Symbol.dispose](): void {
    this.#buffer[Symbol.dispose]();
  }
}
