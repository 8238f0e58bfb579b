// Where some partitions of an index lie in memory. Kernels read the hash, so it is cut into shards,
// each within one WebAssembly memory. What is known of each slot is in plain arrays.
import { MAX_SHARDS, PART_WORDS, PARTITION_WORDS, RANKED_WORD_BYTES } from "../kmer/layout.ts";
import { ThreshError } from "../runtime/errors.ts";
import { type ArraySpec, arraySpec, type Span, specBytes } from "../runtime/memory/arrays.ts";
import { type Area, layOut, padded } from "../runtime/memory/bank.ts";
import type { Tuning } from "../runtime/run.ts";
import { sum } from "../runtime/units.ts";
import { type Abundances, abundanceSpecs, MAX_LARGE_COUNTS } from "./abundances.ts";
import { indexError } from "./file.ts";
import { type IndexPart, keysOf, sectionBytes } from "./part.ts";

export interface Shard {
  memory: WebAssembly.Memory;
  table: number;
  words: number;
  firstSlot: number;
}

/** Plain data, which can be sent to a thread. */
export interface KmerIndex {
  partitions: number;
  held: Span;
  partitionsPerShard: number;
  shards: Shard[];
  slots: Span;
  abundances: Abundances;
  /** In a narrowed index: each k-mer's copies in the fragments that it leaves out, up to 255. */
  keptCopies?: Uint8Array;
}

/** A part, and where in the index it goes. */
export interface PlacedPart extends IndexPart {
  shard: number;
  directory: number;
  wordsBefore: number;
  firstSlot: number;
  firstLarge: number;
}

/** Where the memory comes from. Its contents may be arbitrary. */
export interface Space {
  area(bytes: number): Area;
  array<T>(spec: ArraySpec<T>): T;
}

type Limits = Pick<Tuning, "firstNumber" | "maxShardKeys" | "shards">;

/** 3.4 bits of hash with their ranks, and the directory. */
export const HASH_BYTES_PER_KEY = 0.68;
/** The kernels number a shard's bits with 32 bits. */
const MAX_SHARD_WORDS = 2 ** 32 / 64 - 1;

export function slotSpecs(slots: Span, largeCounts: number, isNarrowed: boolean): ArraySpec[] {
  const keptCopies = isNarrowed ? [arraySpec(Uint8Array, slots)] : [];
  return [...Object.values(abundanceSpecs(slots, largeCounts)), ...keptCopies];
}

function largeCountsOf(parts: IndexPart[]): number {
  return sum(parts, (part) => part.overflows);
}

function shardLayout(address: number, partitions: number, parts: IndexPart[]) {
  return layOut(address, {
    table: partitions * PARTITION_WORDS * 4,
    rows: parts.length * PART_WORDS * 4,
    directories: sum(parts, (part) => sectionBytes(part).directory),
    // An empty last bucket points one word past the end.
    words: (sum(parts, (part) => part.words) + 1) * RANKED_WORD_BYTES,
  });
}

/** What `placeIndex` takes for the parts of one partition. */
export function partitionBytes(parts: IndexPart[]): number {
  const slots = { from: 0, to: keysOf(parts) };
  const specs = slotSpecs(slots, largeCountsOf(parts), Boolean(parts[0]?.isNarrowed));
  return shardLayout(0, 1, parts).end + sum(specs, (spec) => padded(specBytes(spec)));
}

/** As few as hold the keys, all with one number of partitions, so that a kernel can tell which is whose. */
function cutIntoShards(
  parts: IndexPart[],
  held: Span,
  { shards: fewest, maxShardKeys: maxKeys }: Limits,
): [number, IndexPart[][]] {
  const count = held.to - held.from;
  for (let wanted = Math.max(fewest, Math.ceil(keysOf(parts) / maxKeys));; wanted++) {
    const each = Math.ceil(count / Math.min(wanted, MAX_SHARDS));
    const shardOf = ({ partition }: IndexPart): number =>
      Math.floor((partition - held.from) / each);
    const shards = [...Map.groupBy(parts, shardOf).values()];
    const isFinest = wanted >= Math.min(count, MAX_SHARDS);
    if (isFinest || shards.every((own) => keysOf(own) <= maxKeys)) return [each, shards];
  }
}

/** `parts` are those of whole partitions that follow each other. They must then each be read. */
export function placeIndex(
  partitions: number,
  parts: IndexPart[],
  limits: Limits,
  space: Space,
): { index: KmerIndex; placed: PlacedPart[] } {
  if (largeCountsOf(parts) > MAX_LARGE_COUNTS) {
    throw new ThreshError(
      "memory",
      "Cannot hold 2^32 k-mers that are each seen 255 times, a limit that no --memory lifts",
    );
  }
  const held = { from: parts[0].partition, to: parts.at(-1)!.partition + 1 };
  const [partitionsPerShard, byShard] = cutIntoShards(parts, held, limits);
  const placed: PlacedPart[] = [];
  let firstSlot = limits.firstNumber;
  let firstLarge = 0;

  const shards = byShard.map((own, number): Shard => {
    const { memory, address } = space.area(shardLayout(0, partitionsPerShard, own).end);
    const { table, rows, directories, words } = shardLayout(address, partitionsPerShard, own);
    const shard = { memory, table, words, firstSlot };
    const bank = new Uint32Array(memory.buffer).fill(0, table / 4, rows / 4);
    let [directory, wordsBefore] = [directories, 0];
    own.forEach((part, at) => {
      const row = rows + at * PART_WORDS * 4;
      const entry = table / 4 + (part.partition - own[0].partition) * PARTITION_WORDS;
      bank.set([directory, part.buckets, part.tailLevels], row / 4);
      bank[entry] ||= row;
      bank[entry + 1]++;
      placed.push({ ...part, shard: number, directory, wordsBefore, firstSlot, firstLarge });
      directory += sectionBytes(part).directory;
      wordsBefore += part.words;
      firstSlot += part.keys;
      firstLarge += part.overflows;
      if (wordsBefore > MAX_SHARD_WORDS) {
        throw indexError(part.path, "a partition is too large to load, whatever --memory is");
      }
    });
    const pastEnd = words + wordsBefore * RANKED_WORD_BYTES;
    bank.fill(0, pastEnd / 4, (pastEnd + RANKED_WORD_BYTES) / 4);
    return shard;
  });

  const slots = { from: limits.firstNumber, to: firstSlot };
  const abundances = Object.fromEntries(
    Object.entries(abundanceSpecs(slots, firstLarge))
      .map(([name, spec]) => [name, space.array<unknown>(spec)]),
  ) as unknown as Abundances;
  const keptCopies = parts[0].isNarrowed ? space.array(arraySpec(Uint8Array, slots)) : undefined;
  const index = { partitions, held, partitionsPerShard, shards, slots, abundances, keptCopies };
  return { index, placed };
}
