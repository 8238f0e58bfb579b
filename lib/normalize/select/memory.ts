// What a selection needs, so that a run that is refused can name a `--memory` that works.
import type { Scattered } from "../../../partition/scattering.ts";
import { abundanceSpecs, slotsType } from "../../index/abundances.ts";
import { SORTED_BYTES_PER_KMER } from "../../index/sorted_counts.ts";
import {
  distinctKmers,
  highestAbundance,
  kmersFrom,
  type Spectrum,
  type SpectrumBuilder,
  totalKmers,
} from "../../index/spectrum.ts";
import { CELL_OVERFLOW, STRIP_BYTES } from "../../kmer/layout.ts";
import {
  type ArraySpec,
  arraySpec,
  type ArraySpecs,
  scaled,
  totalBytes,
} from "../../runtime/memory/arrays.ts";
import { bitSetSpec } from "../../runtime/memory/bits.ts";
import {
  AREAS_SHARE,
  buffersBytes,
  hasOwnBuffer,
  LEAST_BUFFER_BYTES,
} from "../../runtime/memory/heap.ts";
import type { Run } from "../../runtime/run.ts";
import { formatCount, largest, sizeFlag, sum } from "../../runtime/units.ts";
import { mostKeeping } from "../choose/target.ts";
import { correctionSpecs } from "../correct/correct.ts";
import { DRAFT_BYTES_PER_KMER } from "../correct/draft.ts";
import { LEAST_SOLID } from "../correct/solid.ts";
import type { Parameters, Recipe, Sizes } from "../method.ts";
import { onlyJudging } from "../trust/judge_only.ts";
import { PROFILE_BYTES_PER_KMER } from "../trust/suspects.ts";
import { type Counted, idsOf } from "../passes/corpus.ts";
import type { Verdicts } from "../passes/marks.ts";
import { type BatchSize, largestBatch, visitLayout } from "../passes/visit.ts";
import { foregoneOf } from "./narrow.ts";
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
/** A batch has no more, unless one of its records does. */
const LONG_RECORD_KMERS = 2 ** 20;

export class SelectionMemory {
  readonly #batch: BatchSize;
  /** For each batch, no fewer than the k-mers of its longest fragment, from the most down. */
  readonly #longest: number[];
  /** What was in use before any selection. */
  #before: number;
  /** A run that corrects may judge in a selection of its own. This is the one of the two that is not `recipe`. */
  #other: Recipe | undefined;

