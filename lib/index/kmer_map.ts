// An exact map from k-mers to a few bits each. All threads build it, in two passes over the k-mers.
//
// A key is a k-mer as the count table has it, in 32-bit words. Its lowest bits, mixed with a hash of the
// others, choose its bucket. So those need not be stored, and the entry has its value in their place:
//
//   | the first word, above those bits | the last word, if it fits | VALUE_BITS |    any other words
import { arraySpec, type ArraySpecs, totalBytes } from "../runtime/memory/arrays.ts";
import { inWindow, setValue, valueAt, windowAt } from "../runtime/memory/far_index.ts";
import type { Run } from "../runtime/run.ts";
import { defineSweep, firstsOf, sweep } from "../runtime/threads/sweep.ts";

export interface MapShape {
  k: number;
  keys: number;
  bucketBits: number;
}

export interface MapArrays {
  /** Each bucket's first entry, and the end of the last, in their low 32 bits. */
  starts: Uint32Array;
  entries: Uint32Array;
}

/** Plain data, which can be sent to a thread. */
export type SharedMap = MapShape & MapArrays;

/** Keys that start `stride` words apart. */
export interface KeyList {
  words: Int32Array;
  stride: number;
  count: number;
}

export const NOT_FOUND = -1;

const VALUE_BITS = 10;
const VALUE_MASK = (1 << VALUE_BITS) - 1;
const BASES_PER_WORD = 16;
const MOST_BUCKET_BITS = 30;
/** On average, a bucket has at most a cache line. */
const MOST_WORDS_PER_BUCKET = 16;
// Odd constants with well-spread bits.
const MULTIPLIER_A = 0x85ebca6b | 0;
const MULTIPLIER_B = 0xc2b2ae35 | 0;
/** The cache misses of so many keys overlap. */
const KEYS_AT_ONCE = 64;
/** A second load this far into a bucket gets the next cache line, if it is likely to be needed. */
const AHEAD_WORDS = 7;

export function keyWords(k: number): number {
  return Math.ceil(k / BASES_PER_WORD);
}

export function keyList(stride: number, room: number): KeyList {
  return { words: new Int32Array(stride * room), stride, count: 0 };
}

function entryWords({ k, bucketBits }: MapShape): number {
  const lastBits = 2 * (k - BASES_PER_WORD * (keyWords(k) - 1));
  return keyWords(k) - Number(keyWords(k) > 1 && VALUE_BITS + lastBits <= bucketBits);
}

export function mapSpecs(shape: MapShape): ArraySpecs<MapArrays> {
  return {
    starts: arraySpec(Uint32Array, 2 ** shape.bucketBits + 1),
    entries: arraySpec(Uint32Array, shape.keys * entryWords(shape) + AHEAD_WORDS + 1),
  };
}

/** The smallest that is quick. More buckets can save a word of each entry. */
export function mapShape(k: number, keys: number): MapShape {
  const most = Math.min(2 * k, MOST_BUCKET_BITS);
  const bytesOf = (shape: MapShape): number => totalBytes(Object.values(mapSpecs(shape)));
  const isQuick = (shape: MapShape): boolean =>
    keys * entryWords(shape) <= MOST_WORDS_PER_BUCKET * 2 ** shape.bucketBits;
  return Array.from(
    { length: most - VALUE_BITS + 1 },
    (_, fewer) => ({ k, keys, bucketBits: most - fewer }),
  )
    .filter((shape, fewer) => !fewer || isQuick(shape))
    .sort((a, b) => bytesOf(a) - bytesOf(b))[0];
}

/** One thread's way to a map. */
export class KmerMap {
  /** What loads that only fill the cache have found, so that they are not optimized away. */
  loaded = 0;
  readonly #starts: Uint32Array;
  readonly #entries: Uint32Array;
  readonly #keyWords: number;
  readonly #entryWords: number;
  readonly #bucketBits: number;
  readonly #keysPerBucket: number;
  readonly #buckets = new Int32Array(KEYS_AT_ONCE);
  readonly #places = new Float64Array(KEYS_AT_ONCE);

  constructor(map: SharedMap) {
    this.#starts = map.starts;
    this.#entries = map.entries;
    this.#keyWords = keyWords(map.k);
    this.#entryWords = entryWords(map);
    this.#bucketBits = map.bucketBits;
    this.#keysPerBucket = map.keys / 2 ** map.bucketBits;
  }

