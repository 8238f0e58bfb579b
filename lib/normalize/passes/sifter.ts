// Asks about the k-mers of fragments from the partitions' side. On deep data that takes a fraction
// of the time of a pass over the reads, but it cannot tell where in a fragment a k-mer is.
import { countPartitions } from "../../../partition/count.ts";
import type { FragmentSet } from "../../../partition/records.ts";
import { type Sieve, siftingBytes, siftPartitions } from "../../../partition/sift.ts";
import type { IndexContents } from "../../index/file.ts";
import { EMPTY_SUMMARY } from "../../kmer/layout.ts";
import type { Corpus } from "./corpus.ts";
import type { Mark } from "./marks.ts";

/** The new marks of the fragments that a sieve catches, and of the others. The default is none. */
export interface Sorting {
  caught?: Mark;
  others?: Mark;
}

function setBytes(fragments: number): number {
  return 4 * Math.ceil(fragments / 32);
}

export class Sifter {
  /** The corpus must have its records, and `index` the k-mers of every fragment that is asked about. */
  constructor(readonly corpus: Corpus, readonly index: IndexContents) {}

  /** Whether there is ample room to sift, and for so many bytes for each fragment. */
  hasRoom(bytesEach: number): boolean {
    const { run, totals: { fragments } } = this.corpus;
    const bytes = siftingBytes(run, this.index) + setBytes(fragments) + bytesEach * fragments;
    return 2 * bytes <= run.heap.available;
  }

  #setOf(scope: DisposableStack, over: Mark[]): FragmentSet {
    const { run: { heap }, verdicts: { marks } } = this.corpus;
    const { address, bytes } = scope.use(
      heap.allocate(setBytes(marks.length), "a bit for each fragment"),
    );
    const bits = heap.bytes.subarray(address, address + bytes).fill(0);
    for (let id = 0; id < marks.length; id++) {
      bits[id >>> 3] |= Number(over.includes(marks[id])) << (id & 7);
    }
    return address;
  }

  async sift(over: Mark[], sieve: Sieve, { caught, others }: Sorting): Promise<void> {
    using scope = new DisposableStack();
    const { run, records, verdicts: { marks } } = this.corpus;
    const set = this.#setOf(scope, over);
    await siftPartitions(run, records!, this.index, set, sieve);
    const bits = run.heap.bytes.subarray(set);
    for (let id = 0; id < marks.length; id++) {
      if (over.includes(marks[id])) {
        marks[id] = (bits[id >>> 3] >> (id & 7) & 1 ? others : caught) ?? marks[id];
      }
    }
  }

  /** For each fragment, a summary of its cells, as kmer/layout.ts draws it. It lives as long as `scope`. */
  async summarize(scope: DisposableStack, over: Mark[]): Promise<Uint32Array> {
    const { run: { heap }, totals: { fragments } } = this.corpus;
    const { address } = scope.use(heap.allocate(4 * fragments, "a summary of each fragment"));
    const summaries = new Uint32Array(heap.memory.buffer, address, fragments).fill(EMPTY_SUMMARY);
    await this.sift(over, { summaries: address }, {});
    return summaries;
  }

  /** An index in scratch of only these fragments' k-mers. Other copies become their supply. */
  async indexOf(over: Mark[]): Promise<IndexContents> {
    using scope = new DisposableStack();
    const { corpus: { run, shape, records }, index } = this;
    const { spectrum, parts } = await countPartitions(run, records!, {
      shape,
      partitions: index.partitions,
      buildsIndex: true,
      dumps: false,
      narrows: { among: this.#setOf(scope, over), parts: index.parts },
    });
    return { ...index, spectrum, parts };
  }
}
