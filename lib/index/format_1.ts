// Reads an index of format 1. It holds no k-mers, so it cannot be converted. Every constant here is fixed by the
// files that exist.
//
// A part's row is [partition, kmers, buckets, tailLevels, words, overflows, checksum]. Its sections are:
//
//   directory     4 × (buckets + tailLevels + 1)  where each bucket and tail level starts in the bitmap, in 32 bits
//   bitmap        8 × words                       the levels of the perfect hash
//   large counts  8 × overflows                   as in format 2
//   cells         kmers                           as in format 2
//
// A k-mer's minimizer chooses its partition and bucket. It tries a bit in each of the bucket's four levels, and then
// in the part's tail levels. Its slot is the rank of the first set bit that it hits.
import { CELL_OVERFLOW, COMPLEMENT } from "../kmer/layout.ts";
import { ExtentReader } from "../runtime/files/extents.ts";
import { bytesOf } from "../runtime/memory/arrays.ts";
import { countBits } from "../runtime/memory/bits.ts";
import type { Engine } from "../runtime/run.ts";
import { largest, sum } from "../runtime/units.ts";
import { kmersIn } from "./counts.ts";
import {
  damagedHeader,
  type Head,
  type Header,
  indexError,
  partsOf,
  readSections,
} from "./head.ts";
import { distinctKmers } from "./spectrum.ts";
import type { LookUp } from "./stretches.ts";

const FIELDS = [
  "partition",
  "kmers",
  "buckets",
  "tailLevels",
  "words",
  "overflows",
  "checksum",
] as const;

type Part = Record<(typeof FIELDS)[number], number> & { path: string; offset: number };
export type Format1Index = Omit<Header, "parts"> & { path: string; parts: Part[]; isExact: false };

interface LoadedPart extends Part {
  directory: Uint32Array;
  bitmap: Uint32Array;
  /** For each unit of the bitmap, the set bits before it. */
  ranks: Uint32Array;
  cells: Uint8Array;
  /** By slot. */
  large: Map<number, number>;
}

const UNIT_BITS = 32;
const MAX_TAIL_LEVELS = 48;
const BYTES_PER_MAP_ENTRY = 64;
/** Each bucket has four levels of its own. Starts and sizes are in 32nds of the bucket. */
const LOCAL_LEVELS = [
  { start: 0, size: 20, multiplier: 1 },
  { start: 20, size: 8, multiplier: 0x85ebca6b },
  { start: 28, size: 3, multiplier: 0xc2b2ae35 },
  { start: 31, size: 1, multiplier: 0x27d4eb2f },
];
const MAX_MINIMIZER = 13;
const MMER_SEED = 0x01b5c6e3;
const MMER_MULTIPLIER = 0x9e3779b1;
const ROUTE_MULTIPLIER = 0x85ebca6b;
const MIX_MULTIPLIER = 0xd6e8feb86659fd93n;
const SEED_MULTIPLIER = 0xa0761d6478bd642fn;
const SPLIT_SEED = 1000;
/** The hash of a longer k-mer mixes in a second word. */
const NARROW_MAX_K = 29;

function bytesIn({ kmers, buckets, tailLevels, words, overflows }: Part): number {
  return 4 * (buckets + tailLevels + 1) + 8 * words + 8 * overflows + kmers;
}

export function format1Of(head: Head): Format1Index {
  const { path, header } = head;
  const parts = partsOf(head, FIELDS, bytesIn);
  const isSound = kmersIn(parts) === distinctKmers(header.spectrum) &&
    parts.every(({ partition, buckets, tailLevels }) =>
      partition < header.partitions && buckets > 0 && tailLevels <= MAX_TAIL_LEVELS
    );
  if (!isSound) throw damagedHeader(path);
  return { ...header, path, parts, isExact: false };
}

function loadPart(reader: ExtentReader, part: Part): LoadedPart {
  const directory = new Uint32Array(part.buckets + part.tailLevels + 1);
  const bitmap = new Uint32Array(2 * part.words);
  const overflow = new Float64Array(part.overflows);
  const cells = new Uint8Array(part.kmers);
  readSections(reader, part, [directory, bitmap, overflow, cells].map(bytesOf), part.checksum);
  let rank = 0;
  const ranks = bitmap.map((unit) => (rank += countBits(unit)) - countBits(unit));
  if (rank !== part.kmers) throw indexError(part.path, "its hash is damaged");
  const large = new Map<number, number>();
  for (let slot = -1; (slot = cells.indexOf(CELL_OVERFLOW, slot + 1)) >= 0;) {
    const count = overflow[large.size];
    if (!Number.isSafeInteger(count) || count < CELL_OVERFLOW) {
      throw indexError(part.path, "its counts are damaged");
    }
    large.set(slot, count);
  }
  return { ...part, directory, bitmap, ranks, cells, large };
}

/** Maps a 32-bit hash evenly onto 0 to `range` - 1. A double would not hold their whole product. */
function reduce(hash: number, range: number): number {
  return Math.floor(
    ((hash >>> 16) * range + Math.floor((hash & 0xffff) * range / 2 ** 16)) / 2 ** 16,
  );
}

function scrambled(hash: number): number {
  return hash ^ hash >>> 15;
}

