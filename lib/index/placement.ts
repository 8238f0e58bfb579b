// Where a saved index lies in memory. Kernels read the hash, so it is cut into shards, each within one
// WebAssembly memory. The counts are in plain arrays.
import { MAX_SHARDS, PART_WORDS, PARTITION_WORDS, RANKED_WORD_BYTES } from "../kmer/layout.ts";
import { bytesIn, layOut } from "../runtime/memory/bank.ts";
import { preferHugePages } from "../runtime/memory/pages.ts";
import type { Run } from "../runtime/run.ts";
import { sum } from "../runtime/units.ts";
import { abundanceSpecs, largeCountsOf } from "./abundances.ts";
import type { KmerIndex } from "./counts.ts";
import { indexError } from "./file.ts";
import { type IndexPart, keysOf, sectionBytes } from "./part.ts";

export interface Shard {
  memory: WebAssembly.Memory;
  table: number;
  words: number;
  firstSlot: number;
}

/** Plain data, which can be sent to a thread. */
export interface HashedIndex extends KmerIndex {
  partitions: number;
  partitionsPerShard: number;
  shards: Shard[];
}

/** A part, and where in the index it goes. */
export interface PlacedPart extends IndexPart {
  shard: number;
  directory: number;
  wordsBefore: number;
  firstSlot: number;
  firstLarge: number;
}

const PURPOSE = "the index";
/** The kernels number a shard's bits with 32 bits. */
const MAX_SHARD_WORDS = 2 ** 32 / 64 - 1;

function shardLayout(address: number, partitions: number, parts: IndexPart[]) {
  return layOut(address, {
    table: partitions * PARTITION_WORDS * 4,
    rows: parts.length * PART_WORDS * 4,
    directories: sum(parts, (part) => sectionBytes(part).directory),
    // An empty last bucket points one word past the end.
    words: (sum(parts, (part) => part.words) + 1) * RANKED_WORD_BYTES,
  });
}

/** As few as hold the keys, all with one number of partitions, so that a kernel can tell which is whose. */
function cutIntoShards(
  parts: IndexPart[],
  count: number,
  maxKeys: number,
): [number, IndexPart[][]] {
  for (let wanted = Math.max(1, Math.ceil(keysOf(parts) / maxKeys));; wanted++) {
    const each = Math.ceil(count / Math.min(wanted, MAX_SHARDS));
    const shardOf = ({ partition }: IndexPart): number => Math.floor(partition / each);
    const shards = [...Map.groupBy(parts, shardOf).values()];
    const isFinest = wanted >= Math.min(count, MAX_SHARDS);
    if (isFinest || shards.every((own) => keysOf(own) <= maxKeys)) return [each, shards];
  }
}

/** The parts must then each be read. The index lives until `scope` ends. */
export function placeIndex(
  { heap, tuning }: Run,
  scope: DisposableStack,
  partitions: number,
  parts: IndexPart[],
): { index: HashedIndex; placed: PlacedPart[] } {
  const [partitionsPerShard, byShard] = cutIntoShards(parts, partitions, tuning.maxShardKeys);
  const placed: PlacedPart[] = [];
  let firstSlot = tuning.firstNumber;
  let firstLarge = 0;

  const shards = byShard.map((own, number): Shard => {
    const area = scope.use(heap.area(shardLayout(0, partitionsPerShard, own).end, PURPOSE));
    preferHugePages(bytesIn(area));
    const { memory, address } = area;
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

  const slots = { from: tuning.firstNumber, to: firstSlot };
  const abundances = heap.arrays(scope, abundanceSpecs(slots, largeCountsOf(parts)), PURPOSE);
  return { index: { partitions, partitionsPerShard, shards, slots, abundances }, placed };
}
