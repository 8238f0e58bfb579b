// A part is the perfect hash and the counts of one partition, or of one piece of a split partition.
// Its bytes are laid out in docs/index-format.md.
import type { Kernels } from "../kmer/kernels.ts";
import { MAX_TAIL_LEVELS } from "../kmer/layout.ts";
import { checksumOf } from "../runtime/files/checked.ts";
import type { AppendFile } from "../runtime/files/extents.ts";
import { layOut } from "../runtime/memory/bank.ts";
import { sum } from "../runtime/units.ts";

export interface PartShape {
  partition: number;
  keys: number;
  buckets: number;
  tailLevels: number;
  words: number;
  overflows: number;
  checksum: number;
}

/** A part, and where it lies: in scratch or in a saved index. */
export interface IndexPart extends PartShape {
  path: string;
  offset: number;
}

export function keysOf(parts: { keys: number }[]): number {
  return sum(parts, (part) => part.keys);
}

/** Smaller buckets keep a read's k-mers closer together, but each costs 32 bits. */
const KEYS_PER_BUCKET = 128;

/** The bytes of each section, in their order. */
export function sectionBytes(
  part: PartShape,
): Record<"directory" | "bitmap" | "overflow" | "cells", number> {
  return {
    directory: (part.buckets + part.tailLevels + 1) * 4,
    bitmap: part.words * 8,
    overflow: part.overflows * 8,
    cells: part.keys,
  };
}

export function partBytes(part: PartShape): number {
  return Object.values(sectionBytes(part)).reduce((total, bytes) => total + bytes);
}

function builderLayout(address: number, maxKeys: number) {
  return layOut(address, {
    directory: (Math.ceil(maxKeys / KEYS_PER_BUCKET) + MAX_TAIL_LEVELS + 1) * 4,
    bitmap: maxKeys * 2 + MAX_TAIL_LEVELS * 16,
    cells: maxKeys,
  });
}

export function partBuilderBytes(maxKeys: number): number {
  return builderLayout(0, maxKeys).end;
}

/** The memory that a part is built in. */
export interface BuilderPlaces {
  buffer: ArrayBufferLike;
  builder: number;
  /** Eight free bytes for each key. */
  spare: number;
}

/** Makes the kernels' count table a part, at the end of the file. */
export function buildPart(
  kernels: Kernels,
  { buffer, builder, spare }: BuilderPlaces,
  file: AppendFile,
  partition: number,
  partitions: number,
): IndexPart {
  const keys = kernels.tableSize.value;
  const places = { ...builderLayout(builder, keys), overflow: spare };
  const buckets = Math.max(1, Math.ceil(keys / KEYS_PER_BUCKET));
  const tailLevels = kernels.buildHash(places.directory, buckets, partitions, places.bitmap);
  const overflows = kernels.fillCells(places.bitmap, places.cells, places.overflow);
  const words = kernels.hashWords.value;
  const part = { partition, keys, buckets, tailLevels, words, overflows, checksum: 0 };
  const sections = Object.entries(sectionBytes(part)).map(([name, bytes]) => {
    return new Uint8Array(buffer, places[name as keyof typeof places], bytes);
  });
  const { path, offset } = file.append(...sections);
  return { ...part, checksum: checksumOf(sections), path, offset };
}