function mix(value: bigint): bigint {
  value = BigInt.asUintN(64, value);
  for (let round = 0; round < 2; round++) {
    value = BigInt.asUintN(64, (value ^ value >> 32n) * MIX_MULTIPLIER);
  }
  return value ^ value >> 32n;
}

function seededHash(bases: Uint8Array, stranded: boolean, seed: number): number {
  const forward = bases.reduceRight((code, base) => code << 2n | BigInt(base), 0n);
  const reverse = bases.reduce((code, base) => code << 2n | BigInt(base ^ COMPLEMENT), 0n);
  const kmer = stranded || forward < reverse ? forward : reverse;
  const hash = mix(kmer + BigInt(seed + 1) * SEED_MULTIPLIER);
  return Number(BigInt.asUintN(32, bases.length > NARROW_MAX_K ? mix(hash ^ kmer >> 64n) : hash));
}

function mmerHashes(bases: Uint8Array, m: number, stranded: boolean): Uint32Array {
  let [forward, reverse] = [0, 0];
  return Uint32Array.from(bases, (base) => {
    forward = forward >> 2 | base << 2 * (m - 1);
    reverse = (reverse << 2 | base ^ COMPLEMENT) & 4 ** m - 1;
    return Math.imul(
      (stranded ? forward : Math.min(forward, reverse)) ^ MMER_SEED,
      MMER_MULTIPLIER,
    );
  }).subarray(m - 1);
}

/** Both of these take the hashes of a k-mer's m-mers. */
function routeOf(hashes: Uint32Array): number {
  let route = Math.imul(hashes.reduce((a, b) => Math.min(a, b)), ROUTE_MULTIPLIER);
  for (let round = 0; round < 2; round++) route = Math.imul(scrambled(route), ROUTE_MULTIPLIER);
  return route;
}

function localHash(hashes: Uint32Array, k: number, m: number): number {
  let hash = 0;
  for (let covered = 0; 2 * covered < k; covered += m) {
    const left = Math.min(covered, k - m >> 1);
    hash = Math.imul(
      hash + scrambled(hashes[left]) + scrambled(hashes[k - m - left]),
      MMER_MULTIPLIER,
    );
  }
  return hash;
}

/** The bit that a k-mer tries in each level, in turn. */
function* bitsTried(
  { directory, buckets, tailLevels }: LoadedPart,
  bucket: number,
  hash: number,
  hashWith: (seed: number) => number,
): Generator<number> {
  const unitsOf = (entry: number): number => directory[entry + 1] - directory[entry];
  for (const { start, size, multiplier } of LOCAL_LEVELS) {
    yield directory[bucket] * UNIT_BITS + unitsOf(bucket) * start +
      reduce(Math.imul(hash, multiplier), unitsOf(bucket) * size);
  }
  for (let level = 0; level < tailLevels; level++) {
    const entry = buckets + level;
    yield directory[entry] * UNIT_BITS + reduce(hashWith(level), unitsOf(entry) * UNIT_BITS);
  }
}

function countAt({ bitmap, ranks, cells, large }: LoadedPart, bits: Iterable<number>): number {
  for (const bit of bits) {
    const unit = Math.floor(bit / UNIT_BITS);
    if (!(bitmap[unit] >>> bit & 1)) continue;
    const slot = ranks[unit] + countBits(bitmap[unit] & ~(-1 << bit));
    return large.get(slot) ?? cells[slot];
  }
  return 0;
}

async function* loadParts(run: Engine, parts: Part[]): AsyncGenerator<LoadedPart> {
  using reader = new ExtentReader();
  const report = run.begin("index", parts.length);
  for (const [number, part] of parts.entries()) {
    yield loadPart(reader, part);
    report(number + 1);
    await run.breathe();
  }
}

function loadedBytes(part: Part): number {
  return bytesIn(part) + 8 * part.words + BYTES_PER_MAP_ENTRY * part.overflows;
}

/** For a run that has no use for its counts. */
export async function checkFormat1(run: Engine, { parts }: Format1Index): Promise<void> {
  run.heap.budget.reserve("a part of the index", largest(parts, loadedBytes));
  for await (const _ of loadParts(run, parts));
}

/** A k-mer that was not counted gets an arbitrary number. */
export async function openFormat1(run: Engine, index: Format1Index): Promise<LookUp> {
  const { k, stranded, partitions, parts } = index;
  run.heap.budget.reserve("the index", sum(parts, loadedBytes));
  const loaded = await Array.fromAsync(loadParts(run, parts));
  const byPartition = Map.groupBy(loaded, (part) => part.partition);
  const m = Math.min(MAX_MINIMIZER, k >> 1);
  return (bases) => {
    const allHashes = mmerHashes(bases, m, stranded);
    return Float64Array.from({ length: bases.length - k + 1 }, (_, at) => {
      const hashes = allHashes.subarray(at, at + k - m + 1);
      const hashWith = (seed: number): number =>
        seededHash(bases.subarray(at, at + k), stranded, seed);
      const route = routeOf(hashes);
      const own = byPartition.get(reduce(route, partitions))!;
      const part = own[own.length > 1 ? reduce(hashWith(SPLIT_SEED), own.length) : 0];
      const bucket = reduce(Math.imul(route, partitions), part.buckets);
      return countAt(part, bitsTried(part, bucket, localHash(hashes, k, m), hashWith));
    });
  };
}
