// Remembers super-k-mers whose counters have all reached their final value. In deep data most soon
// have, and one look here then saves a lookup and a cache miss for each of their k-mers.
//
// All threads share the table. It forgets, but it is never wrong: a super-k-mer's first 32 bases
// are stored, and the rest of it, with its length, is added to its place.
//
//   | 14 bits: bases 32 to 38 | 4 bits: k-mers |
import { SETTLED_PLACE_BYTES } from "../layout.ts";
import { smallerStrand, wordAt } from "./block.ts";
import { commonLoad64, commonLoad8, commonStore64 } from "./far.ts";
import { MULTIPLIER_A, reduce } from "./hashes.ts";
import { keepSettled } from "./host.ts";
import { type Cut, CUT_BYTES } from "./minimizers.ts";
import {
  CANDIDATES,
  CUTS,
  FORWARD,
  k,
  keepLoads,
  lowBits,
  SETTLED_KEYS,
  workspace,
} from "./settings.ts";

const LENGTH_BITS: u32 = 4;
const MAX_KMERS: u32 = (1 << LENGTH_BITS) - 1;
const MAX_BASES: u32 = 39;

/** How the table would hold a cut. */
@unmanaged
export class Key {
  bases: u64;
  /** 0 if the cut cannot be stored. */
  place: usize;
}

const KEY_BYTES: u32 = offsetof<Key>();

/** 0 if there is none. Each place has two entries, the newer first. */
export let settledTable: usize = 0;
let homes: u32 = 0;

export function openSettled(table: usize, homeCount: u32): void {
  settledTable = table;
  homes = homeCount;
}

function keyOf(base: usize, cut: usize): Key {
  return changetype<Key>(base + SETTLED_KEYS + (cut - base - CUTS) * (KEY_BYTES / CUT_BYTES));
}

/** Prepares `isSettled` for each cut up to `end`. */
export function findKeys(end: usize): void {
  const base = workspace;
  for (let cut = base + CUTS; cut < end; cut += CUT_BYTES) {
    const kmers = u32(changetype<Cut>(cut).kmers);
    const first = smallerStrand(changetype<Cut>(cut).position, kmers);
    const length = kmers + k - 1;
    const low = wordAt(base + FORWARD, first);
    const high = wordAt(base + FORWARD, first + 16) & lowBits(2 * i32(length - 16));
    const bases = (low & 0xffffffff | high << 32) & lowBits(2 * length);
    const place = reduce(u32((bases * MULTIPLIER_A) >> 32), homes) +
      (u32(high >> 32) << LENGTH_BITS | kmers);
    // An entry of 0 is an empty one.
    const fits = i32(length <= MAX_BASES) & i32(kmers <= MAX_KMERS) & i32(bases != 0);
    keyOf(base, cut).bases = bases;
    keyOf(base, cut).place = select<usize>(settledTable + place * SETTLED_PLACE_BYTES, 0, fits);
  }
  let sum: u32 = 0;
  for (
    let at = base + SETTLED_KEYS, last = changetype<usize>(keyOf(base, end));
    at < last;
    at += KEY_BYTES
  ) {
    sum += commonLoad8(changetype<Key>(at).place);
  }
  keepLoads(sum);
}

export function isSettled(base: usize, cut: usize): u32 {
  const place = keyOf(base, cut).place;
  const bases = keyOf(base, cut).bases;
  return (u32(commonLoad64(place) == bases) | u32(commonLoad64(place + 8) == bases)) &
    u32(place != 0);
}

/** Lists a cut that was looked up, and whose slots are at this address. Returns the list's new end. */
export function addCandidate(base: usize, to: usize, cut: usize, slots: usize, isNew: bool): usize {
  store<usize>(to, slots);
  store<u16>(to, changetype<Cut>(cut).kmers, 4);
  store<u16>(to, cut - base - CUTS, 6);
  return to + 8 * (u32(isNew) & u32(keyOf(base, cut).place != 0));
}

export function rememberSettled(base: usize, end: usize): void {
  const kept = keepSettled(base + CANDIDATES, u32(end - base - CANDIDATES) / 8);
  for (let at = base + CANDIDATES; at < base + CANDIDATES + kept * 8; at += 8) {
    const key = keyOf(base, base + CUTS + load<u16>(at, 6));
    commonStore64(key.place + 8, commonLoad64(key.place));
    commonStore64(key.place, key.bases);
  }
}
