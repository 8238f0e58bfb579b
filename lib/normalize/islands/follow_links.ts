// Unites the fragments that link by the same k-mer. The first to reach a k-mer claims it, and counts it towards
// its size. Each later one joins that fragment's island, so it does not matter which was first.
//
// A table has room for four claims on each 32 slots, in one cache line. A claim is the bits of some k-mers, and
// then their fragment. What finds no room is put off to another round, with an empty table.
import { type KernelSetup, kernelSetup } from "../../kmer/kernels.ts";
import { LINK_BYTES } from "../../kmer/layout.ts";
import { AppendFile, type Extent, ExtentReader } from "../../runtime/files/extents.ts";
import { bytesOf, type Span } from "../../runtime/memory/arrays.ts";
import { countBits, WORD_BITS, wordOf } from "../../runtime/memory/bits.ts";
import { inWindow, setValue, valueAt, windowAt } from "../../runtime/memory/far_index.ts";
import { inOrder, inTasks } from "../../runtime/threads/in_order.ts";
import { defineJob } from "../../runtime/threads/jobs.ts";
import { clear, sweep } from "../../runtime/threads/sweep.ts";
import type { Corpus } from "../passes/corpus.ts";
import { CounterAccess } from "../passes/counter_access.ts";
import { StripList } from "../passes/strips.ts";
import { type Forest, unite } from "./forest.ts";

interface Round extends Forest {
  table: Int32Array;
  firstWord: number;
  kernel: KernelSetup;
  /** For the links that are put off. */
  path: string;
}

/** A link's word has a 32-bit number. */
export const MOST_SLOTS: number = 2 ** 32 * WORD_BITS;

const CLAIMS_PER_WORD = 4;
const ROW_LENGTH = 2 * CLAIMS_PER_WORD;
const BATCHES_PER_TASK = 8;
const LINKS_PER_READ = 8192;
/** Their rows must stay in the cache from one loop to the next. */
const LINKS_AT_A_TIME = 256;

class LinkFollower {
  /** Two numbers for each link, as lib/kmer/layout.ts has them. */
  readonly links = new Int32Array(2 * LINKS_PER_READ);
  /** The same, and they may need one more for their fragment. */
  readonly #putOff = new Int32Array(2 * LINKS_PER_READ + 2);
  #putOffEnd = 0;
  /** Pairs of fragments that are to be united. */
  readonly #pairs = new Uint32Array(2 * CLAIMS_PER_WORD * LINKS_AT_A_TIME);
  /** Whose links these are, the last that it has met, and the last that had a link put off. */
  #fragment = 0;
  #met = 0;
  #waiting = 0;

  /** `list` is only there to fetch with. */
  constructor(readonly round: Round, readonly list: StripList) {}

  /** For so many `links`. Returns those that it puts off. */
  follow(count: number): Int32Array {
    this.#putOffEnd = this.#waiting = 0;
    for (let from = 0; from < count; from += LINKS_AT_A_TIME) {
      const to = Math.min(count, from + LINKS_AT_A_TIME);
      this.#fetchRows(from, to);
      this.#unitePairs(this.#claimEach(from, to));
    }
    return this.#putOff.subarray(0, this.#putOffEnd);
  }

