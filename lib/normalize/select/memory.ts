// What a selection needs, so that a run that is refused can name a `--memory` that works.
import type { Scattered } from "../../../partition/scatter.ts";
import { slotsType } from "../../index/lookups.ts";
import { SORTED_BYTES_PER_KMER } from "../../index/sorted_counts.ts";
import { type IndexPart, partsByPartition } from "../../index/part.ts";
import { HASH_BYTES_PER_KEY, partitionBytes, slotSpecs } from "../../index/placement.ts";
import {
  distinctKmers,
  highestAbundance,
  kmersFrom,
  type Spectrum,
  type SpectrumBuilder,
} from "../../index/spectrum.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import {
  type ArraySpec,
  arraySpec,
  type ArraySpecs,
  scaled,
  totalBytes,
} from "../../runtime/memory/arrays.ts";
import { AREAS_SHARE, hasOwnBuffer, LEAST_BUFFER_BYTES } from "../../runtime/memory/heap.ts";
import type { Run } from "../../runtime/run.ts";
import { formatCount, largest, sum } from "../../runtime/units.ts";
import { mostKeeping } from "../choose/target.ts";
import type { Parameters, Recipe, Sizes } from "../method.ts";
import { idsOf } from "../passes/corpus.ts";
import type { Verdicts } from "../passes/marks.ts";
import { type BatchSize, largestBatch, visitLayout } from "../passes/visit.ts";

/** An index as far as its size goes. */
export interface IndexSize {
  spectrum: Spectrum;
  parts: IndexPart[];
}

/** From this share of the partitions on, an estimate less this margin is taken as certain. */
const MIN_SHARE_COUNTED = 1 / 8;
const CERTAIN_MARGIN = 1.25;
const ADVISED_MARGIN = 1.05;
const LONG_READ = "a long read";

export class SelectionMemory {
  /** What was in use before any selection. */
  readonly #before: number;
  readonly #batch: BatchSize;

  constructor(readonly run: Run, readonly packed: Scattered, readonly recipe: Recipe) {
    this.#batch = largestBatch(packed.batches.flat());
    this.#before = run.heap.budget.working - run.heap.free - run.heap.budget.reservedFor(LONG_READ);
  }

  /** Medians and profiles take memory outside the heap, on the threads that meet the longest fragments. */
  get #longReadBytes(): number {
    return 2 * SORTED_BYTES_PER_KMER * this.packed.totals.mostKmers;
  }

  /** Must come before the count takes that memory, though a refusal can only name enough after it. */
  reserveLongRead(mayRefuse: boolean): void {
    const { budget } = this.run.heap;
    if (mayRefuse || this.#longReadBytes <= budget.free) {
      budget.reserve(LONG_READ, this.#longReadBytes);
    }
  }

  get verdictSpecs(): ArraySpecs<Verdicts> {
    const { method, parameters } = this.recipe;
    const ids = idsOf(this.run, this.packed.totals);
    const trims = method.trims?.(parameters) && { trims: arraySpec(Uint32Array, scaled(ids, 2)) };
    return { marks: arraySpec(Uint8Array, ids), ...trims };
  }

  sizesFor(spectrum: Spectrum): Sizes {
    const { run, packed: { shape: { k }, totals } } = this;
    const from = run.tuning.firstNumber;
    const slots = { from, to: from + Math.ceil(distinctKmers(spectrum)) };
    return { k, totals, ids: idsOf(run, totals), slots, spectrum };
  }

  /** In all, and the part of it in arrays that cannot reuse what the count has taken. */
  #bytesFor({ spectrum, parts }: IndexSize, rules: Parameters[]): { all: number; apart: number } {
    const sizes = this.sizesFor(spectrum);
    const isNarrowed = Boolean(parts[0]?.isNarrowed);
    const specs = [
      ...Object.values(this.verdictSpecs) as ArraySpec[],
      ...slotSpecs(sizes.slots, kmersFrom(spectrum, CELL_OVERFLOW), isNarrowed),
      ...rules.flatMap((rule) => Object.values(this.recipe.method.arrays(rule, sizes))),
    ];
    const onePartition = largest(partsByPartition(parts).values(), partitionBytes);
    const slotBytes = this.#batch.kmers * slotsType(sizes).BYTES_PER_ELEMENT;
    const buffers = LEAST_BUFFER_BYTES + visitLayout(0, this.#batch, slotBytes).end +
      this.packed.serials.to / 8;
    const all = this.#before + buffers + this.#longReadBytes + 2 * onePartition +
      totalBytes(specs) + HASH_BYTES_PER_KEY * distinctKmers(spectrum);
    return { all, apart: totalBytes(specs.filter(hasOwnBuffer)) };
  }

  fits(size: IndexSize, rule: Parameters): boolean {
    const { budget, spareBytes } = this.run.heap;
    const { all, apart } = this.#bytesFor(size, [rule]);
    const held = totalBytes((Object.values(this.verdictSpecs) as ArraySpec[]).filter(hasOwnBuffer));
    return all <= budget.working && apart - held <= budget.free + spareBytes;
  }

  /** What the budget's `working` must be. A search may go on to the rule that needs the most. */
  needed(size: IndexSize, rule: Parameters): number {
    const { method, target } = this.recipe;
    const sizeOption = method.sizeOption(rule);
    const most = { [sizeOption.option]: mostKeeping(sizeOption, highestAbundance(size.spectrum)) };
    const { all, apart } = this.#bytesFor(size, target ? [rule, { ...rule, ...most }] : [rule]);
    return Math.max(all, (this.#before + apart) / (1 - AREAS_SHARE));
  }

  /** From now on, any refusal names enough for this index. */
  expect(size: IndexSize, rule: Parameters): void {
    this.run.heap.budget.expected = this.needed(size, rule);
  }

  /** `what` completes "the index of ... k-mers". */
  refusal(size: IndexSize, rule: Parameters, what = "", about = ""): Error {
    this.expect(size, rule);
    const keys = formatCount(distinctKmers(size.spectrum));
    return this.run.heap.budget.shortage(`the index of ${about}${keys} k-mers${what}`, 0);
  }

  /** Hears the count's progress, and fails as soon as the whole index is known not to fit. */
  earlyCheck(rule: Parameters): (counted: SpectrumBuilder, parts: IndexPart[]) => void {
    const { files, partitions, totals } = this.packed;
    const bytesOf = (partition: number): number => sum(files, (file) => file.totalBytes[partition]);
    const allBytes = sum(Array(partitions).keys(), bytesOf);
    let [done, doneBytes, next] = [0, 0, MIN_SHARE_COUNTED];
    return (counted, parts) => {
      doneBytes += bytesOf(parts.at(-1)!.partition);
      if (++done < next * partitions || done === partitions) return;
      next += MIN_SHARE_COUNTED;
      const times = (factor: number): Spectrum =>
        counted.finish().map(([abundance, kmers]) => [abundance, kmers * factor]);
      // Heavy partitions come last, and have many bytes but often few k-mers.
      const [least, most] = [partitions / done, allBytes / doneBytes].sort((a, b) => a - b);
      if (this.fits({ spectrum: times(Math.max(1, least / CERTAIN_MARGIN)), parts }, rule)) return;
      const spectrum: Spectrum = [...times(most * ADVISED_MARGIN), [totals.kmers, 1]];
      throw this.refusal({ spectrum, parts }, rule, ", which this method needs whole,", "about ");
    };
  }
}
