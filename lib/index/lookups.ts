// Kernels with a saved index to look k-mers up in.
import { type Kernels, type KernelSetup, loadKernels } from "../kmer/kernels.ts";
import { slotsType } from "./abundances.ts";
import type { HashedIndex } from "./placement.ts";

export class Lookups {
  readonly kernels: Kernels;
  /** An instance sees one memory of shards. They all share the workspace. */
  readonly #byMemory = new Map<WebAssembly.Memory, Kernels>();

  constructor(readonly setup: KernelSetup, readonly index: HashedIndex) {
    this.kernels = loadKernels(setup, {
      enterShard: (shard, cut, query, mirror) => this.#enter(shard).probeShard(cut, query, mirror),
    });
    this.#byMemory.set(setup.memory, this.kernels);
    const { partitions, partitionsPerShard, shards, slots } = index;
    const slotBytes = slotsType(slots).BYTES_PER_ELEMENT;
    const address = this.kernels.openIndex(partitions, partitionsPerShard, slotBytes);
    new Float64Array(setup.memory.buffer, address >>> 0).set(shards.map((own) => own.firstSlot));
  }

  /** An instance in which this shard is open. */
  #enter(shard: number): Kernels {
    const { partitions, partitionsPerShard, shards } = this.index;
    const { memory, table, words } = shards[shard];
    let kernels = this.#byMemory.get(memory);
    if (!kernels) {
      this.#byMemory.set(memory, kernels = loadKernels(this.setup, {}, { shard: memory }));
    }
    kernels.openShard(partitions, shard * partitionsPerShard, table, words);
    return kernels;
  }
}
