// One partition of an index at a time, in a thread's own area, where it stays in the cache.
import type { Kernels } from "../kmer/kernels.ts";
import { layOut } from "../runtime/memory/heap.ts";
import type { Run } from "../runtime/run.ts";
import { largest, sum } from "../runtime/units.ts";
import { overflowLength } from "./abundances.ts";
import type { IndexPart } from "./part.ts";
import { shardLayout, ShardReader, type SlotFigures } from "./shard.ts";

export const PARTITION_PURPOSE = "a partition of the index";

function areaLayout(address: number, partitions: number, parts: IndexPart[]) {
  const keys = sum(parts, (part) => part.keys);
  return layOut(address, {
    shard: shardLayout(0, partitions, parts).end,
    overflow: overflowLength(sum(parts, (part) => part.overflows)) * 8,
    cells: keys,
    supply: keys,
    spare: keys,
  });
}

export function partsByPartition(parts: IndexPart[]): Map<number, IndexPart[]> {
  return Map.groupBy(parts, (part) => part.partition);
}

/** What a thread needs to hold any one partition of these parts. */
export function partitionAreaBytes(partitions: number, parts: IndexPart[]): number {
  return largest(
    [...partsByPartition(parts).values()],
    (own) => areaLayout(0, partitions, own).end,
  );
}

/** The address of each thread's area. They live as long as `scope`. */
export function allocatePartitionAreas(
  { heap, pool }: Run,
  scope: DisposableStack,
  partitions: number,
  parts: IndexPart[],
  purpose: string,
): number[] {
  const bytes = partitionAreaBytes(partitions, parts);
  return Array.from(
    { length: pool.threads },
    () => scope.use(heap.allocate(bytes, purpose)).address,
  );
}

export interface LoadedPartition extends SlotFigures {
  /** A byte for each slot, for the caller's use. */
  spare: Uint8Array;
}

export class PartitionLoader extends ShardReader {
  constructor(
    kernels: Kernels,
    buffer: ArrayBufferLike,
    partitions: number,
    readonly address: number,
  ) {
    super(kernels, buffer, partitions);
  }

  /** Makes these parts the kernels' open index, until the next call. */
  load(parts: IndexPart[]): LoadedPartition {
    const { buffer, partitions } = this;
    const area = areaLayout(this.address, partitions, parts);
    const places = shardLayout(area.shard, partitions, parts);
    const keys = sum(parts, (part) => part.keys);
    const overflows = overflowLength(sum(parts, (part) => part.overflows));
    const loaded: LoadedPartition = {
      abundances: {
        cells: new Uint8Array(buffer, area.cells, keys),
        overflow: new Float64Array(buffer, area.overflow, overflows).fill(0),
      },
      supply: parts[0].hasSupply ? new Uint8Array(buffer, area.supply, keys) : undefined,
      spare: new Uint8Array(buffer, area.spare, keys),
    };
    this.read(places, parts, loaded, 0).toArray();
    this.kernels.openIndex(places.table, partitions, places.words);
    return loaded;
  }
}
