// Asks about the k-mers of fragments from the partitions' side. On deep data that takes a fraction
// of the time of a pass over the reads, but it cannot tell where in a fragment a k-mer is.
import { countPartitions } from "../../../partition/count.ts";
import { type FragmentSet, fragmentSetBytes } from "../../../partition/records.ts";
import { recountPartitions } from "../../../partition/recount.ts";
import { type Sieve, siftingBytes, siftPartitions } from "../../../partition/sift.ts";
import type { IndexContents } from "../../index/file.ts";
import { EMPTY_SUMMARY } from "../../kmer/layout.ts";
import type { Corpus, InputBatch } from "./corpus.ts";
import { type Mark, MARKS, markTable } from "./marks.ts";

/** The new marks of the fragments that a sieve catches, and of the others. The default is none. */
export interface Sorting {
  caught?: Mark;
  others?: Mark;
}

function addChosen(
  bits: Uint8Array,
  batch: InputBatch,
  marks: Uint8Array,
  isChosen: Uint8Array,
): void {
  const end = batch.firstId + batch.fragments;
  for (let id = batch.firstId, bit = batch.firstInRecords; id < end; id++, bit++) {
    bits[bit >>> 3] |= isChosen[marks[id]] << (bit & 7);
  }
}

/** `newMarks` has two for each mark: for a bit of 0, and of 1. */
function markByBits(
  bits: Uint8Array,
  batch: InputBatch,
  marks: Uint8Array,
  newMarks: Uint8Array,
): void {
  const end = batch.firstId + batch.fragments;
  for (let id = batch.firstId, bit = batch.firstInRecords; id < end; id++, bit++) {
    marks[id] = newMarks[2 * marks[id] + (bits[bit >>> 3] >> (bit & 7) & 1)];
  }
}

export class Sifter {
  /** The corpus must have its records, and `index` the k-mers of every fragment that is asked about. */
  constructor(readonly corpus: Corpus, readonly index: IndexContents) {}

  /** Whether there is ample room to sift, and for so many bytes for each fragment. */
  hasRoom(bytesEach: number): boolean {
    const { run, totals: { fragments } } = this.corpus;
    const bytes = siftingBytes(run, this.index) + fragmentSetBytes(fragments) +
      bytesEach * fragments;
    return 2 * bytes <= run.heap.available;
  }

  /** Sets of fragments go by the numbers in the records. */
  #setOf(scope: DisposableStack, over: Mark[]): FragmentSet {
    const { run: { heap }, batches, verdicts: { marks } } = this.corpus;
    const { address, bytes } = scope.use(
      heap.allocate(fragmentSetBytes(marks.length), "a bit for each fragment"),
    );
    const bits = heap.bytes.subarray(address, address + bytes).fill(0);
    const isChosen = markTable(over);
    for (const batch of batches) addChosen(bits, batch, marks, isChosen);
    return address;
  }

  /** Applies what is known already of this sieve. Returns what is left of the index to sift. */
  #takeSifted(set: FragmentSet, sieve: Sieve): IndexContents {
    const { corpus: { run: { heap }, whole, sifted }, index } = this;
    const isKnown = sifted && index === whole && "wanted" in sieve &&
      sieve.wanted.every((value, cell) => value === sifted.wanted[cell]);
    if (!isKnown) return index;
    const bits = heap.bytes.subarray(set);
    sifted.uncaught.forEach((byte, at) => bits[at] &= byte);
    return {
      ...index,
      parts: index.parts.filter(({ partition }) => !sifted.partitions.has(partition)),
    };
  }

  async sift(over: Mark[], sieve: Sieve, { caught, others }: Sorting): Promise<void> {
    using scope = new DisposableStack();
    const { run, records, batches, verdicts: { marks } } = this.corpus;
    const set = this.#setOf(scope, over);
    await siftPartitions(run, records!, this.#takeSifted(set, sieve), set, sieve);
    const newMarks = Uint8Array.from({ length: 2 * MARKS }, (_, at) => {
      const mark = at >> 1;
      return over.includes(mark) ? (at & 1 ? others : caught) ?? mark : mark;
    });
    const bits = run.heap.bytes.subarray(set);
    for (const batch of batches) markByBits(bits, batch, marks, newMarks);
  }

  /** For each fragment, a summary of its cells, as kmer/layout.ts draws it. It lives as long as `scope`. */
  async summarize(scope: DisposableStack, over: Mark[]): Promise<Uint32Array> {
    using sifting = new DisposableStack();
    const { run: { heap }, batches, totals: { fragments } } = this.corpus;
    const allocate = (owner: DisposableStack): Uint32Array => {
      const { address } = owner.use(heap.allocate(4 * fragments, "a summary of each fragment"));
      return new Uint32Array(heap.memory.buffer, address, fragments);
    };
    const isInOrder = batches.every(({ firstId, firstInRecords }) => firstId === firstInRecords);
    const summaries = allocate(isInOrder ? scope : sifting).fill(EMPTY_SUMMARY);
    await this.sift(over, { summaries: summaries.byteOffset }, {});
    if (isInOrder) return summaries;
    const byId = allocate(scope);
    for (const { firstId, firstInRecords: first, fragments } of batches) {
      byId.set(summaries.subarray(first, first + fragments), firstId);
    }
    return byId;
  }

  /** Gives each slot of the index the number of its copies in these fragments. */
  async recount(over: Mark[], bySlot: Uint32Array): Promise<void> {
    using scope = new DisposableStack();
    const { run, records } = this.corpus;
    await recountPartitions(run, records!, this.index, this.#setOf(scope, over), bySlot);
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
