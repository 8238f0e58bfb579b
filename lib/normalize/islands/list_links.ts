// A pass over the reads that writes their links to scratch. Each copy that does not link counts towards its
// fragment's size at once.
import { type Kernels, type KernelSetup, loadKernels } from "../../kmer/kernels.ts";
import { LIST_SLOTS } from "../../kmer/layout.ts";
import type { AppendFile, Extent } from "../../runtime/files/extents.ts";
import { setValue } from "../../runtime/memory/far_index.ts";
import { type Collecting, type Collector, defineCollector } from "../passes/collector.ts";
import type { Fragment } from "../passes/fragment.ts";

interface Listing {
  cells: Uint8Array;
  sizes: Uint32Array;
  firstId: number;
  leastRun: number;
}

class LinkLister implements Collecting<Extent> {
  readonly #kernels: Kernels;
  #batchStart = 0;

  constructor(readonly listing: Listing, kernel: KernelSetup, readonly file: AppendFile) {
    const list = new Uint8Array(kernel.memory.buffer, kernel.workspace + LIST_SLOTS);
    this.#kernels = loadKernels(kernel, {
      flushLinks: (bytes) => void file.append(list.subarray(0, bytes)),
    });
  }

  see(fragment: Fragment): void {
    const { cells, sizes, firstId, leastRun } = this.listing;
    const number = fragment.id - firstId + 1;
    let apart = fragment.kmers;
    this.#kernels.startLinks(number);
    for (let mate = 0; mate < 2; mate++) {
      const own = fragment.values(cells, mate).byteOffset;
      apart -= this.#kernels
        .listLinks(fragment.stripsAddress(mate), own, fragment.kmersOf(mate), leastRun);
    }
    setValue(sizes, number, apart);
  }

  endBatch(): Extent {
    this.#kernels.finishLinks();
    const links = this.file.since(this.#batchStart);
    this.#batchStart = this.file.size;
    return links;
  }
}

export const listLinks: (listing: Listing) => Collector<Extent> = defineCollector(
  "islands: links",
  (listing: Listing, kernel, file) => new LinkLister(listing, kernel, file),
);
