// Brings an index into memory. The hash usually lives in the shared heap. One that is too large is
// cut into shards, each in a WebAssembly memory of its own, whose slots are numbered from 0.
import {
  kernelModule,
  type KernelSetup,
  kernelSetup,
  type KmerShape,
  loadKernels,
} from "../kmer/kernels.ts";
import { createMemory, FIRST_ADDRESS } from "../runtime/memory/heap.ts";
import type { Run } from "../runtime/run.ts";
import { GIB, sum } from "../runtime/units.ts";
import { overflowLength } from "./abundances.ts";
import type { IndexContents } from "./file.ts";
import { partsByPartition } from "./one_partition.ts";
import { firstSlotsOf, type IndexPart } from "./part.ts";
import { shardLayout, ShardReader, type SlotFigures } from "./shard.ts";
import { type BatchSize, type Shard, shardAreaLayout, type SlotIndex } from "./slots.ts";
import type { Spectrum } from "./spectrum.ts";

export interface KmerIndex extends SlotIndex, SlotFigures {
  keys: number;
  parts: IndexPart[];
  /** Of the index that the parts came from. */
  spectrum: Spectrum;
  /** For each partition, and one past the last. */
  firstSlots: number[];
}

/** A cell, 3.4 bits of hash with their ranks, and the directory. */
export const LOADED_BYTES_PER_KEY = 1.67;
const MAX_HASH_IN_HEAP = 2 * GIB;
const PURPOSE = "the index";

/** Whole partitions, as many as fit. */
export function groupIntoShards(parts: IndexPart[], maxKeys: number): IndexPart[][] {
  const shards: IndexPart[][] = [[]];
  let keys = 0;
  for (const partition of partsByPartition(parts).values()) {
    const added = sum(partition, (part) => part.keys);
    if (keys && keys + added > maxKeys) {
      shards.push([]);
      keys = 0;
    }
    shards.at(-1)!.push(...partition);
    keys += added;
  }
  return shards;
}

class Loader {
  readonly #report: (done: number) => void;
  #nextSlot = 0;

  constructor(
    readonly run: Run,
    readonly partitions: number,
    readonly figures: SlotFigures,
    phase: string,
  ) {
    this.#report = run.begin(phase, figures.abundances.cells.length);
  }

  /** Returns the shard's places in the memory of `kernel`. */
  async loadShard(
    kernel: KernelSetup,
    address: number,
    parts: IndexPart[],
  ): Promise<Omit<Shard, "own">> {
    using reader = new ShardReader(loadKernels(kernel), kernel.memory.buffer, this.partitions);
    const places = shardLayout(address, this.partitions, parts);
    const firstSlot = this.#nextSlot;
    for (const keys of reader.read(places, parts, this.figures, firstSlot)) {
      this.#report(this.#nextSlot = firstSlot + keys);
      await this.run.breathe();
    }
    return { table: places.table, words: places.words, firstSlot };
  }
}

/** A shard with a memory of its own, where each thread also gets an area to work in. */
async function loadOutside(
  loader: Loader,
  shape: KmerShape,
  parts: IndexPart[],
  size: BatchSize,
): Promise<Shard> {
  const { heap, pool } = loader.run;
  const areaBytes = shardAreaLayout(0, size).end;
  const areas = Array.from(
    { length: pool.threads },
    (_, thread) => FIRST_ADDRESS + thread * areaBytes,
  );
  const address = FIRST_ADDRESS + pool.threads * areaBytes;
  const { end } = shardLayout(address, loader.partitions, parts);
  heap.reserveOutside(end, PURPOSE);
  const memory = createMemory();
  const kernel = { ...shape, module: kernelModule(shape.k), memory, workspace: end };
  return { ...await loader.loadShard(kernel, address, parts), own: { memory, areas, size } };
}

/**
 * The index lives until `scope` ends. `largestBatch` bounds what will be looked up at once. If the
 * parts are only some partitions, they must fit one shard; lookups then leave other k-mers out.
 */
export async function loadIndex(
  run: Run,
  scope: DisposableStack,
  contents: IndexContents,
  largestBatch: BatchSize,
  phase = "index",
): Promise<KmerIndex> {
  const { heap } = run;
  const { k, stranded, partitions, parts, spectrum } = contents;
  const firstSlots = firstSlotsOf(partitions, parts);
  const keys = firstSlots[partitions];

  const abundances = {
    cells: heap.array(scope, Uint8Array, keys, PURPOSE),
    overflow: heap.array(
      scope,
      Float64Array,
      overflowLength(sum(parts, (part) => part.overflows)),
      PURPOSE,
    ),
  };
  const supply = parts[0].hasSupply ? heap.array(scope, Uint8Array, keys, PURPOSE) : undefined;
  const loader = new Loader(run, partitions, { abundances, supply }, phase);
  const groups = groupIntoShards(parts, run.tuning.maxShardKeys);
  const hashBytes = shardLayout(0, partitions, parts).end;
  const shards: Shard[] = [];
  if (groups.length === 1 && hashBytes + keys <= MAX_HASH_IN_HEAP) {
    const { address } = scope.use(heap.allocate(hashBytes, PURPOSE));
    shards.push(await loader.loadShard(kernelSetup(heap, scope, contents), address, parts));
  } else {
    for (const group of groups) {
      shards.push(await loadOutside(loader, { k, stranded }, group, largestBatch));
    }
  }
  return { partitions, shards, keys, parts, abundances, supply, spectrum, firstSlots };
}
