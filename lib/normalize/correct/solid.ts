// What a correction can ask of any k-mer. The index stores no k-mers, so those that are abundant enough to
// be solid go into a map. It is exact: no k-mer is ever taken for another.
import { CountsReader, eachPart, type PlacedCounts } from "../../index/counts.ts";
import {
  type KeyList,
  keyList,
  keyWords,
  KmerMap,
  type MapShape,
  mapShape,
  mapSpecs,
  NOT_FOUND,
  placeBuckets,
  type SharedMap,
} from "../../index/kmer_map.ts";
import { kmersFrom, type Spectrum } from "../../index/spectrum.ts";
import { keyBytes } from "../../kmer/kernels.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import { checkedPieces } from "../../runtime/files/checked.ts";
import { ExtentReader } from "../../runtime/files/extents.ts";
import { type ArraySpec, arraySpec, bytesOf } from "../../runtime/memory/arrays.ts";
import { type BitSet, hasBit } from "../../runtime/memory/bits.ts";
import { defineJob } from "../../runtime/threads/jobs.ts";
import { newArray } from "../../runtime/threads/sweep.ts";
import type { Corpus } from "../passes/corpus.ts";

export const LEAST_SOLID = 3;

// A value in the map is the k-mer's cell, and these.
const CELL_MASK = 255;
const IS_TRUSTED = 256;
/** It is trusted, but in no kept read so far. */
const IS_ABSENT = 512;

const LISTED_AT_ONCE = 4096;

/** Plain data, which can be sent to a thread. */
export interface SharedSolid {
  all: SharedMap;
  /** Those whose cells overflow, and by entry their counts. */
  large: SharedMap;
  largeCounts: Float64Array;
}

interface Building extends SharedSolid {
  trusted: BitSet;
  /** Those of them that are in kept reads. */
  present: BitSet;
  isFirstPass: boolean;
}

function shapesFor(k: number, spectrum: Spectrum): MapShape[] {
  return [LEAST_SOLID, CELL_OVERFLOW]
    .map((least) => mapShape(k, Math.ceil(kmersFrom(spectrum, least))));
}

/** In the order in which they are made. */
export function solidSpecs(k: number, spectrum: Spectrum): ArraySpec[] {
  const [all, large] = shapesFor(k, spectrum);
  const maps = [all, large].flatMap((shape) => Object.values(mapSpecs(shape)));
  return [...maps, arraySpec(Float64Array, large.keys)];
}

/** Takes each part's list of k-mers, a piece at a time. */
class Builder implements Disposable {
  readonly #counts = new CountsReader();
  readonly #reader = new ExtentReader();
  readonly #maps: KmerMap[];
  readonly #all: KeyList;
  readonly #large: KeyList;
  readonly #values = new Uint16Array(LISTED_AT_ONCE);

  constructor(readonly setup: Building) {
    const stride = keyBytes(setup.all.k) / 4;
    this.#maps = [new KmerMap(setup.all), new KmerMap(setup.large)];
    this.#all = keyList(stride, LISTED_AT_ONCE);
    this.#large = keyList(stride, LISTED_AT_ONCE);
  }

