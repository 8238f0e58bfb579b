// One thread's kernels, with an index to look k-mers up in.
import {
  type KernelCallbacks,
  type Kernels,
  type KernelSetup,
  loadKernels,
} from "../kmer/kernels.ts";
import type { ArrayType } from "../runtime/memory/arrays.ts";
import type { KmerIndex } from "./placement.ts";

export type Slots = Uint32Array | Float64Array;

/** Doubles only where slots pass 2^32: they make a pass a tenth slower. */
export function slotsType(index: Pick<KmerIndex, "slots"> | undefined): ArrayType<Slots> {
  return index && index.slots.to >= 2 ** 32 ? Float64Array : Uint32Array;
}

export class Lookups {
  readonly kernels: Kernels;
  readonly #setup: KernelSetup;
  /** An instance sees one memory of shards. They all share the workspace. */
  readonly #byMemory = new Map<WebAssembly.Memory, Kernels>();
  #index: KmerIndex | undefined;

  /** `set` is the memory of a set of fragments. */
  constructor(setup: KernelSetup, callbacks: KernelCallbacks = {}, set?: WebAssembly.Memory) {
    this.#setup = setup;
    this.kernels = loadKernels(setup, {
      ...callbacks,
      enterShard: (shard, cut, query, mirror) => this.enter(shard).probeShard(cut, query, mirror),
    }, { set });
    this.#byMemory.set(setup.memory, this.kernels);
  }

  /** A k-mer whose partition it does not hold gets the slot after its last. */
  open(index: KmerIndex): void {
    const { partitions, held: { from, to }, partitionsPerShard: each } = this.#index = index;
    const slotBytes = slotsType(index).BYTES_PER_ELEMENT;
    const address = this.kernels.openIndex(partitions, from, to, each, slotBytes);
    new Float64Array(this.#setup.memory.buffer, address >>> 0)
      .set([...index.shards.map((shard) => shard.firstSlot), index.slots.to]);
  }

  /** An instance in which this shard is open. */
  enter(shard: number): Kernels {
    const { partitions, held, partitionsPerShard, shards } = this.#index!;
    const { memory, table, words } = shards[shard];
    let kernels = this.#byMemory.get(memory);
    if (!kernels) {
      this.#byMemory.set(memory, kernels = loadKernels(this.#setup, {}, { shard: memory }));
    }
    kernels.openShard(partitions, held.from + shard * partitionsPerShard, table, words);
    return kernels;
  }
}
