// How an index file of any version starts: its version, and a header of JSON.
import type { KmerShape } from "../kmer/kernels.ts";
import { crc32 } from "../runtime/crc32.ts";
import { systemReason, ThreshError } from "../runtime/errors.ts";
import { checksumOf } from "../runtime/files/checked.ts";
import { ExtentReader } from "../runtime/files/extents.ts";
import type { Spectrum } from "./spectrum.ts";

export interface Header extends KmerShape {
  partitions: number;
  /** Of the reads that were counted. */
  digest: string;
  spectrum: Spectrum;
  /** A row of whole numbers for each. */
  parts: number[][];
}

export interface Head {
  path: string;
  version: number;
  header: Header;
  /** Where the parts start, and where the file ends. */
  partsAt: number;
  size: number;
}

export const FORMAT_VERSION = 2;
const MAGIC = "THRESHIX";
const VERSION_AT = 8;
const HEADER_BYTES_AT = 12;
const HEADER_CHECKSUM_AT = 16;
const PREAMBLE_BYTES = 20;
/** About twice what the largest index has. It keeps a damaged length from taking gigabytes. */
const MAX_HEADER_BYTES = 2 ** 28;
const MAX_PARTITION_BITS = 12;

export function indexError(path: string, cause: string): ThreshError {
  return new ThreshError("index", `Cannot use the index ${path}: ${cause}`, { file: path });
}

export function encodeHead(header: Header): Uint8Array {
  const encoder = new TextEncoder();
  const json = encoder.encode(JSON.stringify(header));
  const head = new Uint8Array(PREAMBLE_BYTES + json.length);
  const view = new DataView(head.buffer);
  encoder.encodeInto(MAGIC, head);
  view.setUint32(VERSION_AT, FORMAT_VERSION, true);
  view.setUint32(HEADER_BYTES_AT, json.length, true);
  view.setUint32(HEADER_CHECKSUM_AT, crc32(json), true);
  head.set(json, PREAMBLE_BYTES);
  return head;
}

function isWithin(value: number, lowest: number, highest: number): boolean {
  return Number.isInteger(value) && value >= lowest && value <= highest;
}

/** The checksum finds accidents; this finds a file that some other program wrote wrongly. */
function isSound({ k, stranded, partitions, digest, spectrum, parts }: Header): boolean {
  return isWithin(k, 5, 63) && typeof stranded === "boolean" && typeof digest === "string" &&
    Number.isInteger(partitions) && isWithin(Math.log2(partitions), 0, MAX_PARTITION_BITS) &&
    spectrum.every((row) =>
      row.length === 2 && row.every((value) => isWithin(value, 1, Number.MAX_SAFE_INTEGER))
    ) &&
    parts.every((row) => row.every((value) => isWithin(value, 0, 2 ** 32 - 1)));
}

function decodeHeader(json: Uint8Array): Header | undefined {
  try {
    const header = JSON.parse(new TextDecoder().decode(json));
    return isSound(header) ? header : undefined;
  } catch {
    return undefined;
  }
}

function sizeOf(path: string): number {
  try {
    const info = Deno.statSync(path);
    if (!info.isFile) throw new Error("it is not a regular file");
    return info.size;
  } catch (error) {
    throw indexError(path, systemReason(error));
  }
}

export function damagedHeader(path: string): ThreshError {
  return indexError(path, "its header is damaged");
}

export function readHead(path: string): Head {
  const size = sizeOf(path);
  using reader = new ExtentReader();
  function read(offset: number, bytes: number): Uint8Array {
    if (offset + bytes > size) throw indexError(path, "it is cut short");
    if (bytes > MAX_HEADER_BYTES) throw damagedHeader(path);
    const into = new Uint8Array(bytes);
    reader.read(path, offset, into);
    return into;
  }
  if (!MAGIC.startsWith(new TextDecoder().decode(read(0, Math.min(size, MAGIC.length))))) {
    throw indexError(path, "it is not a thresh index");
  }
  const preamble = new DataView(read(0, PREAMBLE_BYTES).buffer);
  const version = preamble.getUint32(VERSION_AT, true);
  if (version > FORMAT_VERSION) {
    throw indexError(path, `it has format version ${version}, which needs a newer thresh`);
  }
  const json = read(PREAMBLE_BYTES, preamble.getUint32(HEADER_BYTES_AT, true));
  const isIntact = version > 0 && crc32(json) === preamble.getUint32(HEADER_CHECKSUM_AT, true);
  const header = isIntact && decodeHeader(json);
  if (!header) throw damagedHeader(path);
  return { path, version, header, partsAt: PREAMBLE_BYTES + json.length, size };
}

/** Names the numbers of each row, and says where its part is. The parts must fill the file. */
export function partsOf<Field extends string>(
  { path, header, partsAt, size }: Head,
  fields: readonly Field[],
  bytesOf: (part: Record<Field, number> & { path: string; offset: number }) => number,
): (Record<Field, number> & { path: string; offset: number })[] {
  let offset = partsAt;
  const parts = header.parts.map((row) => {
    if (row.length !== fields.length) throw damagedHeader(path);
    const named = Object.fromEntries(fields.map((field, at) => [field, row[at]]));
    const part = { ...named as Record<Field, number>, path, offset };
    offset += bytesOf(part);
    return part;
  });
  if (size === offset) return parts;
  throw indexError(path, size < offset ? "it is cut short" : "it has bytes after its end");
}

export function requireAllPartitions(
  path: string,
  partitions: number,
  parts: { partition: number }[],
): void {
  if (new Set(parts.map((part) => part.partition)).size === partitions) return;
  throw indexError(path, "it holds only some partitions; use `thresh stage join`");
}

/** Fills sections that follow each other in a file. Returns where they end. */
export function readSections(
  reader: ExtentReader,
  { path, offset }: { path: string; offset: number },
  sections: Uint8Array[],
  checksum: number,
): number {
  const end = reader.readEach(path, offset, sections);
  if (checksumOf(sections) !== checksum) throw indexError(path, "it is damaged (wrong checksum)");
  return end;
}
