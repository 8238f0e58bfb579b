// Tells fragments about their k-mers, from the records of one partition. Each distinct super-k-mer
// is looked up once; the merger holds its number in place of its copies.
import { FRAGMENT_ID_BYTES, SUMMARY_LEAST_SHIFT, SUMMARY_ONES_SHIFT } from "../layout.ts";
import { addRun, finishBlocks, pieceAt, pieceCount, startBlocks } from "./block.ts";
import { wordOf } from "./groups.ts";
import { lookUpWholeBlock } from "./lookup.ts";
import { COPIES, emptyMerger, isMergerFull, mergedEntry } from "./merge.ts";
import { superKmerBytes } from "./scatter.ts";
import { keepLoads, MAX_SIFTED, SIFTED, SIFTED_SLOTS, SUMMARIES, workspace } from "./settings.ts";

const BYTE: u32 = 255;

/** A record whose super-k-mer may not have been looked up yet. */
@unmanaged
export class Sifted {
  summary: usize;
  id: u32;
}

const SIFTED_BYTES: u32 = offsetof<Sifted>();

/** A byte for each slot. */
let values: usize = 0;
/** A summary for each fragment, or else a set of fragments. */
let target: usize = 0;
let summarizes: bool = false;
let siftedEnd: usize = 0;
let superKmers: u32 = 0;

function summaryOf(highest: u32, least: u32, ones: u32): u32 {
  return highest | least << SUMMARY_LEAST_SHIFT |
    min<u32>(ones, u16.MAX_VALUE) << SUMMARY_ONES_SHIFT;
}

function joinSummaries(a: u32, b: u32): u32 {
  return summaryOf(
    max(a & BYTE, b & BYTE),
    min(a >> SUMMARY_LEAST_SHIFT & BYTE, b >> SUMMARY_LEAST_SHIFT & BYTE),
    (a >> SUMMARY_ONES_SHIFT) + (b >> SUMMARY_ONES_SHIFT),
  );
}

function summarizeBlock(): void {
  const bySlot = values;
  let slot = workspace + SIFTED_SLOTS;
  lookUpWholeBlock(slot);
  for (let index: u32 = 0; index < pieceCount; index++) {
    const piece = pieceAt(index);
    let highest: u32 = 0;
    let least = BYTE;
    let ones: u32 = 0;
    for (const end = slot + u32(piece.kmers) * 4; slot < end; slot += 4) {
      const value = u32(load<u8>(bySlot + load<u32>(slot)));
      const isOne = u32(value == 1);
      highest = max(highest, value);
      least = min(least, value | -isOne);
      ones += isOne;
    }
    store<u32>(piece.tag, summaryOf(highest, least, ones));
  }
}

function addToSummaries(first: usize, end: usize, summaries: usize): void {
  let sum: u32 = 0;
  for (let at = first; at < end; at += SIFTED_BYTES) {
    sum += load<u32>(summaries + changetype<Sifted>(at).id * 4);
  }
  keepLoads(sum);
  for (let at = first; at < end; at += SIFTED_BYTES) {
    const added = load<u32>(changetype<Sifted>(at).summary);
    const address = summaries + changetype<Sifted>(at).id * 4;
    // Other threads have other records of the same fragment.
    while (true) {
      const before = load<u32>(address);
      const after = joinSummaries(before, added);
      if (after == before || atomic.cmpxchg<u32>(address, before, after) == before) break;
    }
  }
}

function removeCaught(first: usize, end: usize, fragments: usize): void {
  for (let at = first; at < end; at += SIFTED_BYTES) {
    const sifted = changetype<Sifted>(at);
    if (load<u8>(sifted.summary)) atomic.and<u32>(wordOf(fragments, sifted.id), ~(1 << sifted.id));
  }
}

/**
 * The records' partition must be the open index. Unless it `isSummary`, a fragment leaves the target
 * set if one of its k-mers has a value above 0.
 */
export function startSifting(valuesAddress: usize, targetAddress: usize, isSummary: bool): void {
  values = valuesAddress;
  target = targetAddress;
  summarizes = isSummary;
  siftedEnd = workspace + SIFTED;
  startBlocks(summarizeBlock);
}

export function finishSifting(): void {
  finishBlocks();
  if (summarizes) addToSummaries(workspace + SIFTED, siftedEnd, target);
  else removeCaught(workspace + SIFTED, siftedEnd, target);
  emptyMerger();
  siftedEnd = workspace + SIFTED;
  superKmers = 0;
}

export function siftRecords(from: usize, end: usize): void {
  const summaries = workspace + SUMMARIES;
  const listEnd = workspace + SIFTED + MAX_SIFTED * SIFTED_BYTES;
  while (from < end) {
    let next = siftedEnd;
    let limit = listEnd;
    for (; from < end && next < limit; next += SIFTED_BYTES) {
      const id = load<u32>(from);
      const record = from + FRAGMENT_ID_BYTES;
      const kmers = u32(load<u8>(record));
      from = record + superKmerBytes(kmers);
      const entry = inline.always(mergedEntry(record));
      let number = u32(load<u16>(entry, COPIES));
      if (!number) {
        store<u16>(entry, number = ++superKmers, COPIES);
        addRun(record + 1, 0, kmers, u32(summaries + number * 4));
        if (isMergerFull()) limit = next;
      }
      changetype<Sifted>(next).id = id;
      changetype<Sifted>(next).summary = summaries + number * 4;
    }
    siftedEnd = next;
    if (next >= limit) finishSifting();
  }
}