  constructor(
    readonly run: Run,
    readonly packed: Pick<Counted, "shape" | "totals" | "batches">,
    readonly recipe: Recipe,
    /** The most that strips will add to a batch. */
    readonly stripsToCome: number = 0,
  ) {
    this.#batch = largestBatch(packed.batches);
    const { mostKmers } = packed.totals;
    this.#longest = packed.batches.map(({ kmers }) => Math.min(kmers, mostKmers)).sort((a, b) =>
      b - a
    );
    this.#before = run.heap.budget.working - run.heap.free - run.heap.budget.reservedFor(LONG_READ);
    if (recipe.correction && !recipe.method.judges) this.#other = onlyJudging(recipe);
  }

  onlyJudging(): SelectionMemory {
    const memory = new SelectionMemory(this.run, this.packed, onlyJudging(this.recipe));
    memory.#before = this.#before;
    memory.#other = this.recipe;
    return memory;
  }

  /** For reads that do not have their slots yet. */
  static ahead(run: Run, packed: Scattered, recipe: Recipe): SelectionMemory {
    const batches = packed.batches.flat();
    const stripsToCome = STRIP_BYTES * largestBatch(batches).kmers;
    return new SelectionMemory(run, { ...packed, batches }, recipe, stripsToCome);
  }

  /** The k-mers of the longest fragments that so many workers and the main thread can each meet, together. */
  #longestKmers(workers: number, most: number): number {
    return sum(this.#longest.slice(0, workers + 1), (kmers) => Math.min(kmers, most));
  }

  /**
   * What the threads hold outside the heap: a profile or a median for the fragments of this index, if one is
   * given, and a draft for any that is corrected.
   */
  #longReadBytes(workers: number, size?: IndexSize): number {
    const judged = size ? this.#longestKmers(workers, totalKmers(size.spectrum)) : 0;
    const corrected = this.recipe.correction ? this.#longestKmers(workers, Infinity) : 0;
    // A method that does not judge may take medians after the profiles.
    const each = PROFILE_BYTES_PER_KMER + (this.#other ? SORTED_BYTES_PER_KMER : 0);
    return each * judged + DRAFT_BYTES_PER_KMER * corrected;
  }

  /** For an index that fits. */
  reserveLongReads(size: IndexSize): void {
    const { budget } = this.run.heap;
    budget.reserve(LONG_READ, this.#longReadBytes(budget.workers, size));
  }

  /** Keeps the count from taking that memory, unless the run can only fit if its long reads are set aside. */
  reserveAhead(): void {
    const { budget } = this.run.heap;
    const size: IndexSize = { spectrum: [[this.packed.totals.kmers, 1]] };
    const bytes = this.#longReadBytes(budget.workers, size);
    const fits = bytes <= budget.free && this.#bytesFor(size, []).all + bytes <= budget.working;
    if (fits) budget.reserve(LONG_READ, bytes);
  }

  /** A refusal blames the longest record where that takes most of what is needed. */
  #shortage(purpose: string, size: IndexSize): Error {
    const { budget } = this.run.heap;
    const { totals: { mostKmers }, shape: { k } } = this.packed;
    const forRecords = this.#longReadBytes(budget.workers, size) + this.#batchBytes(size);
    const record = `a record of ${formatCount(mostKmers + k - 1)} bases`;
    const isLong = mostKmers > LONG_RECORD_KMERS && forRecords > budget.expected / 2;
    return budget.shortage(isLong ? record : purpose, 0);
  }

  get verdictSpecs(): ArraySpecs<Verdicts> {
    const ids = idsOf(this.run, this.packed.totals);
    const trims = [this.recipe, this.#other].some((own) => own?.method.trims?.(own.parameters)) &&
      { trims: arraySpec(Uint32Array, scaled(ids, 2)) };
    const bins = this.recipe.method.hasBins && { bins: arraySpec(Uint8Array, ids) };
    return { marks: arraySpec(Uint8Array, ids), ...trims, ...bins };
  }

  sizesFor(spectrum: Spectrum): Sizes {
    const { run, packed: { shape: { k }, totals } } = this;
    const from = run.tuning.firstNumber;
    const slots = { from, to: from + Math.ceil(distinctKmers(spectrum)) };
    return { k, totals, ids: idsOf(run, totals), slots, spectrum };
  }

  /** The index and a method's arrays, for each of some rules. */
  #specsFor(spectrum: Spectrum, { method }: Recipe, rules: Parameters[]): ArraySpec[] {
    const sizes = this.sizesFor(spectrum);
    return [
      ...rules.flatMap((rule) => Object.values(method.arrays(rule, sizes))),
      ...Object.values(abundanceSpecs(sizes.slots, kmersFrom(spectrum, CELL_OVERFLOW))),
    ];
  }

  /** A search may go on to the rule that needs the most. */
  #mostSpecsFor(spectrum: Spectrum, recipe: Recipe, rule: Parameters): ArraySpec[] {
    if (!recipe.target) return this.#specsFor(spectrum, recipe, [rule]);
    const sizeOption = recipe.method.sizeOption!(rule);
    const most = { [sizeOption.option]: mostKeeping(sizeOption, highestAbundance(spectrum)) };
    return this.#specsFor(spectrum, recipe, [rule, { ...rule, ...most }]);
  }

  /** What lasts as long as the run. */
  #heldSpecs({ spectrum }: IndexSize): ArraySpec[] {
    const trusted = this.recipe.correction ? [bitSetSpec(this.sizesFor(spectrum).slots)] : [];
    return [...Object.values(this.verdictSpecs) as ArraySpec[], ...trusted];
  }

  /** What a pass takes for the largest batch. */
  #batchBytes(size: IndexSize): number {
    const { slots, totals } = this.sizesFor((size.narrows ?? size).spectrum);
    const slotBytes = this.#batch.kmers * slotsType(slots).BYTES_PER_ELEMENT;
    return visitLayout(0, this.#batch, { slotBytes, valueBytes: totals.mostKmers }).end;
  }

  /**
   * For selections that follow each other, and any correction after them: in all, and the part of it in
   * arrays that cannot reuse what the count has taken.
   */
  #bytesFor(size: IndexSize, selections: ArraySpec[][]): { all: number; apart: number } {
    const { spectrum, narrows } = size;
    const whole = narrows ?? size;
    const { slots } = this.sizesFor(whole.spectrum);
    const buffers = LEAST_BUFFER_BYTES + this.#batchBytes(size);
    const held = this.#heldSpecs(whole);
    const keptCopies = narrows ? [arraySpec(Uint8Array, this.sizesFor(spectrum).slots)] : [];
    const ranks = narrows ? Object.values(slotRanksSpecs(slots)) : [];
    const correcting = this.recipe.correction ? correctionSpecs(slots, whole.spectrum) : [];
    const phases = [ranks, ...selections].map((specs) => [...keptCopies, ...specs]);
    phases.push(correcting);
    const inBanks = (own: ArraySpec[]): number =>
      totalBytes(own.filter((spec) => !hasOwnBuffer(spec)));
    const apart = buffersBytes([held]) + buffersBytes(phases);
    const arrays = apart + inBanks(held) + largest(phases, inBanks);
    return { all: this.#before + buffers + arrays, apart };
  }

  #fits(size: IndexSize, selections: ArraySpec[][]): boolean {
    const { budget, spareBytes } = this.run.heap;
    const { all, apart } = this.#bytesFor(size, selections);
    const held = buffersBytes([this.#heldSpecs(size.narrows ?? size)]);
    const longReads = this.#longReadBytes(budget.workers, selections.length ? size : undefined);
    return all + longReads <= budget.working && apart - held <= budget.free + spareBytes &&
      longReads <= budget.free + budget.reservedFor(LONG_READ);
  }

  fits(size: IndexSize, rule: Parameters): boolean {
    return this.#fits(size, [this.#specsFor(size.spectrum, this.recipe, [rule])]);
  }

  #neededFor(size: IndexSize, selections: ArraySpec[][]): number {
    const { all, apart } = this.#bytesFor(size, selections);
    const { budget } = this.run.heap;
    // A higher limit runs more workers, and with long reads more workers need a higher limit.
    for (let workers = 0;; workers++) {
      const needed = Math.max(
        all + this.#longReadBytes(workers, selections.length ? size : undefined) +
          this.stripsToCome,
        (this.#before + apart) / (1 - AREAS_SHARE),
      );
      // With one to spare, a limit just above the named one will do too.
      const hasSpare = budget.workersAt(budget.limitFor(needed)) < workers;
      if (hasSpare || workers === budget.wantedWorkers) return needed;
    }
  }

  /** What the budget's `working` must be. */
  needed(size: IndexSize, rule: Parameters): number {
    const other = this.#other;
    return this.#neededFor(size, [
      this.#mostSpecsFor(size.spectrum, this.recipe, rule),
      other ? this.#mostSpecsFor((size.narrows ?? size).spectrum, other, other.parameters) : [],
    ]);
  }

  /** What the step before the selection may take, and still leave the largest arrays their own room. */
  roomBefore(size: IndexSize, rule: Parameters): number {
    const { apart } = this.#bytesFor(size, [this.#mostSpecsFor(size.spectrum, this.recipe, rule)]);
    const { heap } = this.run;
    return Math.min(heap.unbroken, Math.max(heap.areasLimit(), heap.free - apart));
  }

  /** From now on, any refusal names enough for this index. */
  expect(size: IndexSize, rule: Parameters): void {
    this.run.heap.budget.expected = this.needed(size, rule);
  }

  /** `what` completes "the index of ... k-mers". */
  refusal(size: IndexSize, rule: Parameters, what = "", about = ""): Error {
    this.expect(size, rule);
    const keys = formatCount(distinctKmers(size.spectrum));
    return this.#shortage(`the index of ${about}${keys} k-mers${what}`, size);
  }

  /** It is too early to know how much sifting would save, so the limit that it names allows for none. */
  #refusalToCorrect(spectrum: Spectrum, about = ""): Error {
    const { method, parameters } = this.recipe;
    const { budget } = this.run.heap;
    this.expect({ spectrum }, parameters);
    const keys = formatCount(kmersFrom(spectrum, LEAST_SOLID));
    const error = this.#shortage(`${about}${keys} k-mers to correct by`, { spectrum });
    const least = this.#neededFor({ spectrum }, []);
    if (foregoneOf(method, parameters) && least * CERTAIN_MARGIN < budget.expected) {
      error.message += `; if most reads are shallow, ${sizeFlag(budget.limitFor(least))} may do`;
    }
    return error;
  }

  /** No sifting makes that part smaller. */
  #hasRoomToCorrect(spectrum: Spectrum): boolean {
    return !this.recipe.correction || this.#fits({ spectrum }, []);
  }

  requireRoomToCorrect(spectrum: Spectrum): void {
    if (!this.#hasRoomToCorrect(spectrum)) throw this.#refusalToCorrect(spectrum);
  }

  /** Hears the count's progress, and fails as soon as what must be whole is known not to fit. */
  earlyCheck(
    { files, partitions, totals }: Scattered,
  ): (counted: SpectrumBuilder, bytes: number) => void {
    const { method, parameters: rule } = this.recipe;
    const needsWhole = !foregoneOf(method, rule);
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
      const certain = times(Math.max(1, least / CERTAIN_MARGIN));
      const spectrum: Spectrum = [...times(most * ADVISED_MARGIN), [totals.kmers, 1]];
      if (!this.#hasRoomToCorrect(certain)) throw this.#refusalToCorrect(spectrum, "about ");
      if (!needsWhole || this.fits({ spectrum: certain }, rule)) return;
      throw this.refusal({ spectrum }, rule, ", which this method needs whole,", "about ");
    };
  }
}
