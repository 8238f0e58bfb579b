// What the decoders have in common.
import type { Recycler } from "../../runtime/memory/recycler.ts";
import type { ByteSource, Feed } from "../files/feed.ts";
import type { Witness } from "./checkpoints.ts";

export interface DecoderContext {
  /** Lends what `make` makes until the file is closed. An earlier file may have used it. */
  borrow<T extends object>(make: () => T): T;
  /** Declares the most memory that the decoder needs. Throws if that is too much. */
  reserve(bytes: number): void;
  /** For the gzip decoder, if checkpoints are wanted. */
  witness?: Witness;
  /** Has the gzip decoder start inside a member, after the feed's first byte. */
  resume?: { window: Uint8Array; usedBits: number };
}

/** What it lends goes back when `resources` are released. */
export function decoderContext(
  recycler: Recycler,
  resources: DisposableStack,
  reserve: DecoderContext["reserve"],
): DecoderContext {
  return { borrow: (make) => recycler.lend(make, resources), reserve };
}

export type Decoder = (feed: Feed, context: DecoderContext) => ByteSource;

/** A fault in the compressed data itself, as opposed to one in reading it. */
export class Damage extends Error {}

export function cutShort(format: string): Damage {
  return new Damage(`the ${format} data is cut short; was the download or copy complete?`);
}

export function damaged(format: string, detail: unknown): Damage {
  return new Damage(`the ${format} data is damaged (${(detail as Error)?.message ?? detail})`);
}

/** Takes exactly `count` bytes, which are valid until the feed is used again. */
export async function takeExactly(feed: Feed, count: number, format: string): Promise<Uint8Array> {
  if (!await feed.has(count)) throw cutShort(format);
  return feed.take(count);
}

/** Skips the zeros with which tapes and some tools pad. Returns whether anything follows. */
export async function skipPadding(feed: Feed): Promise<boolean> {
  while (await feed.has(1)) {
    const next = feed.ahead.findIndex((byte) => byte !== 0);
    feed.take(next < 0 ? Infinity : next);
    if (next >= 0) return true;
  }
  return false;
}
