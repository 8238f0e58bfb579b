// The saved index. docs/index-format.md describes it.
import type { KmerShape } from "../kmer/kernels.ts";
import { MAX_TAIL_LEVELS } from "../kmer/layout.ts";
import { crc32 } from "../runtime/crc32.ts";
import { systemReason, ThreshError } from "../runtime/errors.ts";
import { copyExtents } from "../runtime/files/copy.ts";
import { ExtentReader } from "../runtime/files/extents.ts";
import type { Output } from "../runtime/files/output.ts";
import type { Run } from "../runtime/run.ts";
import { MIB, sum } from "../runtime/units.ts";
import { type IndexPart, partBytes, type PartShape } from "./part.ts";
import { distinctKmers, type Spectrum } from "./spectrum.ts";

/** All there is to know of an index short of loading its parts. */
export interface IndexContents extends KmerShape {
  partitions: number;
  /** Of the reads that were counted. */
  digest: string;
  spectrum: Spectrum;
  parts: IndexPart[];
}

const MAGIC = "THRESHIX";
const FORMAT_VERSION = 1;
const VERSION_AT = 8;
const HEADER_BYTES_AT = 12;
const HEADER_CHECKSUM_AT = 16;
const PREAMBLE_BYTES = 20;
const PART_FIELDS = [
  "partition",
  "keys",
  "buckets",
  "tailLevels",
  "words",
  "overflows",
  "checksum",
] as const;

export function indexError(path: string, cause: string): ThreshError {
  return new ThreshError("index", `Cannot use the index ${path}: ${cause}`, { file: path });
}

function encodeHead(
  { k, stranded, partitions, digest, spectrum, parts }: IndexContents,
): Uint8Array {
  const rows = parts.map((part) => PART_FIELDS.map((field) => part[field]));
  const encoder = new TextEncoder();
  const header = encoder.encode(
    JSON.stringify({ k, stranded, partitions, digest, spectrum, parts: rows }),
  );
  const head = new Uint8Array(PREAMBLE_BYTES + header.length);
  const view = new DataView(head.buffer);
  encoder.encodeInto(MAGIC, head);
  view.setUint32(VERSION_AT, FORMAT_VERSION, true);
  view.setUint32(HEADER_BYTES_AT, header.length, true);
  view.setUint32(HEADER_CHECKSUM_AT, crc32(header), true);
  head.set(header, PREAMBLE_BYTES);
  return head;
}

export function indexFileBytes(contents: IndexContents): number {
  return encodeHead(contents).length + sum(contents.parts, partBytes);
}

export function saveIndex(run: Run, contents: IndexContents, output: Output): Promise<void> {
  output.write(encodeHead(contents));
  const extents = contents.parts.map((part) => ({ ...part, bytes: partBytes(part) }));
  return copyExtents(run, "index", extents, output);
}

function isCount(value: unknown, highest: number = Number.MAX_SAFE_INTEGER): boolean {
  return Number.isInteger(value) && value as number >= 0 && value as number <= highest;
}

/** The checksum finds accidents; this finds a file that some other program wrote wrongly. */
function isSound({ k, stranded, partitions, digest, spectrum, parts }: IndexContents): boolean {
  return isCount(k, 63) && k >= 5 && typeof stranded === "boolean" && typeof digest === "string" &&
    isCount(Math.log2(partitions), 16) &&
    spectrum.every((row) =>
      row.length === 2 && row.every((value) => isCount(value) && value > 0)
    ) &&
    parts.every((part, index) =>
      PART_FIELDS.every((field) => isCount(part[field], 2 ** 32 - 1)) && part.buckets > 0 &&
      part.tailLevels <= MAX_TAIL_LEVELS && part.partition < partitions &&
      part.partition >= (parts[index - 1]?.partition ?? 0)
    ) && sum(parts, (part) => part.keys) === distinctKmers(spectrum);
}

function decodeHeader(path: string, header: Uint8Array): IndexContents | undefined {
  try {
    const fields = JSON.parse(new TextDecoder().decode(header));
    let offset = PREAMBLE_BYTES + header.length;
    const parts = fields.parts.map((row: number[]): IndexPart => {
      const shape = Object.fromEntries(PART_FIELDS.map((field, index) => [field, row[index]]));
      const part = { ...shape as unknown as PartShape, path, offset };
      offset += partBytes(part);
      return part;
    });
    const contents = { ...fields, parts };
    return isSound(contents) ? contents : undefined;
  } catch {
    return undefined;
  }
}

/** Reads and checks the header of an index or a piece of one. Parts are checked as they are loaded. */
export function readIndexPiece(path: string): IndexContents {
  let size: number;
  try {
    const info = Deno.statSync(path);
    if (!info.isFile) throw new Error("it is not a regular file");
    size = info.size;
  } catch (error) {
    throw indexError(path, systemReason(error));
  }
  using reader = new ExtentReader();
  function read(offset: number, bytes: number): Uint8Array {
    if (offset + bytes > size) throw indexError(path, "it is cut short");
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
  const header = read(PREAMBLE_BYTES, preamble.getUint32(HEADER_BYTES_AT, true));
  const isIntact = version > 0 && crc32(header) === preamble.getUint32(HEADER_CHECKSUM_AT, true);
  const contents = isIntact ? decodeHeader(path, header) : undefined;
  if (!contents) throw indexError(path, "its header is damaged");
  const expected = PREAMBLE_BYTES + header.length + sum(contents.parts, partBytes);
  if (size !== expected) {
    throw indexError(path, size < expected ? "it is cut short" : "it has bytes after its end");
  }
  return contents;
}

/** For a run that does not load the parts. */
export async function checkParts(run: Run, { parts }: IndexContents): Promise<void> {
  using reader = new ExtentReader();
  const buffer = new Uint8Array(MIB);
  const report = run.begin("index", parts.length);
  for (const [number, part] of parts.entries()) {
    let checksum = 0;
    for (const piece of reader.pieces({ ...part, bytes: partBytes(part) }, buffer)) {
      checksum = crc32(piece, checksum);
    }
    if (checksum !== part.checksum) throw indexError(part.path, "it is damaged (wrong checksum)");
    report(number + 1);
    await run.breathe();
  }
}

export function readIndexFile(path: string): IndexContents {
  const contents = readIndexPiece(path);
  if (new Set(contents.parts.map((part) => part.partition)).size < contents.partitions) {
    throw indexError(path, "it holds only some partitions; use `thresh stage join`");
  }
  return contents;
}
