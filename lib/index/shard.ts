// Reads parts of an index into one WebAssembly memory, as a shard whose slots are numbered from 0.
import type { Kernels } from "../kmer/kernels.ts";
import { CELL_OVERFLOW, PART_WORDS, PARTITION_WORDS, RANKED_WORD_BYTES } from "../kmer/layout.ts";
import { ExtentReader } from "../runtime/files/extents.ts";
import { layOut } from "../runtime/memory/heap.ts";
import { largest, sum } from "../runtime/units.ts";
import { type Abundances, setOverflow } from "./abundances.ts";
import { indexError } from "./file.ts";
import { checksumOf, type IndexPart, sectionBytes } from "./part.ts";

/** What an index knows of each slot. */
export interface SlotFigures {
  abundances: Abundances;
  /** In the index of a focus: the copies in fragments that were set aside, up to MAX_SUPPLY. */
  supply?: Uint8Array;
}

export const MAX_SUPPLY = 255;

export function shardLayout(address: number, partitions: number, parts: IndexPart[]) {
  return layOut(address, {
    table: partitions * PARTITION_WORDS * 4,
    parts: parts.length * PART_WORDS * 4,
    directories: sum(parts, (part) => sectionBytes(part).directory),
    // An empty last bucket points one word past the end.
    words: (sum(parts, (part) => part.words) + 1) * RANKED_WORD_BYTES,
    bitmap: largest(parts, (part) => sectionBytes(part).bitmap),
  });
}

/** Makes a part's directory count from the shard's first word. Returns whether it was sound. */
function moveDirectory(directory: Uint32Array, ownWords: number, wordsBefore: number): boolean {
  let next = 2 * ownWords;
  for (let at = directory.length - 1; at >= 0; at--) {
    if (directory[at] > next) return false;
    next = directory[at];
    directory[at] += 2 * wordsBefore;
  }
  return true;
}

export class ShardReader implements Disposable {
  readonly #reader = new ExtentReader();

  constructor(
    readonly kernels: Kernels,
    readonly buffer: ArrayBufferLike,
    readonly partitions: number,
  ) {}

  /** The parts' figures go to `figures`, from `firstSlot` on. Yields the keys so far after each. */
  *read(
    places: ReturnType<typeof shardLayout>,
    parts: IndexPart[],
    figures: SlotFigures,
    firstSlot: number,
  ): Generator<number> {
    const { buffer } = this;
    const table = new Uint32Array(buffer, places.table, this.partitions * PARTITION_WORDS).fill(0);
    const rows = new Uint32Array(buffer, places.parts, parts.length * PART_WORDS);
    let directoryAt = places.directories;
    let words = 0;
    let slot = 0;
    for (const [index, part] of parts.entries()) {
      const directory = new Uint32Array(buffer, directoryAt, sectionBytes(part).directory / 4);
      const bitmap = new Uint8Array(buffer, places.bitmap, sectionBytes(part).bitmap);
      this.#readPart(part, directory, bitmap, figures, firstSlot + slot);
      if ((words + part.words) * 64 > 2 ** 32) {
        throw indexError(part.path, "a partition is too large to load");
      }
      const rankedAt = places.words + words * RANKED_WORD_BYTES;
      const endSlot = this.kernels.rankWords(rankedAt, places.bitmap, part.words, slot) >>> 0;
      if (endSlot !== slot + part.keys || !moveDirectory(directory, part.words, words)) {
        throw indexError(part.path, "its hash is damaged");
      }

      rows.set([directoryAt, part.buckets, part.tailLevels], index * PART_WORDS);
      table[part.partition * PARTITION_WORDS] ||= places.parts + index * PART_WORDS * 4;
      table[part.partition * PARTITION_WORDS + 1]++;
      directoryAt += directory.byteLength;
      words += part.words;
      yield slot = endSlot;
    }
    new Uint8Array(buffer, places.words + words * RANKED_WORD_BYTES, RANKED_WORD_BYTES).fill(0);
  }

  #readPart(
    part: IndexPart,
    directory: Uint32Array,
    bitmap: Uint8Array,
    { abundances, supply }: SlotFigures,
    slot: number,
  ): void {
    const overflow = new Float64Array(part.overflows);
    const cells = abundances.cells.subarray(slot, slot + part.keys);
    const sections = [directory, bitmap, overflow, cells]
      .map((array) => new Uint8Array(array.buffer, array.byteOffset, array.byteLength));
    if (part.hasSupply) sections.push(supply!.subarray(slot, slot + part.keys));
    let { offset } = part;
    for (const section of sections) {
      this.#reader.read(part.path, offset, section);
      offset += section.length;
    }
    if (checksumOf(sections) !== part.checksum) {
      throw indexError(part.path, "it is damaged (wrong checksum)");
    }
    let at = -1;
    for (const count of overflow) {
      at = cells.indexOf(CELL_OVERFLOW, at + 1);
      if (at < 0 || !Number.isSafeInteger(count) || count < CELL_OVERFLOW) {
        throw indexError(part.path, "its counts are damaged");
      }
      setOverflow(abundances, slot + at, count);
    }
  }

  [Symbol.dispose](): void {
    this.#reader[Symbol.dispose]();
  }
}
