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

export const MAX_TIG_KMERS: u32 = 256;
export const TIG_OFFSET_SHIFT: u64 = 8;
export const TIG_SLOT_SHIFT: u64 = 16;
export const TIG_SLOT_MASK: u32 = 0xffffff;

let list: usize = 0;
/** The k-mers and the bytes of the list so far. */
export let tigSlots: u32 = 0;
export let tigBytes: u32 = 0;
/** The last tig, and its bases. */
let tig: usize = 0;
let bases: u32 = 0;

export function startTigs(address: usize): void {
  list = address;
  tigSlots = tigBytes = 0;
}

/** Starts a tig with this k-mer. */
export function addTig(low: u64, high: u64, offset: u32): void {
  tig = list + tigBytes;
  store<u64>(tig, u64(tigSlots++) << TIG_SLOT_SHIFT | u64(offset) << TIG_OFFSET_SHIFT);
  store<u64>(tig, low, TIG_HEAD_BYTES);
  if (WIDE) store<u64>(tig, high, TIG_HEAD_BYTES + 8);
  tigBytes += TIG_HEAD_BYTES + packedBytes(bases = k);
}

/** Adds the k-mer that this base ends to the last tig. */
export function extendTig(base: u32): void {
  const byte = tig + TIG_HEAD_BYTES + (bases >> 2);
  const shift = (bases & 3) * 2;
  store<u8>(byte, u32(load<u8>(byte)) & (1 << shift) - 1 | base << shift);
  store<u8>(tig, ++bases - k);
  tigBytes += u32(!shift);
  tigSlots++;
}
