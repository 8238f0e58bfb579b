// Greedy clustering in the manner of CD-HIT: a read joins the first founder that it is similar to,
// on either strand, or founds a cluster. Founders are found through shared minimizers, and only a
// few are tried for each read, which keeps the time near linear.
import { NO_BASE } from "../../../kmer/layout.ts";
import { type Anchor, isSimilar, overlapsEnough } from "./alignment.ts";

const SEED_BASES = 15;
const SEED_MASK = 4 ** SEED_BASES - 1;
const WINDOW = 8;
const MAX_CHAIN = 16;
const MAX_TRIES = 32;
const NO_SEED = 2 ** 31 - 1;

// The words of a seed's entry.
const HASH = 0;
const FOUNDER = 1;
/** Twice the position in the founder, plus 1 if the seed's smaller strand is the reverse. */
const PLACE = 2;
const NEXT = 3;
const ENTRY_WORDS = 4;

export type Growing = Uint8Array | Int32Array | Float64Array;

/** Returns a longer array that starts with the same values. The old one is not used again. */
export type Grow = <T extends Growing>(array: T, length: number) => T;

export class Clusterer {
  clusters = 0;
  #reads = 0;
  #founderBases = new Uint8Array(1024);
  #founderStarts = new Float64Array(64);
  /** For each founder, the last read that was tried against it. */
  #lastTried = new Float64Array(64);
  /** Chains of entries by hash. Entry 0 ends a chain. */
  #heads = new Int32Array(1024);
  #entries = new Int32Array(1024);
  #entryCount = 1;
  // Of the current read.
  #reverse = new Uint8Array(1024);
  #hashes = new Int32Array(1024);
  #strands = new Uint8Array(1024);
  #seeds = new Int32Array(1024);

  constructor(readonly grow: Grow) {}

  clear(): void {
    this.clusters = 0;
    this.#entryCount = 1;
    this.#heads.fill(0);
  }

  /** Returns the read's cluster. Longer reads should come first. */
  add(bases: Uint8Array): number {
    this.#reads++;
    const seeds = this.#findSeeds(bases);
    return this.#findFounder(bases, seeds) ?? this.#found(bases, seeds);
  }

  #atLeast<T extends Growing>(array: T, length: number): T {
    return length <= array.length ? array : this.grow(array, 2 ** Math.ceil(Math.log2(length)));
  }

  /** Lists the positions of the read's minimizers; returns how many there are. */
  #findSeeds(bases: Uint8Array): number {
    const { length } = bases;
    const hashes = this.#hashes = this.#atLeast(this.#hashes, length);
    const strands = this.#strands = this.#atLeast(this.#strands, length);
    const reversed = this.#reverse = this.#atLeast(this.#reverse, length);
    const seeds = this.#seeds = this.#atLeast(this.#seeds, length);
    for (let at = 0, forward = 0, reverse = 0, valid = 0; at < length; at++) {
      const base = bases[at];
      reversed[length - 1 - at] = base === NO_BASE ? base : base ^ 2;
      forward = (forward << 2 | base & 3) & SEED_MASK;
      reverse = reverse >>> 2 | (base & 3 ^ 2) << 2 * SEED_BASES - 2;
      valid = base === NO_BASE ? 0 : valid + 1;
      if (at < SEED_BASES - 1) continue;
      // An odd multiplier permutes the seeds, so equal hashes mean equal seeds.
      const hash = Math.imul(Math.min(forward, reverse) + 1, 0x9e3779b1) & SEED_MASK;
      hashes[at - SEED_BASES + 1] = valid >= SEED_BASES ? hash : NO_SEED;
      strands[at - SEED_BASES + 1] = Number(reverse < forward);
    }
    const positions = length - SEED_BASES + 1;
    let count = 0;
    for (
      let end = Math.min(WINDOW, positions), best = -WINDOW;
      end <= positions && end > 0;
      end++
    ) {
      const first = Math.max(0, end - WINDOW);
      if (best < first) {
        best = first;
        for (let at = first + 1; at < end; at++) if (hashes[at] < hashes[best]) best = at;
      } else if (hashes[end - 1] < hashes[best]) best = end - 1;
      else continue;
      if (hashes[best] !== NO_SEED) seeds[count++] = best;
    }
    return count;
  }

  #headOf(hash: number): number {
    return Math.imul(hash, 0x85ebca6b) >>> Math.clz32(this.#heads.length) + 1;
  }

  #findFounder(bases: Uint8Array, seeds: number): number | undefined {
    const entries = this.#entries;
    const query: Anchor = { bases, start: 0, seed: 0, end: bases.length };
    const target: Anchor = { bases: this.#founderBases, start: 0, seed: 0, end: 0 };
    for (let seed = 0, tries = 0; seed < seeds && tries < MAX_TRIES; seed++) {
      const position = this.#seeds[seed];
      const hash = this.#hashes[position];
      let entry = this.#heads[this.#headOf(hash)];
      // Only entries of this very seed count towards the limit, so the table's size has no say.
      for (let hits = 0; entry && hits < MAX_CHAIN; entry = entries[entry * ENTRY_WORDS + NEXT]) {
        if (entries[entry * ENTRY_WORDS + HASH] !== hash) continue;
        hits++;
        const founder = entries[entry * ENTRY_WORDS + FOUNDER];
        if (this.#lastTried[founder] === this.#reads) continue;
        const place = entries[entry * ENTRY_WORDS + PLACE];
        const isSameStrand = (place & 1) === this.#strands[position];
        query.bases = isSameStrand ? bases : this.#reverse;
        query.seed = isSameStrand ? position : bases.length - SEED_BASES - position;
        target.start = this.#founderStarts[founder];
        target.seed = target.start + (place >> 1);
        target.end = this.#founderStarts[founder + 1];
        if (!overlapsEnough(query, target)) continue;
        this.#lastTried[founder] = this.#reads;
        tries++;
        if (isSimilar(query, target, SEED_BASES)) return founder;
      }
    }
  }

  #link(entry: number): void {
    const head = this.#headOf(this.#entries[entry * ENTRY_WORDS + HASH]);
    this.#entries[entry * ENTRY_WORDS + NEXT] = this.#heads[head];
    this.#heads[head] = entry;
  }

  #found(bases: Uint8Array, seeds: number): number {
    const founder = this.clusters++;
    const start = this.#founderStarts[founder];
    this.#founderBases = this.#atLeast(this.#founderBases, start + bases.length);
    this.#founderBases.set(bases, start);
    this.#founderStarts = this.#atLeast(this.#founderStarts, founder + 2);
    this.#founderStarts[founder + 1] = start + bases.length;
    this.#lastTried = this.#atLeast(this.#lastTried, founder + 1);

    const entries = this.#entries = this.#atLeast(
      this.#entries,
      (this.#entryCount + seeds) * ENTRY_WORDS,
    );
    if (this.#entryCount + seeds > this.#heads.length) {
      this.#heads = this.#atLeast(this.#heads, this.#entryCount + seeds).fill(0);
      for (let entry = 1; entry < this.#entryCount; entry++) this.#link(entry);
    }
    for (let seed = 0; seed < seeds; seed++) {
      const position = this.#seeds[seed];
      const entry = this.#entryCount++;
      entries[entry * ENTRY_WORDS + HASH] = this.#hashes[position];
      entries[entry * ENTRY_WORDS + FOUNDER] = founder;
      entries[entry * ENTRY_WORDS + PLACE] = position * 2 + this.#strands[position];
      this.#link(entry);
    }
    return founder;
  }
}
