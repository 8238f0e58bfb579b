// The index file, in today's format. docs/index-format.md describes it.
import { CELL_OVERFLOW } from "../kmer/layout.ts";
import { copyExtents } from "../runtime/files/copy.ts";
import { ExtentReader } from "../runtime/files/extents.ts";
import type { Output } from "../runtime/files/output.ts";
import { bytesOf } from "../runtime/memory/arrays.ts";
import type { Engine } from "../runtime/run.ts";
import { defineJob } from "../runtime/threads/jobs.ts";
import { sum } from "../runtime/units.ts";
import { eachPart, kmersIn, type PlacedCounts } from "./counts.ts";
import { type Format1Index, format1Of } from "./format_1.ts";
import {
  damagedHeader,
  encodeHead,
  FORMAT_VERSION,
  type Head,
  type Header,
  indexError,
  partsOf,
  readHead,
  readSections,
  requireAllPartitions,
} from "./head.ts";
import {
  type IndexPart,
  MAX_PART_KMERS,
  mostTigBytes,
  partBytes,
  type StoredIndex,
} from "./part.ts";
import { distinctKmers, type FlatSpectrum, type Spectrum, SpectrumBuilder } from "./spectrum.ts";

export interface IndexContents extends StoredIndex {
  spectrum: Spectrum;
  /** Those of the reads that were counted. */
  digest: string;
  turnedDigest: string;
}

export type ExactIndex = IndexContents & { path: string; isExact: true };
export type SavedIndex = ExactIndex | Format1Index;

const PART_FIELDS = [
  ...["partition", "range", "kmers", "overflows", "tigBytes", "keys", "hashWords"],
  ...["checksum", "tigsChecksum", "hashChecksum"],
] as const;
/** The first level of the hash alone has two bits for each key. */
const KEYS_PER_HASH_WORD = 16;

function headOf(contents: IndexContents): Uint8Array {
  const { k, stranded, partitions, digest, turnedDigest, spectrum } = contents;
  const parts = contents.parts
    .map((part) => PART_FIELDS.map((field) => part[field as keyof IndexPart] as number));
  return encodeHead({ k, stranded, partitions, digest, turnedDigest, spectrum, parts } as Header);
}

/** Returns the file's size. */
export async function saveIndex(
  run: Engine,
  contents: IndexContents,
  output: Output,
): Promise<number> {
  const head = headOf(contents);
  output.write(head);
  const extents = contents.parts.map((part) => ({ ...part, bytes: partBytes(part) }));
  await copyExtents(run, "write", extents, output);
  return head.length + sum(extents, ({ bytes }) => bytes);
}

/** A partition's ranges count from 0, and each has at least one part. */
function follows(part: IndexPart, last: IndexPart | undefined): boolean {
  if (!last || part.partition > last.partition) return part.range === 0;
  return part.partition === last.partition && [0, 1].includes(part.range - last.range);
}

function isSound({ k, partitions, turnedDigest, spectrum, parts }: IndexContents): boolean {
  return typeof turnedDigest === "string" && kmersIn(parts) === distinctKmers(spectrum) &&
    parts.every((part, at) =>
      follows(part, parts[at - 1]) && part.partition < partitions &&
      part.kmers <= MAX_PART_KMERS &&
      Math.max(part.overflows, part.keys) <= part.kmers &&
      part.tigBytes <= mostTigBytes(part.kmers, k) &&
      part.hashWords * KEYS_PER_HASH_WORD > part.keys
    );
}

function exactIndexOf(head: Head): ExactIndex {
  const { path, header } = head;
  const asPart = (part: unknown): IndexPart => part as IndexPart;
  const parts = partsOf(head, PART_FIELDS, (part) => partBytes(asPart(part))).map(asPart);
  const contents = { ...header as Header & { turnedDigest: string }, parts };
  if (!isSound(contents)) throw damagedHeader(path);
  return { ...contents, path, isExact: true };
}

/** Reads and checks the header of an index, or of a piece of one. Parts are checked as they are loaded. */
export function readIndexPiece(path: string): SavedIndex {
  const head = readHead(path);
  return head.version === FORMAT_VERSION ? exactIndexOf(head) : format1Of(head);
}

export function readIndexFile(path: string): SavedIndex {
  const saved = readIndexPiece(path);
  requireAllPartitions(path, saved.partitions, saved.parts);
  return saved;
}

const checkJob = defineJob("check counts", (_: undefined, resources) => {
  const reader = resources.use(new ExtentReader());
  return {
    run(parts: PlacedCounts[]): FlatSpectrum {
      const spectrum = new SpectrumBuilder();
      for (const part of parts) {
        const [large, cells] = [new Float64Array(part.overflows), new Uint8Array(part.kmers)];
        readSections(reader, part, [bytesOf(large), cells], part.checksum);
        const isLarge = (count: number): boolean =>
          Number.isSafeInteger(count) && count >= CELL_OVERFLOW;
        if (!large.every(isLarge) || spectrum.addCounts({ cells, large }) !== large.length) {
          throw indexError(part.path, "its counts are damaged");
        }
      }
      return spectrum.flat();
    },
  };
});

/** The methods size their arrays by the header's spectrum, so the counts must agree with it. */
export async function checkCounts(
  run: Engine,
  { path, parts, spectrum }: ExactIndex,
): Promise<void> {
  const found = new SpectrumBuilder();
  for await (const own of eachPart(run, "index", parts, checkJob, () => undefined)) {
    found.addFlat(own);
  }
  if (found.finish().join() !== spectrum.join()) throw indexError(path, "its counts are damaged");
}
