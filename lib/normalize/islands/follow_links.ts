// Unites the fragments that link by one k-mer. The first to reach a k-mer becomes its owner, and counts it
// towards its size. Each later one joins the owner's island, so it does not matter which was first.
import { LINK_BYTES, LINK_SHIFT, STRIP_KMERS } from "../../kmer/layout.ts";
import { type Extent, ExtentReader } from "../../runtime/files/extents.ts";
import { bytesOf, type Span } from "../../runtime/memory/arrays.ts";
import { inWindow, setValue, valueAt, windowAt } from "../../runtime/memory/far_index.ts";
import type { Engine } from "../../runtime/run.ts";
import { inOrder, inTasks } from "../../runtime/threads/in_order.ts";
import { defineJob } from "../../runtime/threads/jobs.ts";
import { clear, sweep } from "../../runtime/threads/sweep.ts";
import { type Forest, unite } from "./forest.ts";

/** One round, for the slots from `first` on that `owners` has room for. */
interface Round extends Forest {
  owners: Uint32Array;
  first: number;
}

const BATCHES_PER_TASK = 8;
const LINKS_AT_A_TIME = 4096;
/** In a link's high word. */
const KMERS_SHIFT = LINK_SHIFT - 32;
const HIGH_SLOT_BITS = (1 << KMERS_SHIFT) - 1;

class LinkFollower {
  readonly words = new Uint32Array(LINKS_AT_A_TIME * LINK_BYTES / 4);
  // Of the links in this round: where each starts in `owners`, a bit for each of its k-mers, and its fragment.
  readonly #starts = new Float64Array(LINKS_AT_A_TIME);
  readonly #kmers = new Int32Array(LINKS_AT_A_TIME);
  readonly #fragments = new Uint32Array(LINKS_AT_A_TIME);
  readonly #touched = new Uint32Array(LINKS_AT_A_TIME);
  #fragment = 0;

  constructor(readonly round: Round) {}

  /** For so many links at the start of `words`. */
  follow(links: number): void {
    const count = this.#choose(links);
    const { owners } = this.round;
    // In a loop of their own, the cache misses overlap.
    for (let at = 0; at < count; at++) this.#touched[at] = valueAt(owners, this.#starts[at]);
    this.#own(count);
  }

  #choose(links: number): number {
    const { words, round: { first, owners: { length } } } = this;
    let count = 0;
    for (let at = 0; at < 2 * links; at += 2) {
      let kmers = words[at + 1] >>> KMERS_SHIFT;
      if (!kmers) {
        this.#fragment = words[at];
        continue;
      }
      let start = (words[at + 1] & HIGH_SLOT_BITS) * 2 ** 32 + words[at] - first;
      // A strip may lie across the border between two rounds.
      if (Number(start < 0) & Number(start > -STRIP_KMERS)) [kmers, start] = [kmers >> -start, 0];
      if (Number(start < length) & Number(start > length - STRIP_KMERS)) {
        kmers &= (1 << length - start) - 1;
      }
      this.#starts[count] = start;
      this.#kmers[count] = kmers;
      this.#fragments[count] = this.#fragment;
      count += Number(start >= 0) & Number(start < length);
    }
    return count;
  }

  #own(count: number): void {
    const { owners, parents, sizes } = this.round;
    for (let link = 0, fragment = 0, joined = 0; link < count; link++) {
      if (fragment !== this.#fragments[link]) joined = fragment = this.#fragments[link];
      const window = windowAt(owners, this.#starts[link]);
      const start = inWindow(this.#starts[link]);
      let owned = 0;
      for (let kmers = this.#kmers[link]; kmers; kmers &= kmers - 1) {
        const at = start + 31 - Math.clz32(kmers & -kmers);
        const owner = window[at] || Atomics.compareExchange(window, at, 0, fragment);
        if (!owner) owned++;
        else if (owner !== joined) unite(parents, joined = owner, fragment);
      }
      if (owned) setValue(sizes, fragment, valueAt(sizes, fragment) + owned);
    }
  }
}

const followJob = defineJob("islands: follow", (round: Round, resources) => {
  const reader = resources.use(new ExtentReader());
  const follower = new LinkFollower(round);
  return {
    run(batches: Extent[]): void {
      for (const batch of batches) {
        for (const { length } of reader.pieces(batch, bytesOf(follower.words))) {
          follower.follow(length / LINK_BYTES);
        }
      }
    },
  };
});

/**
 * `links` has each batch's. The owners take the place of `room`, which has a byte for each slot, so the slots
 * come in four rounds.
 */
export async function followLinks(
  run: Engine,
  links: Extent[],
  slots: Span,
  room: Uint8Array,
  forest: Forest,
): Promise<void> {
  const length = Math.ceil((slots.to - slots.from) / Uint32Array.BYTES_PER_ELEMENT);
  const owners = new Uint32Array(room.buffer, room.byteOffset + slots.from, length);
  const tasks = inTasks(run, links, BATCHES_PER_TASK);
  for (let first = slots.from; first < slots.to; first += length) {
    await sweep(run, { from: 0, to: length }, clear(owners));
    const report = run.begin("link", tasks.length);
    const job = run.pool.open(followJob, () => ({ ...forest, owners, first }), tasks.length);
    let done = 0;
    for await (const _ of inOrder(run, tasks, job.run)) report(++done);
    await job.finish();
  }
}
