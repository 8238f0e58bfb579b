// What a part of an index has after its counts: its k-mers as tigs, and the perfect hash that leads to them.
// docs/index-format.md describes each section.
import type { KmerShape } from "../kmer/kernels.ts";
import { TIG_HEAD_BYTES } from "../kmer/layout.ts";
import type { Extent, ExtentReader } from "../runtime/files/extents.ts";
import { sum } from "../runtime/units.ts";
import { type CountsPart, storedBytes } from "./counts.ts";
import { readSections } from "./head.ts";

/** With the k-mers themselves, in the same file. */
export interface ListedPart extends CountsPart {
  /** Left out if the tigs follow the counts, as they do in an index. */
  tigsOffset?: number;
  tigBytes: number;
  tigsChecksum: number;
}

/** The hash follows the tigs. */
export interface IndexPart extends ListedPart {
  /** Of its partition's routes. */
  range: number;
  keys: number;
  hashWords: number;
  hashChecksum: number;
}

/** An index whose parts are in files: in scratch, in a saved index, or in the pieces of one. */
export interface StoredIndex extends KmerShape {
  partitions: number;
  /** By partition, and then by range. */
  parts: IndexPart[];
}

/** A tig has 24 bits for its first slot. */
export const MAX_PART_KMERS: number = 2 ** 24;

/** The most that tigs can take, which is if each k-mer is one. */
export function mostTigBytes(kmers: number, k: number): number {
  return kmers * (TIG_HEAD_BYTES + Math.ceil(k / 4));
}

export function pointerBits(tigBytes: number): number {
  return 32 - Math.clz32(tigBytes);
}

export function hashSections(
  { tigBytes, keys, hashWords }: Pick<IndexPart, "tigBytes" | "keys" | "hashWords">,
): Record<"hash" | "pointers", number> {
  return { hash: 4 * hashWords, pointers: Math.ceil(keys * pointerBits(tigBytes) / 8) };
}

export function partBytes(part: IndexPart): number {
  return storedBytes([part]) + part.tigBytes + sum(Object.values(hashSections(part)), Number);
}

export function tigsOf(part: ListedPart): Extent {
  const offset = part.tigsOffset ?? part.offset + storedBytes([part]);
  return { path: part.path, offset, bytes: part.tigBytes };
}

/** `into` has just their size. Returns where they end in the file. */
export function readTigs(reader: ExtentReader, part: ListedPart, into: Uint8Array): number {
  return readSections(reader, tigsOf(part), [into], part.tigsChecksum);
}

/** Views of sections of these sizes, at the addresses of the same names. */
export function viewsOf<Name extends string>(
  buffer: ArrayBufferLike,
  addresses: NoInfer<Record<Name, number>>,
  sizes: Record<Name, number>,
): Uint8Array[] {
  return (Object.keys(sizes) as Name[])
    .map((name) => new Uint8Array(buffer, addresses[name], sizes[name]));
}
