// The abundances along some reads, before and after. They come from a stretch of the index at a time,
// so each k-mer has a place in two arrays that collect them.
import { abundanceAt, type Slots, slotsType } from "../../index/abundances.ts";
import { valueOfRank } from "../../index/sorted_counts.ts";
import { type KmerIndex, slotsOf } from "../../index/counts.ts";
import { distinctKmers, type Spectrum, SpectrumBuilder } from "../../index/spectrum.ts";
import { arraySpec } from "../../runtime/memory/arrays.ts";
import { largest, sum } from "../../runtime/units.ts";
import type { Corpus } from "../passes/corpus.ts";
import { FIRST_ONLY, FORCED } from "../passes/marks.ts";
import { type StoredBatch, visitBatches } from "../passes/visit.ts";

export interface Depths {
  /** For each median depth, how many of the sampled reads have it. */
  depthBefore: Spectrum;
  depthAfter: Spectrum;
  /** The share of the fragments that were sampled for their depth. */
  readShare: number;
  /** Among the sampled kept reads, the share that is deep and yet in a forced fragment. */
  deepForcedShare: number;
  /** The share of the sampled reads that end in a common sequence, far more abundant than their start. */
  tailedShare: number;
}

interface SampledRead {
  isKept: boolean;
  isForced: boolean;
  isTurned: boolean;
  start: number;
  end: number;
}

const SAMPLED_BATCHES = 4;
/** A fragment with more than this is never sampled. */
const SAMPLED_KMERS = 2 ** 20;
/** Keeps the sample small where reads have few k-mers each. */
const SAMPLED_FRAGMENTS = 2 ** 13;
/** From this median abundance on, a k-mer that forces its read is most likely an error. */
const DEEP_READ = 20;
/** A tail has a copy for this share of all reads, and is this many times as abundant as its read's first third. */
const TAIL_SHARE = 0.02;
const TAIL_RATIO = 10;
/** It must stand out as much from this quantile of all reads' first thirds. */
const DEEP_START = 0.9;
const HIGHEST_DEPTH = 2 ** 32 - 1;

/** It reorders the values. */
function upperMedianOf(values: Uint32Array): number {
  return valueOfRank(values, values.length, values.length >> 1);
}

export class DepthSample {
  readonly #batches: StoredBatch[];
  /** One in this many of their fragments is taken. */
  readonly #stride: number;
  readonly #slots: Slots;
  #kmers = 0;
  readonly #before: Uint32Array;
  /** 0 for a k-mer that is not in a sampled partition, or that was trimmed off. */
  readonly #after: Uint32Array;
  readonly #reads: SampledRead[] = [];

  constructor(readonly corpus: Corpus, scope: DisposableStack) {
    const { run: { heap }, batches } = corpus;
    const stride = Math.ceil(batches.length / SAMPLED_BATCHES);
    this.#batches = batches.filter((_, index) => index % stride === stride >> 1);
    const kmers = sum(this.#batches, (batch) => batch.kmers);
    const fragments = sum(this.#batches, (batch) => batch.fragments);
    const spec = arraySpec(Uint32Array, Math.min(kmers, SAMPLED_KMERS));
    this.#stride = Math.ceil(Math.max(kmers / (spec.to || 1), fragments / SAMPLED_FRAGMENTS));
    const type = slotsType(slotsOf(corpus.run, corpus.whole.parts));
    this.#slots = heap.array(scope, { ...spec, type }, "the tally").array;
    this.#before = heap.array(scope, spec, "the tally").array;
    this.#after = heap.array(scope, spec, "the tally").array.fill(0);
  }

  /** Chooses the reads. */
  async collect(): Promise<void> {
    const { corpus } = this;
    let seen = 0;
    await visitBatches(corpus, slotsOf(corpus.run, corpus.whole.parts), "tally", this.#batches, {
      whole: true,
      decide: (fragment): void => {
        const { slots, mark } = fragment;
        if (seen++ % this.#stride || this.#kmers + fragment.kmers > this.#slots.length) return;
        this.#slots.set(slots.subarray(fragment.start, fragment.end), this.#kmers);
        for (let mate = 0; mate < 2; mate++) {
          this.#reads.push({
            isKept: (mark & FIRST_ONLY << mate) !== 0,
            isForced: mark === FORCED,
            isTurned: corpus.turnsMates && mate === 1,
            start: this.#kmers,
            end: this.#kmers += fragment.kmersOf(mate),
          });
        }
      },
    });
  }

  /** From a stretch of the index, which has the slots from `first` on. */
  takeAbundances({ slots: { from, to }, abundances }: KmerIndex, first: number): void {
    for (let at = 0; at < this.#kmers; at++) {
      const slot = this.#slots[at] - first + from;
      if (slot < from || slot >= to) continue;
      this.#before[at] = Math.min(HIGHEST_DEPTH, abundanceAt(abundances, slot));
    }
  }

  /** The kept reads' counts of the slots from `first` on. */
  takeKept(counts: Uint32Array, first: number): void {
    for (let at = 0; at < this.#kmers; at++) {
      const own = this.#slots[at] - first;
      if (own >= 0 && own < counts.length) this.#after[at] = counts[own];
    }
  }

  /** Of the reads with k-mers, how many end in an abundant sequence. */
  #countTails(reads: SampledRead[]): number {
    const before = this.#before;
    const starts = Uint32Array.from(reads, ({ start, end, isTurned }) => {
      const third = Math.ceil((end - start) / 3);
      const first = isTurned ? end - third : start;
      return largest(before.subarray(first, first + third), Number);
    });
    // Errors can hide the whole start of a noisy read, and even of most, but not of all.
    const deep = valueOfRank(starts.slice(), starts.length, Math.floor(DEEP_START * starts.length));
    const least = Math.max(TAIL_SHARE * this.corpus.totals.reads, TAIL_RATIO * deep);
    return reads.filter(({ start, end, isTurned }, at) =>
      before[isTurned ? start : end - 1] >= Math.max(least, TAIL_RATIO * starts[at])
    ).length;
  }

  finish(): Depths {
    const { totals } = this.corpus;
    const before = new SpectrumBuilder();
    const after = new SpectrumBuilder();
    const reads = this.#reads.filter(({ start, end }) => start < end);
    const tailedReads = this.#countTails(reads);
    let [keptReads, deepForcedReads] = [0, 0];
    for (const { isKept, isForced, start, end } of reads) {
      const depth = upperMedianOf(this.#before.subarray(start, end));
      before.add(depth);
      if (!isKept) continue;
      keptReads++;
      if (isForced && depth >= DEEP_READ) deepForcedReads++;
      const counts = this.#after.subarray(start, end).filter((count) => count > 0);
      if (counts.length) after.add(upperMedianOf(counts));
    }
    // Reads with no sampled k-mer are taken to be like the rest.
    const scale = keptReads / distinctKmers(after.finish());
    return {
      depthBefore: before.finish(),
      depthAfter: after.finish().map(([depth, reads]) => [depth, reads * scale]),
      deepForcedShare: deepForcedReads / (keptReads || 1),
      tailedShare: tailedReads / (reads.length || 1),
      readShare: this.#reads.length / 2 / (totals.fragments || 1),
    };
  }
}