  /** Lists where each link's row starts, and brings it into the cache. */
  #fetchRows(from: number, to: number): void {
    const { links, list: { slots: starts }, round: { table, firstWord } } = this;
    for (let link = from; link < to; link++) {
      const isLink = Number(links[2 * link + 1] !== 0);
      starts[link - from] = isLink * ((links[2 * link] >>> 0) - firstWord) * ROW_LENGTH;
    }
    this.list.fetch(table, 0, to - from);
  }

  /** Returns how many pairs it lists. */
  #claimEach(from: number, to: number): number {
    const { links, list: { slots: starts }, round: { table, sizes } } = this;
    let pairs = 0;
    for (let link = from; link < to; link++) {
      let kmers = links[2 * link + 1];
      if (!kmers) {
        this.#met = this.#fragment = links[2 * link];
        continue;
      }
      const fragment = this.#fragment;
      const rows = windowAt(table, starts[link - from]);
      const row = inWindow(starts[link - from]);
      for (let at = row; kmers && at < row + ROW_LENGTH; at += 2) {
        const claimed = rows[at] || Atomics.compareExchange(rows, at, 0, kmers);
        if (!claimed) {
          rows[at + 1] = fragment;
          setValue(sizes, fragment >>> 0, valueAt(sizes, fragment >>> 0) + countBits(kmers));
          kmers = 0;
          break;
        }
        let other = rows[at + 1];
        // Another thread may be just about to write it.
        while (!other) other = Atomics.load(rows, at + 1);
        const meets = Number((claimed & kmers) !== 0) & Number(other !== this.#met);
        this.#pairs[2 * pairs] = other;
        this.#pairs[2 * pairs + 1] = fragment;
        pairs += meets;
        this.#met ^= (this.#met ^ other) & -meets;
        kmers &= ~claimed;
      }
      if (kmers) this.#wait(links[2 * link], kmers);
    }
    return pairs;
  }

  #wait(word: number, kmers: number): void {
    if (this.#waiting !== this.#fragment) {
      this.#putOff[this.#putOffEnd++] = this.#waiting = this.#fragment;
      this.#putOff[this.#putOffEnd++] = 0;
    }
    this.#putOff[this.#putOffEnd++] = word;
    this.#putOff[this.#putOffEnd++] = kmers;
  }

  #unitePairs(count: number): void {
    const [pairs, { list, round: { parents } }] = [this.#pairs, this];
    for (let at = 0; at < count; at++) list.slots[at] = pairs[2 * at];
    list.fetch(parents, 0, count);
    for (let at = 0; at < count; at++) unite(parents, pairs[2 * at], pairs[2 * at + 1]);
  }
}

/** One thread gets all links of a fragment. */
const followJob = defineJob("islands: follow", (round: Round, resources) => {
  const reader = resources.use(new ExtentReader());
  const file = resources.use(new AppendFile(round.path));
  const follower = new LinkFollower(
    round,
    new StripList(new CounterAccess(round.kernel), round.kernel),
  );
  return {
    run(batches: Extent[]): Extent[] {
      return batches.map((batch) => {
        const offset = file.size;
        for (const { length } of reader.pieces(batch, bytesOf(follower.links))) {
          file.append(bytesOf(follower.follow(length / LINK_BYTES)));
        }
        return file.since(offset);
      });
    },
  };
});

/** `links` has each batch's, and they leave scratch. The table takes the place of `room`, which has a byte for each slot. */
export async function followLinks(
  { run, shape }: Corpus,
  links: Extent[],
  slots: Span,
  room: Uint8Array,
  forest: Forest,
): Promise<void> {
  const firstWord = wordOf(slots.from);
  const length = Math.ceil((slots.to - slots.from) / WORD_BITS) * ROW_LENGTH;
  const table = new Int32Array(room.buffer, room.byteOffset + slots.from, length);
  while (links.some(({ bytes }) => bytes)) {
    await sweep(run, { from: 0, to: length }, clear(table));
    const tasks = inTasks(run, links.filter(({ bytes }) => bytes), BATCHES_PER_TASK);
    const report = run.begin("link", tasks.length);
    using scope = new DisposableStack();
    const setup = (): Round => ({
      ...forest,
      table,
      firstWord,
      kernel: kernelSetup(run.heap, scope, shape),
      path: run.scratch.newPath("link"),
    });
    const job = run.pool.open(followJob, setup, tasks.length);
    const putOff: Extent[][] = [];
    for await (const own of inOrder(run, tasks, job.run)) report(putOff.push(own));
    await job.finish();
    run.scratch.remove(links);
    links = putOff.flat();
  }
  run.scratch.remove(links);
}