  #bucketOf(keys: Int32Array, at: number): number {
    const bits = this.#bucketBits;
    let hash = Math.imul(keys[at] >>> bits, MULTIPLIER_A);
    for (let word = 1; word < this.#keyWords; word++) {
      hash = Math.imul(hash ^ hash >>> 15 ^ keys[at + word], MULTIPLIER_A);
    }
    hash = Math.imul(hash ^ hash >>> 15, MULTIPLIER_B);
    return keys[at] & (1 << bits) - 1 ^ hash >>> 32 - bits;
  }

  /** The first word of its entry, without a value. */
  #headOf(keys: Int32Array, at: number): number {
    const last = this.#entryWords < this.#keyWords ? keys[at + this.#entryWords] : 0;
    return keys[at] & -1 << this.#bucketBits | last << VALUE_BITS;
  }

  /** Buckets fill evenly, so an entry is always near enough to where it is expected for this. */
  #entryNear(bucket: number, lowBits: number): number {
    const expected = Math.floor(bucket * this.#keysPerBucket);
    return expected + (lowBits - expected | 0);
  }

  /** Brings what up to KEYS_AT_ONCE keys need into the cache, for `entryOf`. */
  prepare(list: KeyList): void {
    const [buckets, places, starts] = [this.#buckets, this.#places, this.#starts];
    const count = this.#aim(list, 0);
    for (let at = 0; at < count; at++) {
      places[at] = this.#entryNear(buckets[at], starts[buckets[at]]);
    }
    const [entries, words] = [this.#entries, this.#entryWords];
    let loaded = 0;
    for (let at = 0; at < count; at++) {
      loaded ^= valueAt(entries, places[at] * words) ^
        valueAt(entries, places[at] * words + AHEAD_WORDS);
    }
    this.loaded = loaded;
  }

  /** For a key of the list that was last prepared: the number of its entry, or NOT_FOUND. */
  entryOf({ words: keys, stride }: KeyList, key: number): number {
    const [entries, words] = [this.#entries, this.#entryWords];
    const bucket = this.#buckets[key];
    const at = key * stride;
    const head = this.#headOf(keys, at);
    let entry = this.#places[key];
    for (
      let left = this.#starts[bucket + 1] - this.#starts[bucket] | 0;
      left > 0;
      left--, entry++
    ) {
      if ((valueAt(entries, entry * words) & ~VALUE_MASK) !== head) continue;
      let word = 1;
      while (
        word < words && (valueAt(entries, entry * words + word) | 0) === keys[at + word]
      ) word++;
      if (word === words) return entry;
    }
    return NOT_FOUND;
  }

  valueOf(entry: number): number {
    return valueAt(this.#entries, entry * this.#entryWords) & VALUE_MASK;
  }

  /** Of all threads, only the first to clear a bit of a value hears that it was set. */
  clear(entry: number, bit: number): boolean {
    const at = entry * this.#entryWords;
    return (Atomics.and(windowAt(this.#entries, at), inWindow(at), ~bit) & bit) !== 0;
  }

  /** Finds the buckets of some listed keys, and brings their starts into the cache. Returns how many. */
  #aim({ words, stride, count }: KeyList, first: number): number {
    const [buckets, starts] = [this.#buckets, this.#starts];
    const aimed = Math.min(KEYS_AT_ONCE, count - first);
    for (let at = 0; at < aimed; at++) buckets[at] = this.#bucketOf(words, (first + at) * stride);
    let loaded = 0;
    for (let at = 0; at < aimed; at++) loaded ^= starts[buckets[at]];
    this.loaded = loaded;
    return aimed;
  }

  /** The first pass. `placeBuckets` must follow it. */
  announce(list: KeyList): void {
    for (let first = 0; first < list.count; first += KEYS_AT_ONCE) {
      const aimed = this.#aim(list, first);
      for (let at = 0; at < aimed; at++) Atomics.add(this.#starts, this.#buckets[at], 1);
    }
  }

  /** The second pass. Each bucket fills from its end. `onAdded` hears the numbers of the entries. */
  add(list: KeyList, values: Uint16Array, onAdded?: (key: number, entry: number) => void): void {
    const { words: keys, stride, count } = list;
    const [buckets, places, entries] = [this.#buckets, this.#places, this.#entries];
    const words = this.#entryWords;
    for (let first = 0; first < count; first += KEYS_AT_ONCE) {
      const aimed = this.#aim(list, first);
      for (let at = 0; at < aimed; at++) {
        places[at] = this.#entryNear(buckets[at], Atomics.sub(this.#starts, buckets[at], 1) - 1);
      }
      for (let at = 0, key = first; at < aimed; at++, key++) {
        setValue(entries, places[at] * words, this.#headOf(keys, key * stride) | values[key]);
        for (let word = 1; word < words; word++) {
          setValue(entries, places[at] * words + word, keys[key * stride + word]);
        }
        onAdded?.(key, places[at]);
      }
    }
  }
}

const sumSizes = defineSweep("map: sizes", (sizes: Uint32Array, from, to): number => {
  let total = 0;
  for (let bucket = from; bucket < to; bucket++) total += sizes[bucket];
  return total;
});

const sizesToEnds = defineSweep(
  "map: ends",
  ({ sizes, firsts }: { sizes: Uint32Array; firsts: Map<number, number> }, from, to) => {
    let end = firsts.get(from)!;
    for (let bucket = from; bucket < to; bucket++) sizes[bucket] = end += sizes[bucket];
  },
);

/** Once all keys have been announced. */
export async function placeBuckets(run: Run, { starts: sizes }: SharedMap): Promise<void> {
  const buckets = { from: 0, to: sizes.length };
  const firsts = await firstsOf(run, buckets, sumSizes(sizes));
  await sweep(run, buckets, sizesToEnds({ sizes, firsts }));
}
