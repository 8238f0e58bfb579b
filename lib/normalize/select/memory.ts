// What a selection needs, so that a run that is refused can name a `--memory` that works.
import type { Scattered } from "../../../partition/scatter.ts";
import { abundanceSpecs, slotsType } from "../../index/abundances.ts";
import { SORTED_BYTES_PER_KMER } from "../../index/sorted_counts.ts";
import {
  distinctKmers,
  highestAbundance,
  kmersFrom,
  type Spectrum,
  type SpectrumBuilder,
} from "../../index/spectrum.ts";
import { CELL_OVERFLOW, STRIP_BYTES } from "../../kmer/layout.ts";
import {
  type ArraySpec,
  arraySpec,
  type ArraySpecs,
  scaled,
  totalBytes,
} from "../../runtime/memory/arrays.ts";
import { AREAS_SHARE, hasOwnBuffer, LEAST_BUFFER_BYTES } from "../../runtime/memory/heap.ts";
import type { Run } from "../../runtime/run.ts";
import { formatCount, sum } from "../../runtime/units.ts";
import { mostKeeping } from "../choose/target.ts";
import type { Parameters, Recipe, Sizes } from "../method.ts";
import { type Counted, idsOf } from "../passes/corpus.ts";
import type { Verdicts } from "../passes/marks.ts";
import { type BatchSize, largestBatch, visitLayout } from "../passes/visit.ts";
import { slotRanksSpecs } from "./slot_ranks.ts";

/** An index as far as its size goes. */
export interface IndexSize {
  spectrum: Spectrum;
  /** The whole index, if this is a narrowed one. */
  narrows?: IndexSize;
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

  constructor(
    readonly run: Run,
    readonly packed: Pick<Counted, "shape" | "totals" | "batches">,
    readonly recipe: Recipe,
    /** The most that strips will add to a batch. */
    readonly stripsToCome: number = 0,
  ) {
    this.#batch = largestBatch(packed.batches);
    this.#before = run.heap.budget.working - run.heap.free - run.heap.budget.reservedFor(LONG_READ);
  }

  /** For reads that do not have their slots yet. */
  static ahead(run: Run, packed: Scattered, recipe: Recipe): SelectionMemory {
    const batches = packed.batches.flat();
    const stripsToCome = STRIP_BYTES * largestBatch(batches).kmers;
    return new SelectionMemory(run, { ...packed, batches }, recipe, stripsToCome);
  }

  /** Medians and profiles take memory outside the heap, on the threads that meet the longest fragments. */
  get #longReadBytes(): number {
    const threads = Math.min(2, 1 + this.run.heap.budget.wantedWorkers);
    return threads * SORTED_BYTES_PER_KMER * this.packed.totals.mostKmers;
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
  #bytesFor({ spectrum, narrows }: IndexSize, rules: Parameters[]): { all: number; apart: number } {
    const sizes = this.sizesFor(spectrum);
    const specs = [
      ...Object.values(abundanceSpecs(sizes.slots, kmersFrom(spectrum, CELL_OVERFLOW))),
      ...rules.flatMap((rule) => Object.values(this.recipe.method.arrays(rule, sizes))),
    ];
    const slotBytes = this.#batch.kmers * slotsType(sizes.slots).BYTES_PER_ELEMENT;
    const buffers = LEAST_BUFFER_BYTES +
      visitLayout(0, this.#batch, { slotBytes, valueBytes: sizes.totals.mostKmers }).end;
    const always = Object.values(this.verdictSpecs) as ArraySpec[];
    if (narrows) always.push(arraySpec(Uint8Array, sizes.slots));
    // What narrowing needs is given back before the rest is taken, but only a bank can be reused.
    const earlier: ArraySpec[] = narrows
      ? Object.values(slotRanksSpecs(this.sizesFor(narrows.spectrum).slots))
      : [];
    const apart = totalBytes([...always, ...earlier, ...specs].filter(hasOwnBuffer));
    const inBanks = (own: ArraySpec[]): number =>
      totalBytes(own.filter((spec) => !hasOwnBuffer(spec)));
    const arrays = apart + inBanks(always) + Math.max(inBanks(earlier), inBanks(specs));
    return { all: this.#before + buffers + this.#longReadBytes + arrays, apart };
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
    return Math.max(all + this.stripsToCome, (this.#before + apart) / (1 - AREAS_SHARE));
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
  earlyCheck(
    { files, partitions, totals }: Scattered,
  ): (counted: SpectrumBuilder, bytes: number) => void {
    const rule = this.recipe.parameters;
    const allBytes = sum(files.flatMap((file) => file.totalBytes), Number);
    let [done, doneBytes, next] = [0, 0, MIN_SHARE_COUNTED];
    return (counted, bytes) => {
      doneBytes += bytes;
      if (++done < next * partitions || done === partitions) return;
      next += MIN_SHARE_COUNTED;
      const times = (factor: number): Spectrum =>
        counted.finish().map(([abundance, kmers]) => [abundance, kmers * factor]);
      // Heavy partitions come first, and have many bytes but often few k-mers.
      const [least, most] = [partitions / done, allBytes / doneBytes].sort((a, b) => a - b);
      if (this.fits({ spectrum: times(Math.max(1, least / CERTAIN_MARGIN)) }, rule)) return;
      const spectrum: Spectrum = [...times(most * ADVISED_MARGIN), [totals.kmers, 1]];
      throw this.refusal({ spectrum }, rule, ", which this method needs whole,", "about ");
    };
  }
}
