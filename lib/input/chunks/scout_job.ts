// Any thread finds the checkpoints in a span of a gzip file, without knowing the text before it.
//
// It inflates the span twice, after two made-up windows that differ in every byte. A byte of text that is the same
// both times is known. Any other was copied from the window, and its two values tell from where.
import { Recycler } from "../../runtime/memory/recycler.ts";
import { defineJob } from "../../runtime/threads/jobs.ts";
import { BlockFinder, type BlockStart, MOST_SEARCHED_BYTES } from "../compression/block_start.ts";
import {
  type Checkpoint,
  type Inflated,
  slideWindow,
  SPACING_SHARE,
  WINDOW_BYTES,
  type Witness,
} from "../compression/checkpoints.ts";
import { decoderContext } from "../compression/decoder.ts";
import { decode } from "../compression/gzip.ts";
import { type ByteSource, Feed, feedBuffer } from "../files/feed.ts";
import { StoredBytes } from "../files/stored_bytes.ts";

/** It runs from the first block at or after one offset, up to the first at or after the other. */
export interface ScoutTask {
  path: string;
  from: number;
  /** Left out for the file's end. */
  to: number | undefined;
  chunkBytes: number;
  /** For each checkpoint, it gets the two windows. */
  address: number;
}

/** In the member in which the span starts, its bytes count from there. */
export interface Scouted extends Checkpoint {
  isInFirstMember: boolean;
  /** At a member's end: its length, as the trailer has it. */
  length: number | undefined;
}

/** In one span. That allows for a file that is compressed about twelvefold. */
export const MOST_SCOUTED = 40;

const TURNS = [0, 1];

/** One for each turn. */
function madeUpWindows(): Uint8Array[] {
  return TURNS.map((turn) =>
    Uint8Array.from({ length: WINDOW_BYTES }, (_, at) => at ^ turn * ((at >> 8) + 1))
  );
}

export function windowsAt(heap: Uint8Array, address: number, number: number): Uint8Array[] {
  return TURNS.map((turn) =>
    heap.subarray(address + (2 * number + turn) * WINDOW_BYTES).subarray(0, WINDOW_BYTES)
  );
}

/** Fills a checkpoint's window from its two made-up ones, and the true one `before` the span. */
export function resolveWindow(
  [first, second]: Uint8Array[],
  before: Uint8Array,
  into: Uint8Array,
): void {
  for (let at = 0; at < WINDOW_BYTES; at++) {
    const differs = first[at] ^ second[at];
    into[at] = differs ? before[differs - 1 << 8 | first[at]] : first[at];
  }
}

/** For one turn over a span. */
class Scout implements Witness {
  readonly found: Scouted[] = [];
  /** Undefined while it is under way. */
  hasSucceeded: boolean | undefined;
  readonly #window: Uint8Array;
  #lastBytes = 0;

  /** The decoder's offsets count from `first`. `store` takes each checkpoint's window. */
  constructor(
    readonly span: { first: number; end: BlockStart | undefined; spacing: number },
    window: Uint8Array,
    readonly startAt: (offset: number) => BlockStart | undefined,
    readonly store: (number: number, window: Uint8Array) => void,
  ) {
    this.#window = window.slice();
  }

  bytesUntilDue(): number {
    return 0;
  }

  see(text: Uint8Array): void {
    slideWindow(this.#window, text);
  }

  /** Nothing if no checkpoint is due there, or if the next block cannot be told. */
  #placeAt(offset: number, bytes: number, isEdgeOfMember: boolean): BlockStart | undefined {
    const { end, spacing } = this.span;
    if (offset === end?.offset) return end;
    if (isEdgeOfMember) return { offset, usedBits: 8 };
    if (bytes - this.#lastBytes >= spacing) return this.startAt(offset);
  }

  reach(offset: number, { bytes, crc }: Inflated, trailer?: Inflated): void {
    if (this.hasSucceeded !== undefined) return;
    const { first, end } = this.span;
    offset += first;
    const startsMember = crc === 0 && !bytes;
    const place = this.#placeAt(offset, bytes, startsMember || trailer !== undefined);
    if ((end && offset > end.offset) || this.found.length === MOST_SCOUTED) {
      this.hasSucceeded = false;
    } else if (place) {
      this.store(this.found.length, this.#window);
      const known = { bytes, crc: trailer?.crc ?? crc, length: trailer?.bytes };
      this.found.push({ ...place, ...known, isInFirstMember: isNaN(crc) });
      this.#lastBytes = bytes;
      if (place === end) this.hasSucceeded = true;
    }
  }
}

/** No piece ends after just so many bytes, since the decoder overlooks a block's end where its input ends too. */
function readPast(stored: StoredBytes, bytes: number): ByteSource {
  return (into) =>
    stored.read(stored.seen.bytes + into.length === bytes ? into.subarray(0, -1) : into);
}

function blockFinder(): BlockFinder {
  return new BlockFinder();
}

/** Returns nothing if the span's ends are not found, or if it has too many checkpoints. */
async function scout(
  { path, from, to, chunkBytes, address }: ScoutTask,
  heap: Uint8Array,
  recycler: Recycler,
): Promise<Scouted[] | undefined> {
  using borrowed = new DisposableStack();
  using file = Deno.openSync(path);
  const finder = recycler.lend(blockFinder, borrowed);
  const [start, end] = [from, to].map((offset) =>
    offset ? finder.find(file, offset, Math.min(chunkBytes, MOST_SEARCHED_BYTES)) : undefined
  );
  if ((from && !start) || (to && !end)) return undefined;
  const span = { first: start ? start.offset - 1 : 0, end, spacing: SPACING_SHARE * chunkBytes };
  const text = recycler.lend(feedBuffer, borrowed);
  let found: Scouted[] = [];
  for (const [turn, window] of recycler.lend(madeUpWindows, borrowed).entries()) {
    using stored = new StoredBytes(path, span.first);
    const witness = new Scout(
      span,
      window,
      (offset) => finder.find(file, offset, 1),
      (number, own) => windowsAt(heap, address, number)[turn].set(own),
    );
    const context = decoderContext(recycler, borrowed, () => {});
    const resume = start && { window, usedBits: start.usedBits };
    const source = readPast(stored, (end?.offset ?? Infinity) - span.first);
    const feed = new Feed(source, context.borrow(feedBuffer));
    const read = decode(feed, { ...context, witness, resume });
    while (witness.hasSucceeded === undefined && await read(text));
    if (!(witness.hasSucceeded ?? !end)) return undefined;
    found = witness.found;
  }
  return found;
}

export const scoutJob = defineJob("scout", (memory: WebAssembly.Memory, resources) => {
  const recycler = resources.use(new Recycler());
  const heap = new Uint8Array(memory.buffer);
  return {
    // The stream that then takes over finds any fault again, and words it.
    run: (task: ScoutTask) => scout(task, heap, recycler).catch(() => undefined),
  };
});
