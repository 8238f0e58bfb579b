// Remembers super-k-mers whose counters have all reached their final value. In deep data most soon
// have, and one look here then saves a lookup and a cache miss for each of their k-mers.
//
// All threads share the table. It forgets, but it is never wrong: a super-k-mer's first 32 bases
// are stored, and the rest of it, with its length, is added to its place.
//
//   | 14 bits: bases 32 to 38 | 4 bits: k-mers |
import { SETTLED_PLACE_BYTES } from "../layout.ts";
import { smallerStrand, wordAt } from "./block.ts";
import { MULTIPLIER_A, reduce } from "./hashes.ts";
import { type Cut, CUT_BYTES } from "./minimizers.ts";
import { CUTS, FORWARD, k, keepLoads, lowBits, SIGHTINGS, workspace } from "./settings.ts";

const LENGTH_BITS: u32 = 4;
const MAX_KMERS: u32 = (1 << LENGTH_BITS) - 1;
const MAX_BASES: u32 = 39;

/** What the table says of one cut. */
@unmanaged
export class Sighting {
  bases: u64;
  /** 0 if the cut cannot be stored. */
  place: usize;
  isSettled: u32;
}

/** 0 if there is none. Each place has two entries, the newer first. */
export let settledTable: usize = 0;
let homes: u32 = 0;
let counters: usize = 0;
let lowestFinal: u32 = 0;
let finalSpan: u32 = 0;

export function openSettled(
  table: usize,
  homeCount: u32,
  bytes: usize,
  lowest: u32,
  highest: u32,
): void {
  settledTable = table;
  homes = homeCount;
  counters = bytes;
  lowestFinal = lowest;
  finalSpan = highest - lowest;
}

export function sightingAt(base: usize, cut: usize): Sighting {
  return changetype<Sighting>(
    base + SIGHTINGS + (cut - base - CUTS) * (offsetof<Sighting>() / CUT_BYTES),
  );
}

/** Fills in the sighting of each cut up to `end`. */
export function findSettled(end: usize): void {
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
    sightingAt(base, cut).bases = bases;
    sightingAt(base, cut).place = select<usize>(
      settledTable + place * SETTLED_PLACE_BYTES,
      0,
      fits,
    );
  }
  const last = changetype<usize>(sightingAt(base, end));
  let sum: u32 = 0;
  for (let at = base + SIGHTINGS; at < last; at += offsetof<Sighting>()) {
    sum += load<u32>(changetype<Sighting>(at).place);
  }
  keepLoads(sum);
  for (let at = base + SIGHTINGS; at < last; at += offsetof<Sighting>()) {
    const sighting = changetype<Sighting>(at);
    const place = sighting.place;
    const bases = sighting.bases;
    sighting.isSettled =
      (u32(atomic.load<u64>(place) == bases) | u32(atomic.load<u64>(place, 8) == bases)) &
      u32(place != 0);
  }
}

export function counterAt(slot: usize): u32 {
  return load<u8>(counters + load<u32>(slot));
}

/** `slots` up to `end` are those of a whole cut. */
export function rememberIfSettled(sighting: Sighting, slots: usize, end: usize): void {
  if (!sighting.place) return;
  for (let slot = slots; slot < end; slot += 4) {
    if (counterAt(slot) - lowestFinal > finalSpan) return;
  }
  atomic.store<u64>(sighting.place, atomic.load<u64>(sighting.place), 8);
  atomic.store<u64>(sighting.place, sighting.bases);
}
