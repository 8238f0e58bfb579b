// A part is the perfect hash and the counts of one partition, or of one piece of a split partition.
// Its bytes are laid out in docs/index-format.md.
import { crc32 } from "node:zlib";
import type { Kernels } from "../kmer/kernels.ts";
import { MAX_TAIL_LEVELS } from "../kmer/layout.ts";
import type { AppendFile } from "../runtime/files/extents.ts";
import { layOut } from "../runtime/memory/heap.ts";

export interface PartShape {
  partition: number;
  keys: number;
  buckets: number;
  tailLevels: number;
  words: number;
  overflows: number;
  checksum: number;
  /** Only in scratch, for the index of a focus: a last section has each slot's supply. */
  hasSupply?: boolean;
}

/** A part, and where it lies: in scratch or in a saved index. */
export interface IndexPart extends PartShape {
  path: string;
  offset: number;
}

/** In an index of just these parts: for each partition, and one past the last. */
export function firstSlotsOf(partitions: number, parts: PartShape[]): number[] {
  const firstSlots: number[] = new Array(partitions + 1).fill(0);
  for (const part of parts) firstSlots[part.partition + 1] += part.keys;
  for (let at = 1; at <= partitions; at++) firstSlots[at] += firstSlots[at - 1];
  return firstSlots;
}

/** Smaller buckets keep a read's k-mers closer together, but each costs 32 bits. */
const KEYS_PER_BUCKET = 128;

/** The bytes of each section, in their order. */
export function sectionBytes(
  part: PartShape,
): Record<"directory" | "bitmap" | "overflow" | "cells" | "supply", number> {
  return {
    directory: (part.buckets + part.tailLevels + 1) * 4,
    bitmap: part.words * 8,
    overflow: part.overflows * 8,
    cells: part.keys,
    supply: part.hasSupply ? part.keys : 0,
  };
}

export function partBytes(part: PartShape): number {
  return Object.values(sectionBytes(part)).reduce((total, bytes) => total + bytes);
}

export function checksumOf(sections: Uint8Array[]): number {
  // zlib takes an empty buffer as a request to start again.
  return sections.reduce((checksum, bytes) => bytes.length ? crc32(bytes, checksum) : checksum, 0);
}

function builderLayout(address: number, maxKeys: number) {
  return layOut(address, {
    directory: (Math.ceil(maxKeys / KEYS_PER_BUCKET) + MAX_TAIL_LEVELS + 1) * 4,
    bitmap: maxKeys * 2 + MAX_TAIL_LEVELS * 16,
    cells: maxKeys,
    supply: maxKeys,
  });
}

export function partBuilderBytes(maxKeys: number): number {
  return builderLayout(0, maxKeys).end;
}

/** Builds parts from the k-mer table of one kernel instance. */
export class PartBuilder {
  readonly #kernels: Kernels;
  readonly #buffer: ArrayBufferLike;
  readonly #places: ReturnType<typeof builderLayout> & { overflow: number };

  /** `spare` has eight free bytes for each key. */
  constructor(
    kernels: Kernels,
    buffer: ArrayBufferLike,
    address: number,
    maxKeys: number,
    spare: number,
  ) {
    this.#kernels = kernels;
    this.#buffer = buffer;
    this.#places = { ...builderLayout(address, maxKeys), overflow: spare };
  }

  /** `supply` is the address of a byte for each entry of the table, or 0. */
  build(
    file: AppendFile,
    partition: number,
    partitions: number,
    isSplit: boolean,
    supply: number,
  ): IndexPart {
    const kernels = this.#kernels;
    const places = this.#places;
    const keys = kernels.tableSize.value;
    // Splitting goes by k-mer, so it leaves no neighbours to keep together.
    const buckets = isSplit ? 1 : Math.max(1, Math.ceil(keys / KEYS_PER_BUCKET));
    const tailLevels = kernels.buildHash(places.directory, buckets, partitions, places.bitmap);
    const overflows = kernels.fillCells(
      places.bitmap,
      places.cells,
      places.overflow,
      supply,
      places.supply,
    );
    const part = {
      partition,
      keys,
      buckets,
      tailLevels,
      words: kernels.hashWords.value,
      overflows,
      checksum: 0,
      hasSupply: supply !== 0,
    };
    const sections = Object.entries(sectionBytes(part)).map(([name, bytes]) => {
      return new Uint8Array(this.#buffer, places[name as keyof typeof places], bytes);
    });
    const { path, offset } = file.append(...sections);
    return { ...part, checksum: checksumOf(sections), path, offset };
  }
}
