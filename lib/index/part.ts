// What a part of an index has after its counts: its k-mers as tigs, and the perfect hash that leads to them.
// docs/index-format.md describes each section.
import type { KmerShape } from "../kmer/kernels.ts";
import { TIG_HEAD_BYTES } from "../kmer/layout.ts";
import type { ExtentReader } from "../runtime/files/extents.ts";
import { sum } from "../runtime/units.ts";
import { type CountsPart, storedBytes } from "./counts.ts";
import { readSections } from "./head.ts";

/** The counts are followed by the k-mers themselves. */
export interface ListedPart extends CountsPart {
  tigBytes: number;
  tigsChecksum: number;
}

/** And those by the hash. */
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

/** Of whichever kind it is. */
export function partBytes(part: CountsPart | ListedPart | IndexPart): number {
  const hash = "keys" in part ? Object.values(hashSections(part)) : [];
  return storedBytes([part]) + ("tigBytes" in part ? part.tigBytes : 0) + sum(hash, Number);
}

/** `into` has just their size. Returns where they end in the file. */
export function readTigs(reader: ExtentReader, part: ListedPart, into: Uint8Array): number {
  const start = { path: part.path, offset: part.offset + storedBytes([part]) };
  return readSections(reader, start, [into], part.tigsChecksum);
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
