// Finds the k-mers that their bases' qualities make doubtful. lib/input/packing/doubts.ts sets the costs.
import { doubtBytes } from "./packed.ts";
import { k, lowBits, VECTOR_BYTES } from "./settings.ts";
import { LOWER_CASE_BIT } from "./text.ts";

// The words at `costs`: the most that a k-mer's bases may cost; the least score, if nothing else
// matters; and then the cost of each score.
const ONLY_SCORE: u32 = 4;
const SCORE_COSTS: u32 = 8;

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

function doubtCostly(
  to: usize,
  bases: usize,
  qualities: usize,
  length: u32,
  phred: u32,
  costs: usize,
): bool {
  const limit = u64(load<u32>(costs));
  const window = k;
  memory.fill(to, 0, doubtBytes(length));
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

/** Without gaps, a k-mer's number is its first base's, and a poor base dooms the k before it. */
function doubtPoor(to: usize, qualities: usize, length: u32, lowest: u32): bool {
  let firstDoomed = i32(length);
  let hasAny = false;
  for (let at = i32((length - 1) & ~(VECTOR_BYTES - 1)); at >= 0; at -= VECTOR_BYTES) {
    const isPoor = i8x16.lt_u(v128.load(qualities + at), i8x16.splat(i8(lowest)));
    let doomed = ~lowBits(firstDoomed - at);
    for (let poor = i8x16.bitmask(isPoor) & i32(lowBits(length - at)); poor; poor &= poor - 1) {
      const after = ctz(poor) + 1;
      doomed |= lowBits(after) & ~lowBits(after - k);
      firstDoomed = min(firstDoomed, at + after - i32(k));
      hasAny = true;
    }
    store<u16>(to + (at >> 3), u16(doomed));
  }
  return hasAny;
}

/** Sets a bit for each doubtful k-mer, and returns whether there is one. */
export function findDoubts(
  to: usize,
  bases: usize,
  qualities: usize,
  length: u32,
  phred: u32,
  costs: usize,
  hasGaps: bool,
): bool {
  const onlyScore = load<u32>(costs, ONLY_SCORE);
  return onlyScore && !hasGaps
    ? doubtPoor(to, qualities, length, phred + onlyScore)
    : doubtCostly(to, bases, qualities, length, phred, costs);
}
