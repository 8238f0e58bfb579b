// One thread's way to look k-mers up in a loaded index.
import { type Kernels, type KernelSetup, loadKernels } from "../kmer/kernels.ts";
import { ASKED_BASES, ASKED_SLOTS, MAX_ASKED_KMERS } from "../kmer/layout.ts";
import type { LoadedIndex } from "./load.ts";

export class Lookups {
  readonly kernels: Kernels;
  /** For `kernels.lookUpAsked`: the bases that it is asked about, sixteen to a word, and their slots. */
  readonly asked: Int32Array;
  readonly slots: Float64Array;

  /** The setup's workspace must be in the first bank. */
  constructor(setup: KernelSetup, { tables, partitions, banks }: LoadedIndex) {
    // An instance can see only one bank of the index. They all share the workspace.
    const instances: Kernels[] = banks.map((index) =>
      loadKernels(setup, {
        enterBank: (bank, firstCut, mirror) => instances[bank].probeCuts(firstCut, mirror),
      }, { index })
    );
    for (const kernels of instances) kernels.openIndex(tables, partitions, banks.length);
    const { memory: { buffer }, workspace } = setup;
    this.kernels = instances[0];
    this.asked = new Int32Array(buffer, workspace + ASKED_BASES, (ASKED_SLOTS - ASKED_BASES) / 4);
    this.slots = new Float64Array(buffer, workspace + ASKED_SLOTS, MAX_ASKED_KMERS);
  }
}
