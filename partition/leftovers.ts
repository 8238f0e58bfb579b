// What a full table could not take, in piles that share no k-mer. Each is numbered in the next turn.
import { CHUNK_LAST_BYTES, CHUNK_LAST_OFFSET, MAX_LEFTOVER_PILES } from "../lib/kmer/layout.ts";
import { AppendFile } from "../lib/runtime/files/extents.ts";
import { removeIfPresent } from "../lib/runtime/files/scratch.ts";
import { clamp } from "../lib/runtime/units.ts";
import type { AreaSizes } from "./area.ts";
import type { Chain } from "./bucket_file.ts";
import type { Group, PartitionTask } from "./reader.ts";

/** Super-k-mers that share no k-mer with any others. */
export type Pile = Omit<PartitionTask, "partition">;

/** A group of up to this many bytes for each k-mer of the table is done in a few turns as it is. */
const UNDIVIDED_BYTES_PER_KMER = 4;
/** Dividing cuts super-k-mers short, so that they take about this many times the bytes. */
const GROWTH = 8;

export class Leftovers implements Disposable {
  readonly #file: AppendFile;
  readonly #piles = new Map<number, Pile>();
  /** It must be the same in every round over a pile, or a k-mer could get into two. */
  readonly #pilesByGroup = new Map<number, number>();
  #group = 0;
  #set = 0;

  constructor(path: string, readonly sizes: AreaSizes) {
    this.#file = new AppendFile(path);
  }

  /**
   * Returns into how many piles this group's leftovers go. Undivided, a group of many tables would be read
   * again for each of them.
   */
  startGroup({ number, set, share }: Group, pile: Pile): number {
    const { tableKmers, pageBytes } = this.sizes;
    const bytes = share * pile.bytes;
    const piles = this.#pilesByGroup.get(number) ??
      (bytes > UNDIVIDED_BYTES_PER_KMER * tableKmers
        ? clamp(Math.ceil(GROWTH * bytes / pageBytes), 2, MAX_LEFTOVER_PILES)
        : 1);
    this.#pilesByGroup.set(this.#group = number, piles);
    this.#set = set;
    return piles;
  }

  /** `pile` counts within the current group. */
  add(pile: number, chunk: Uint8Array): void {
    const key = this.#group * MAX_LEFTOVER_PILES + pile;
    const { sets, bytes } = this.#piles.get(key) ?? { sets: [[]], bytes: 0 };
    const last: Chain | undefined = sets[this.#set]?.[0];
    const header = new DataView(chunk.buffer, chunk.byteOffset);
    header.setFloat64(CHUNK_LAST_OFFSET, last?.offset ?? 0, true);
    header.setUint32(CHUNK_LAST_BYTES, last?.bytes ?? 0, true);
    sets[this.#set] = [{ ...this.#file.append(chunk), placeOffset: 0 }];
    this.#piles.set(key, { sets, bytes: bytes + chunk.length });
  }

  /** Adds the piles that came of the last one. Those of the next share no k-mer with them. */
  endPile(into: Pile[]): void {
    for (const pile of this.#piles.values()) into.push(pile);
    this.#piles.clear();
    this.#pilesByGroup.clear();
  }

  [Symbol.dispose](): void {
    this.#file[Symbol.dispose]();
    if (this.#file.size) removeIfPresent(this.#file.path);
  }
}
