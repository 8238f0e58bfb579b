// What a part of an index has after its counts: its k-mers as tigs, and the perfect hash that leads to them.
// docs/index-format.md describes each section.
import { RANKED_BITS } from "../kmer/layout.ts";
import { checksumOf } from "../runtime/files/checked.ts";
import type { AppendFile } from "../runtime/files/extents.ts";
import { sum } from "../runtime/units.ts";
import { type CountsPart, storedBytes } from "./counts.ts";

/** The counts are followed by the k-mers themselves. */
export interface ListedPart extends CountsPart {
  tigs: number;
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

/** The kernels number a part's bases with 31 bits. */
export const MAX_PART_KMERS: number = 2 ** 24;
/** More than a pointer can exceed a slot by. */
const MAX_LEAD = 63;

export function pointerBits(kmers: number): number {
  return 32 - Math.clz32(kmers + MAX_LEAD);
}

export function tigSections(
  { kmers, tigs }: Pick<ListedPart, "kmers" | "tigs">,
  k: number,
): Record<"starts" | "bases", number> {
  return {
    starts: 4 * Math.ceil((kmers + 1) / RANKED_BITS),
    bases: Math.ceil((kmers + (k - 1) * tigs) / 4),
  };
}

export function hashSections(
  { kmers, keys, hashWords }: Pick<IndexPart, "kmers" | "keys" | "hashWords">,
): Record<"hash" | "pointers", number> {
  return { hash: 4 * hashWords, pointers: Math.ceil(keys * pointerBits(kmers) / 8) };
}

/** Of whichever kind it is. */
export function partBytes(part: CountsPart | ListedPart | IndexPart, k: number): number {
  const sections = {
    ..."tigs" in part && tigSections(part, k),
    ..."keys" in part && hashSections(part),
  };
  return storedBytes([part]) + sum(Object.values(sections), Number);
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

/** Returns their checksum. */
export function appendSections(file: AppendFile, sections: Uint8Array[]): number {
  file.append(...sections);
  return checksumOf(sections);
}
