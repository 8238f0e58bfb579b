// K-mers to slots, through a loaded index: for a batch of reads, or for some stretches of bases.
import {
  ABSENT,
  ASKED_SLOTS,
  ASKED_STRETCHES,
  BASES_PER_WORD,
  STRIP_BYTES,
  STRIP_FALLS,
  STRIP_SLOT_SHIFT,
  WHOLE_READ,
} from "../../layout.ts";
import { enterBank } from "../host.ts";
import { BANK_CUTS, CUTS, FOUND, k, MMER_HASHES, workspace } from "../settings.ts";
import {
  addRun,
  finishBlocks,
  mirror,
  pieceAt,
  pieceCount,
  startBlocks,
} from "../superkmer/block.ts";
import { type Cut, CUT_BYTES, cutBlock, routeAt } from "../superkmer/minimizers.ts";
import {
  addRead,
  copyWithStrips,
  countKmers,
  cursor,
  followingIn,
  stripAt,
} from "../text/packed.ts";
import { cacheSize, recallCuts, rememberCuts } from "./cache.ts";
import { banks, partitionOf } from "./parts.ts";
import { NEXT_CUT, NOT_FOUND, probeCuts } from "./probe.ts";

/** Where the next result goes. */
let next: usize = 0;
let lacksKmers: bool = false;

/** An instance sees only one bank, so each gets a list of its own cuts. */
function probeBlock(): void {
  const base = workspace;
  let end = cutBlock(MMER_HASHES);
  if (cacheSize) end = recallCuts(end);
  for (let cut = end - CUT_BYTES; cut >= base + CUTS; cut -= CUT_BYTES) {
    const bank = banks > 1 ? partitionOf(routeAt(changetype<Cut>(cut).position)).bank : 0;
    store<usize>(cut, load<usize>(base + bank * 4, BANK_CUTS), NEXT_CUT);
    store<usize>(base + bank * 4, cut, BANK_CUTS);
  }
  for (let bank: u32 = 0; bank < banks; bank++) {
    const firstCut = load<usize>(base + bank * 4, BANK_CUTS);
    store<usize>(base + bank * 4, 0, BANK_CUTS);
    if (!firstCut) continue;
    if (bank) enterBank(bank, firstCut, mirror);
    else probeCuts(firstCut, mirror);
  }
  if (cacheSize) rememberCuts(end);
}

function start(to: usize, consume: () => void): void {
  for (let bank: u32 = 0; bank < banks; bank++) store<usize>(workspace + bank * 4, 0, BANK_CUTS);
  next = to;
  startBlocks(consume);
}

function foundAt(position: u32): u64 {
  return load<u64>(workspace + position * 8, FOUND);
}

function blockToStrips(): void {
  probeBlock();
  let to = next;
  let all: u64 = 0;
  for (let index: u32 = 0; index < pieceCount; index++) {
    let position = u32(pieceAt(index).position);
    for (const end = position + pieceAt(index).kmers; position < end; to += STRIP_BYTES) {
      const strip = foundAt(position);
      store<u64>(to, strip);
      all |= strip;
      position += followingIn(strip) + 1;
    }
  }
  next = to;
  // No strip but NOT_FOUND has its top bit set.
  if (i64(all) < 0) lacksKmers = true;
}

/**
 * Copies a batch with its strips, for which `strips` must have room. Returns the bytes written, or 0 if the
 * index lacks a k-mer.
 */
export function lookUpBatch(output: usize, packed: usize, bytes: u32, strips: usize): u32 {
  lacksKmers = false;
  start(strips, blockToStrips);
  for (let read = packed; read < packed + bytes; read = cursor) addRead(read, WHOLE_READ);
  finishBlocks();
  if (lacksKmers) return 0;
  let to = output;
  for (let read = packed; read < packed + bytes; read = cursor) {
    const first = strips;
    for (let kmers = countKmers(read, WHOLE_READ); kmers; strips += STRIP_BYTES) {
      kmers -= followingIn(stripAt(strips)) + 1;
    }
    to = copyWithStrips(to, read, first, u32(strips - first) / STRIP_BYTES);
  }
  return u32(to - output);
}

function blockToSlots(): void {
  probeBlock();
  let to = next;
  for (let index: u32 = 0; index < pieceCount; index++) {
    let position = u32(pieceAt(index).position);
    for (const end = position + pieceAt(index).kmers; position < end;) {
      const strip = foundAt(position);
      const following = followingIn(strip);
      const lowest = strip == NOT_FOUND ? i64(ABSENT) : i64(strip >> STRIP_SLOT_SHIFT);
      for (let kmer: u32 = 0; kmer <= following; kmer++, to += 8) {
        store<f64>(to, f64(lowest + select(following - kmer, kmer, u32(strip) & STRIP_FALLS)));
      }
      position += following + 1;
    }
  }
  next = to;
}

/**
 * ASKED_STRETCHES has so many words. A stretch is one word of how many k-mers it has, and then its bases.
 * ASKED_SLOTS gets each k-mer's slot as a double, or ABSENT.
 */
export function lookUpAsked(words: u32): void {
  start(workspace + ASKED_SLOTS, blockToSlots);
  for (let at = workspace + ASKED_STRETCHES, end = at + words * 4; at < end;) {
    const kmers = load<u32>(at);
    addRun(at + 4, 0, kmers, 0);
    at += 4 + (kmers + k - 1 + BASES_PER_WORD - 1) / BASES_PER_WORD * 4;
  }
  finishBlocks();
}
