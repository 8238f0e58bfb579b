// Gathers a counter's tables into parts, and stores those in scratch.
import { type CountsPart, storeCounts } from "../lib/index/counts.ts";
import type { ListedPart } from "../lib/index/part.ts";
import type { SpectrumBuilder } from "../lib/index/spectrum.ts";
import { appendChecked, type CheckedExtent } from "../lib/runtime/files/checked.ts";
import type { AppendFile } from "../lib/runtime/files/extents.ts";
import type { PartitionReader } from "./reader.ts";

/** For one partition. */
export class PartStore {
  readonly #parts: CountsPart[] = [];
  /** Each part's tigs. They are stored before its counts, which are known only when a table is done. */
  readonly #tigs: CheckedExtent[] = [];
  // The part that is being filled.
  #kmers = 0;
  #large = 0;

  /** The spectrum gets the counts as they are stored. */
  constructor(
    readonly reader: PartitionReader,
    readonly file: AppendFile,
    readonly partition: number,
    readonly spectrum: SpectrumBuilder,
    readonly listsKmers: boolean,
  ) {
    const { kernels, addresses, setup } = reader;
    kernels.openListing(listsKmers ? setup.sizes.partKmers : 0);
    kernels.startTigs(addresses.tigs);
  }

  flushTigs(): void {
    const { kernels, buffer, addresses: { tigs } } = this.reader;
    this.#tigs.push(appendChecked(this.file, new Uint8Array(buffer, tigs, kernels.tigBytes.value)));
    kernels.startTigs(tigs);
  }

  addTable(kmers: number): void {
    const { kernels, addresses: { cells, large }, setup } = this.reader;
    const { partKmers } = setup.sizes;
    for (let first = 0, end; first < kmers; first = end) {
      end = Math.min(kmers, first + partKmers - this.#kmers);
      this.#large += kernels.takeCounts(cells + this.#kmers, large + this.#large * 8, first, end);
      if ((this.#kmers += end - first) === partKmers) this.#flushCounts();
    }
  }

  #flushCounts(): void {
    const { buffer, addresses } = this.reader;
    const cells = new Uint8Array(buffer, addresses.cells, this.#kmers);
    const large = new Float64Array(buffer, addresses.large, this.#large);
    this.spectrum.addCounts({ cells, large });
    this.#parts.push(storeCounts(this.file, this.partition, { cells, large }));
    this.#kmers = this.#large = 0;
  }

  finish(): CountsPart[] | ListedPart[] {
    if (this.#kmers) this.#flushCounts();
    if (!this.listsKmers) return this.#parts;
    this.flushTigs();
    return this.#parts.map((part, at) => {
      const { offset, bytes, checksum } = this.#tigs[at];
      return { ...part, tigsOffset: offset, tigBytes: bytes, tigsChecksum: checksum };
    });
  }
}
