// The median depth of some reads, before and after. Their k-mers may come a slice of the index at
// a time, so each read has a stretch of two arrays that collects them.
import { abundanceAt } from "../../index/abundances.ts";
import { distinctKmers, type Spectrum, SpectrumBuilder } from "../../index/spectrum.ts";
import { sum } from "../../runtime/units.ts";
import type { Corpus } from "../passes/corpus.ts";
import { FIRST_ONLY, FORCED } from "../passes/marks.ts";
import type { View } from "../passes/passes.ts";
import { type StoredBatch, visitBatches } from "../passes/visit.ts";
import { valueOfRank } from "../rules/median.ts";
import { TALLY_PURPOSE } from "./recount.ts";

export interface Depths {
  /** For each median depth, how many of the sampled reads have it. */
  depthBefore: Spectrum;
  depthAfter: Spectrum;
  /** The share of the fragments that were sampled for their depth. */
  readShare: number;
  /** Among the sampled kept reads, the share that is deep and yet in a forced fragment. */
  deepForcedShare: number;
}

interface SampledRead {
  isKept: boolean;
  isForced: boolean;
  /** Its stretch: where it starts, and how far it is filled in each array. */
  start: number;
  beforeEnd: number;
  afterEnd: number;
}

const SAMPLED_BATCHES = 4;
/** A fragment with more than this is never sampled. */
const SAMPLED_KMERS = 2 ** 20;
/** Keeps the sample small where reads have few k-mers each. */
const SAMPLED_FRAGMENTS = 2 ** 13;
/** From this median abundance on, a k-mer that forces its read is most likely an error. */
const DEEP_READ = 20;
const HIGHEST_DEPTH = 2 ** 32 - 1;

function upperMedianOf(values: Uint32Array, start: number, end: number): number {
  return valueOfRank(values.subarray(start, end), end - start, (end - start) >> 1);
}

export class DepthSample {
  readonly #batches: StoredBatch[];
  /** One in this many of their fragments is taken. */
  readonly #stride: number;
  readonly #before: Uint32Array;
  readonly #after: Uint32Array;
  readonly #reads: SampledRead[] = [];
  readonly #allFragments: number;

  constructor({ run: { heap }, batches, totals }: Corpus, scope: DisposableStack) {
    const stride = Math.ceil(batches.length / SAMPLED_BATCHES);
    this.#batches = batches.filter((_, index) => index % stride === stride >> 1);
    const kmers = sum(this.#batches, (batch) => batch.kmers);
    const fragments = sum(this.#batches, (batch) => batch.fragments);
    const capacity = Math.min(kmers, SAMPLED_KMERS);
    this.#stride = Math.ceil(Math.max(kmers / (capacity || 1), fragments / SAMPLED_FRAGMENTS));
    this.#before = heap.array(scope, Uint32Array, capacity, TALLY_PURPOSE);
    this.#after = heap.array(scope, Uint32Array, capacity, TALLY_PURPOSE);
    this.#allFragments = totals.fragments;
  }

  /** Takes the k-mers that this index has. `counts` holds the kept reads' counts of its first slots. */
  async collect(view: View, counts: Uint32Array): Promise<void> {
    const [before, after] = [this.#before, this.#after];
    let seen = 0;
    let reads = 0;
    let start = 0;
    await visitBatches(view, "tally", this.#batches, {
      whole: true,
      decide: (fragment): void => {
        const { slots, mark } = fragment;
        if (seen++ % this.#stride || start + fragment.kmers > before.length) return;
        for (let mate = 0; mate < 2; start += fragment.kmersOf(mate++)) {
          const read = this.#reads[reads++] ??= {
            isKept: (mark & FIRST_ONLY << mate) !== 0,
            isForced: mark === FORCED,
            start,
            beforeEnd: start,
            afterEnd: start,
          };
          for (let at = fragment.startOf(mate); at < fragment.endOf(mate); at++) {
            const slot = slots[at];
            before[read.beforeEnd++] = Math.min(
              HIGHEST_DEPTH,
              abundanceAt(view.index.abundances, slot),
            );
            // K-mers that were trimmed off may have a count of 0.
            if (slot < counts.length && counts[slot]) after[read.afterEnd++] = counts[slot];
          }
        }
      },
    });
  }

  finish(): Depths {
    const before = new SpectrumBuilder();
    const after = new SpectrumBuilder();
    let keptReads = 0;
    let deepForcedReads = 0;
    for (const { isKept, isForced, start, beforeEnd, afterEnd } of this.#reads) {
      if (beforeEnd === start) continue;
      const depth = upperMedianOf(this.#before, start, beforeEnd);
      before.add(depth);
      if (!isKept) continue;
      keptReads++;
      if (isForced && depth >= DEEP_READ) deepForcedReads++;
      if (afterEnd > start) after.add(upperMedianOf(this.#after, start, afterEnd));
    }
    // Reads with no sampled k-mer are taken to be like the rest.
    const scale = keptReads / distinctKmers(after.finish());
    return {
      depthBefore: before.finish(),
      depthAfter: after.finish().map(([depth, reads]) => [depth, reads * scale]),
      deepForcedShare: deepForcedReads / (keptReads || 1),
      readShare: this.#reads.length / 2 / (this.#allFragments || 1),
    };
  }
}
