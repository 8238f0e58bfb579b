// Writes k-mers as tigs. A tig is a stretch of bases whose k-mers have slots that follow each other, so that
// each but the first takes only one base:
//
//   byte    its k-mers, less one
//   byte    in an index, the offset of its first k-mer, as index/keys.ts has it
//   u24     its first slot, within its part
//   bytes   its bases, four to a byte
import { TIG_HEAD_BYTES } from "../layout.ts";
import { k } from "./settings.ts";
import { packedBytes } from "./text/packed.ts";

export const TIG_OFFSET_SHIFT: u32 = 8;
export const TIG_SLOT_SHIFT: u64 = 16;
export const TIG_SLOT_MASK: u32 = 0xffffff;

let list: usize = 0;
/** The k-mers and the bytes of the list so far. */
export let tigSlots: u32 = 0;
export let tigBytes: u32 = 0;

export function startTigs(address: usize): void {
  list = address;
  tigSlots = tigBytes = 0;
}

/** Takes its first k-mer and its last. It has at most k of them, so those two have all its bases. */
export function addTig(
  kmers: u32,
  offset: u32,
  low: u64,
  high: u64,
  lastLow: u64,
  lastHigh: u64,
): void {
  const tig = list + tigBytes;
  store<u64>(tig, u64(tigSlots) << TIG_SLOT_SHIFT | offset << TIG_OFFSET_SHIFT | kmers - 1);
  store<u64>(tig, low, TIG_HEAD_BYTES);
  if (WIDE) store<u64>(tig, high, TIG_HEAD_BYTES + 8);
  const last = tig + TIG_HEAD_BYTES + (kmers - 1 >> 2);
  const shift = u64((kmers - 1 & 3) * 2);
  store<u64>(last, lastLow << shift | load<u8>(last));
  if (WIDE) store<u64>(last, lastHigh << shift | lastLow >> 1 >> 63 - shift, 8);
  if (WIDE) store<u8>(last, lastHigh >> 1 >> 63 - shift, 16);
  tigSlots += kmers;
  tigBytes += TIG_HEAD_BYTES + packedBytes(kmers + k - 1);
}
