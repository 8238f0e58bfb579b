// One thread's way to look k-mers up in a loaded index.
import { type Kernels, type KernelSetup, loadKernels } from "../kmer/kernels.ts";
import { ASKED_SLOTS, ASKED_STRETCHES, BASES_PER_WORD, MAX_ASKED_KMERS } from "../kmer/layout.ts";
import type { LoadedIndex } from "./load.ts";

export class Lookups {
  readonly kernels: Kernels;
  /** For the bases of the stretches that are asked about, sixteen to a word. */
  readonly asked: Int32Array;
  /** What `answer` found for each of their k-mers, in turn. */
  readonly slots: Float64Array;
  /** Of the stretches that wait for an answer. */
  kmers = 0;
  #words = 0;
  readonly #k: number;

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
    this.#k = setup.k;
    this.asked = new Int32Array(
      buffer,
      workspace + ASKED_STRETCHES,
      (ASKED_SLOTS - ASKED_STRETCHES) / 4,
    );
    this.slots = new Float64Array(buffer, workspace + ASKED_SLOTS, MAX_ASKED_KMERS);
  }

  /** Adds a stretch of so many k-mers. Returns where in `asked` its bases must be put. */
  ask(kmers: number): number {
    const first = this.#words + 1;
    this.asked[this.#words] = kmers;
    this.#words = first + Math.ceil((kmers + this.#k - 1) / BASES_PER_WORD);
    this.kmers += kmers;
    return first;
  }

  answer(): void {
    this.kernels.lookUpAsked(this.#words);
    this.kmers = this.#words = 0;
  }
}
