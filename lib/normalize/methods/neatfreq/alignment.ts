// Whether two reads that share a seed are similar, by extending it both ways with as few edits as
// possible (the furthest-reaching diagonals of Ukkonen, and of Landau and Vishkin).
import { NO_BASE } from "../../../kmer/layout.ts";

const MIN_SHARE = 0.4;
/** 90% identity. */
const BASES_PER_EDIT = 10;
/** Bounds the work on long reads, which therefore need more than 90% identity. */
const MAX_EDITS = 400;
const UNREACHED = -(2 ** 20);

/** A place in a read, and how far the read goes on from there in each direction. */
export interface Anchor {
  bases: Uint8Array;
  start: number;
  seed: number;
  end: number;
}

let previous = new Int32Array(2 * MAX_EDITS + 3);
let current = new Int32Array(2 * MAX_EDITS + 3);
const leftReach = new Int32Array(MAX_EDITS + 1);
const rightReach = new Int32Array(MAX_EDITS + 1);

/** Sets `reach[e]` to the most bases of the query that align, from its seed on, with e edits. */
function extend(
  query: Anchor,
  target: Anchor,
  seedBases: number,
  step: number,
  edits: number,
  reach: Int32Array,
): void {
  const queryFrom = step > 0 ? query.seed + seedBases : query.seed - 1;
  const targetFrom = step > 0 ? target.seed + seedBases : target.seed - 1;
  const queryRoom = step > 0 ? query.end - queryFrom : query.seed - query.start;
  const targetRoom = step > 0 ? target.end - targetFrom : target.seed - target.start;
  const centre = edits + 1;
  previous.fill(UNREACHED, 0, 2 * centre + 1)[centre] = -1;
  current.fill(UNREACHED, 0, 2 * centre + 1);
  for (let used = 0, best = 0; used <= edits; used++) {
    for (let shift = -used; shift <= used; shift++) {
      const at = centre + shift;
      const room = Math.min(queryRoom, targetRoom - shift);
      let length = Math.min(
        room,
        Math.max(previous[at] + 1, previous[at - 1], previous[at + 1] + 1),
      );
      if (length < Math.max(0, -shift)) continue;
      while (length < room) {
        const base = query.bases[queryFrom + step * length];
        if (base === NO_BASE || base !== target.bases[targetFrom + step * (length + shift)]) break;
        length++;
      }
      current[at] = length;
      // Query bases that hang over the target's end are not aligned.
      best = Math.max(best, Math.min(length, length + shift));
    }
    reach[used] = best;
    [previous, current] = [current, previous];
  }
}

function alignsWithin(
  query: Anchor,
  target: Anchor,
  seedBases: number,
  needed: number,
  edits: number,
): boolean {
  extend(query, target, seedBases, -1, edits, leftReach);
  extend(query, target, seedBases, 1, edits, rightReach);
  for (let left = 0; left <= edits; left++) {
    for (let right = 0; left + right <= edits; right++) {
      const span = seedBases + leftReach[left] + rightReach[right];
      if (span >= needed && (left + right) * BASES_PER_EDIT <= span) return true;
    }
  }
  return false;
}

function basesNeeded(query: Anchor): number {
  return Math.ceil(MIN_SHARE * (query.end - query.start));
}

/** Whether the reads, laid side by side at the seed, overlap enough to be worth aligning. */
export function overlapsEnough(query: Anchor, target: Anchor): boolean {
  return Math.min(query.seed - query.start, target.seed - target.start) +
      Math.min(query.end - query.seed, target.end - target.seed) >= basesNeeded(query);
}

/** At least 90% identity over at least 40% of the query, through the seed. */
export function isSimilar(query: Anchor, target: Anchor, seedBases: number): boolean {
  const needed = basesNeeded(query);
  const edits = Math.min(MAX_EDITS, Math.ceil(needed / BASES_PER_EDIT));
  // Most true overlaps need next to no edits, and the cost grows with their square.
  return alignsWithin(query, target, seedBases, needed, 1) ||
    alignsWithin(query, target, seedBases, needed, edits);
}