  run(parts: PlacedCounts[]): void {
    const { isFirstPass, largeCounts } = this.setup;
    const [all, large] = this.#maps;
    for (const part of parts) {
      const counts = this.#counts.read(part);
      let [cell, firstLarge] = [0, 0];
      for (const piece of checkedPieces(this.#reader, part.kmers!, bytesOf(this.#all.words))) {
        this.#all.count = piece.length / 4 / this.#all.stride;
        cell = this.#describe(counts.cells, cell, part.firstSlot);
        if (isFirstPass) {
          all.announce(this.#all);
          large.announce(this.#large);
        } else {
          all.add(this.#all, this.#values);
          large.add(this.#large, this.#values, (key, entry) => {
            largeCounts[entry] = counts.large[firstLarge + key];
          });
        }
        firstLarge += this.#large.count;
      }
    }
  }

  #flagsOf(slot: number): number {
    const { trusted, present } = this.setup;
    if (!hasBit(trusted, slot)) return 0;
    return hasBit(present, slot) ? IS_TRUSTED : IS_TRUSTED | IS_ABSENT;
  }

  /** Lists the large k-mers again, and for the second pass finds the values of all. Returns the next cell. */
  #describe(cells: Uint8Array, cell: number, firstSlot: number): number {
    const { isFirstPass } = this.setup;
    const { words, stride, count } = this.#all;
    const large = this.#large;
    large.count = 0;
    for (let key = 0; key < count; key++, cell++) {
      while (cells[cell] < LEAST_SOLID) cell++;
      if (!isFirstPass) this.#values[key] = cells[cell] | this.#flagsOf(firstSlot + cell);
      if (cells[cell] < CELL_OVERFLOW) continue;
      const to = large.count++ * stride;
      for (let word = 0; word < stride; word++) large.words[to + word] = words[key * stride + word];
    }
    return cell;
  }

  [Symbol.dispose](): void {
    this.#counts[Symbol.dispose]();
    this.#reader[Symbol.dispose]();
  }
}

const buildJob = defineJob(
  "correct: solid",
  (setup: Building, resources) => resources.use(new Builder(setup)),
);

/** The parts of the whole index must list their k-mers from LEAST_SOLID on. It lasts until `scope` ends. */
export async function gatherSolid(
  { run, shape: { k }, whole: { spectrum, parts } }: Corpus,
  scope: DisposableStack,
  sets: Pick<Building, "trusted" | "present">,
): Promise<SharedSolid> {
  const purpose = "the solid k-mers";
  const maps: SharedMap[] = [];
  for (const shape of shapesFor(k, spectrum)) {
    const specs = mapSpecs(shape);
    const starts = await newArray(run, scope, specs.starts, purpose);
    maps.push({ ...shape, starts, entries: run.heap.array(scope, specs.entries, purpose).array });
  }
  const [all, large] = maps;
  const largeCounts = run.heap.array(scope, arraySpec(Float64Array, large.keys), purpose).array;
  const solid = { all, large, largeCounts };
  const pass = (isFirstPass: boolean): Promise<unknown> =>
    Array.fromAsync(
      eachPart(run, "correct", parts, buildJob, () => ({ ...solid, ...sets, isFirstPass })),
    );
  await pass(true);
  for (const map of maps) await placeBuckets(run, map);
  await pass(false);
  return solid;
}

/** One thread's way to them. K-mers are listed, looked up together, and then asked about by number. */
export class SolidKmers {
  /** It is set whenever a k-mer that is asked about is solid, but in no kept read. */
  hasMetAbsent = false;
  readonly #asked: KeyList;
  readonly #all: KmerMap;
  readonly #large: KmerMap;
  readonly #largeCounts: Float64Array;
  /** Few lists have a large abundance, so that map is asked only when one shows. */
  #isLargePrepared = false;

  constructor({ all, large, largeCounts }: SharedSolid) {
    this.#asked = keyList(keyWords(all.k), all.k);
    this.#all = new KmerMap(all);
    this.#large = new KmerMap(large);
    this.#largeCounts = largeCounts;
  }

  /** An empty list, with room for k k-mers. */
  startList(): KeyList {
    this.#asked.count = 0;
    return this.#asked;
  }

  lookUp(): void {
    this.#all.prepare(this.#asked);
    this.#isLargePrepared = false;
  }

  #valueOf(key: number): number {
    const entry = this.#all.entryOf(this.#asked, key);
    return entry === NOT_FOUND ? 0 : this.#all.valueOf(entry);
  }

  isSolid(key: number): boolean {
    const value = this.#valueOf(key);
    if (value & IS_ABSENT) this.hasMetAbsent = true;
    return (value & IS_TRUSTED) !== 0;
  }

  /** Trusted or not. It is 0 for any below LEAST_SOLID. */
  abundanceOf(key: number): number {
    const cell = this.#valueOf(key) & CELL_MASK;
    if (cell < CELL_OVERFLOW) return cell;
    if (!this.#isLargePrepared) this.#large.prepare(this.#asked);
    this.#isLargePrepared = true;
    return this.#largeCounts[this.#large.entryOf(this.#asked, key)];
  }

  /** For one that an edit has made. Returns whether no kept read had it. */
  bringBack(key: number): boolean {
    const entry = this.#all.entryOf(this.#asked, key);
    return (this.#all.valueOf(entry) & IS_ABSENT) !== 0 && this.#all.clear(entry, IS_ABSENT);
  }
}
