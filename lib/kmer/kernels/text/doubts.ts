// Finds the k-mers that their bases' qualities make doubtful. lib/input/packing/doubts.ts sets the costs.
import { bitBytes } from "./packed.ts";
import { k } from "../settings.ts";
import { LOWER_CASE_BIT } from "./text.ts";

// The words at `costs`: the most that a k-mer's bases may cost, and then the cost of each score.
const SCORE_COSTS: u32 = 4;

const LETTER_A: u32 = 97;
/** A bit for each of a, c, g, t and u, by its place in the alphabet. */
const BASE_LETTERS: u32 = 1 | 1 << 2 | 1 << 6 | 1 << 19 | 1 << 20;

function isBase(letter: u8): bool {
  const place = u32(letter | LOWER_CASE_BIT) - LETTER_A;
  return (u32(place < 32) & BASE_LETTERS >> place) != 0;
}

function costOf(costs: usize, quality: usize, phred: u32): u64 {
  return load<u32>(costs + max(i32(load<u8>(quality)) - i32(phred), 0) * 4, SCORE_COSTS);
}

/** Sets a bit for each doubtful k-mer, and returns whether there is one. */
export function findDoubts(
  to: usize,
  bases: usize,
  qualities: usize,
  length: u32,
  phred: u32,
  costs: usize,
): bool {
  const limit = u64(load<u32>(costs));
  const window = k;
  memory.fill(to, 0, bitBytes(length));
  let hasAny = false;
  let cost: u64 = 0;
  let run: u32 = 0;
  let kmers: u32 = 0;
  for (let at: u32 = 0; at < length; at++) {
    if (!isBase(load<u8>(bases + at))) {
      cost = run = 0;
      continue;
    }
    cost += costOf(costs, qualities + at, phred);
    if (++run < window) continue;
    if (cost > limit) {
      store<u8>(to + (kmers >> 3), u32(load<u8>(to + (kmers >> 3))) | 1 << (kmers & 7));
      hasAny = true;
    }
    kmers++;
    cost -= costOf(costs, qualities + at + 1 - window, phred);
  }
  return hasAny;
}
