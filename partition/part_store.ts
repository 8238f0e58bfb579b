// Gathers a counter's tables into parts, and stores those in scratch.
import { type CountsPart, storeCounts } from "../lib/index/counts.ts";
import type { ListedPart } from "../lib/index/part.ts";
import type { SpectrumBuilder } from "../lib/index/spectrum.ts";
import { appendChecked } from "../lib/runtime/files/checked.ts";
import type { AppendFile } from "../lib/runtime/files/extents.ts";
import type { PartitionReader } from "./reader.ts";

/** For one partition. */
export class PartStore {
  readonly #parts: (CountsPart | ListedPart)[] = [];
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
  ) {}

  addTable(kmers: number): void {
    const { kernels, addresses: { cells, large, tigs }, setup } = this.reader;
    const { partKmers } = setup.sizes;
    for (let first = 0, end; first < kmers; first = end) {
      end = Math.min(kmers, first + partKmers - this.#kmers);
      if (!this.#kmers) kernels.startTigs(tigs);
      if (this.listsKmers) kernels.listTigs(first, end);
      this.#large += kernels.takeCounts(cells + this.#kmers, large + this.#large * 8, first, end);
      if ((this.#kmers += end - first) === partKmers) this.#store();
    }
  }

  #store(): void {
    const { kernels, buffer, addresses } = this.reader;
    const cells = new Uint8Array(buffer, addresses.cells, this.#kmers);
    const large = new Float64Array(buffer, addresses.large, this.#large);
    this.spectrum.addCounts({ cells, large });
    const part = storeCounts(this.file, this.partition, { cells, large });
    this.#kmers = this.#large = 0;
    if (!this.listsKmers) return void this.#parts.push(part);
    const tigs = new Uint8Array(buffer, addresses.tigs, kernels.tigBytes.value);
    const tigsChecksum = appendChecked(this.file, tigs).checksum;
    this.#parts.push({ ...part, tigBytes: tigs.length, tigsChecksum });
  }

  finish(): CountsPart[] {
    if (this.#kmers) this.#store();
    return this.#parts;
  }
}
