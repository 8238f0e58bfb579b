// A bound on what a selection needs, so that a run that is refused can name a `--memory` that works.
import { largestBatch, type Scattered } from "../../../partition/scattering.ts";
import { abundanceSpecs, slotsType } from "../../index/abundances.ts";
import { SORTED_BYTES_PER_KMER } from "../../index/sorted_counts.ts";
import { highestAbundance, kmersFrom, type Spectrum, totalKmers } from "../../index/spectrum.ts";
import { CELL_OVERFLOW, STRIP_BYTES } from "../../kmer/layout.ts";
import {
  type ArraySpec,
  arraySpec,
  type ArraySpecs,
  scaled,
  totalBytes,
} from "../../runtime/memory/arrays.ts";
import { bitSetSpec } from "../../runtime/memory/bits.ts";
import { AREAS_SHARE, hasOwnBuffer, LEAST_BUFFER_BYTES } from "../../runtime/memory/heap.ts";
import type { Engine } from "../../runtime/run.ts";
import { formatCount, largest, sum } from "../../runtime/units.ts";
import { mostKeeping } from "../choose/target.ts";
import { correctionSpecs } from "../correct/correct.ts";
import { draftsBytes } from "../correct/find_edits.ts";
import { islandSpecs } from "../islands/find.ts";
import type { Parameters, Recipe, Sizes } from "../method.ts";
import { onlyJudging } from "../trust/judge_only.ts";
import { PROFILE_BYTES_PER_KMER } from "../trust/suspects.ts";
import { type Counted, idsOf } from "../passes/corpus.ts";
import type { Verdicts } from "../passes/marks.ts";
import { visitLayout } from "../passes/visit.ts";
import { slotRanksSpecs } from "./slot_ranks.ts";

/** An index as far as its size goes. */
export interface IndexSize {
  spectrum: Spectrum;
  /** The whole index, if this is a narrowed one. */
  narrows?: IndexSize;
}

const LONG_READ = "a long read";
/** A batch has no more, unless one of its records does. */
const LONG_RECORD_KMERS = 2 ** 20;

/** In all, and the part of it in arrays too large to reuse what the count has taken. */
interface Needs {
  all: number;
  apart: number;
}

export class SelectionMemory {
  /** What was in use before any selection. */
  #before: number;
  /** A run that corrects may judge in a selection of its own. This is the one of the two that is not `recipe`. */
  #other: Recipe | undefined;

  constructor(
    readonly run: Pick<Engine, "heap" | "tuning">,
    readonly packed: Pick<Counted, "shape" | "totals" | "batches" | "dropped">,
    readonly recipe: Recipe,
    /** The most that strips will add to a batch. */
    readonly stripsToCome: number = 0,
  ) {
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
  static ahead(
    run: Pick<Engine, "heap" | "tuning">,
    packed: Scattered,
    recipe: Recipe,
  ): SelectionMemory {
    const batches = packed.batches.flat();
    const stripsToCome = STRIP_BYTES * largestBatch(batches).kmers;
    return new SelectionMemory(run, { ...packed, batches }, recipe, stripsToCome);
  }

  get verdictSpecs(): ArraySpecs<Verdicts> {
    const ids = idsOf(this.run, this.packed.totals);
    const trims = [this.recipe, this.#other].some((own) => own?.method.trims?.(own.parameters)) &&
      { trims: arraySpec(Uint32Array, scaled(ids, 2)) };
    return { marks: arraySpec(Uint8Array, ids), ...trims };
  }

  sizesFor(spectrum: Spectrum): Sizes {
    const { run, packed: { shape: { k }, totals } } = this;
    const from = run.tuning.firstNumber;
    const slots = { from, to: from + Math.ceil(kmersFrom(spectrum, 0)) };
    return { k, totals, ids: idsOf(run, totals), slots, spectrum };
  }

  /**
   * What the threads hold outside the heap if each meets one of the longest fragments: a profile or a median
   * for those of this index, if one is given, and drafts for any that are corrected.
   */
  #longReadBytes(workers: number, size?: IndexSize): number {
    const { batches, totals: { mostKmers } } = this.packed;
    const longest = Float64Array.from(batches, ({ kmers }) => Math.min(kmers, mostKmers)).sort()
      .slice(-workers - 1);
    const judged = size ? sum(longest, (kmers) => Math.min(kmers, totalKmers(size.spectrum))) : 0;
    // A method that does not judge may take medians after the profiles.
    const each = PROFILE_BYTES_PER_KMER + (this.#other ? SORTED_BYTES_PER_KMER : 0);
    return each * judged +
      (this.recipe.correction ? sum(longest, draftsBytes) : 0);
  }

  /** What a pass takes for the largest batch. */
  #batchBytes(size: IndexSize): number {
    const { slots, totals } = this.sizesFor((size.narrows ?? size).spectrum);
    const batch = largestBatch(this.packed.batches);
    const slotBytes = batch.kmers * slotsType(slots).BYTES_PER_ELEMENT;
    return visitLayout(0, batch, { slotBytes, valueBytes: totals.mostKmers }).end;
  }

  /** The counts and a method's arrays. With `searches`, also those of the rule that keeps the most. */
  #selectionSpecs(
    spectrum: Spectrum,
    { method, target }: Recipe,
    rule: Parameters,
    searches = true,
  ): ArraySpec[] {
    const sizes = this.sizesFor(spectrum);
    const size = searches && target && method.sizeOption!(rule);
    const most = size
      ? [{ ...rule, [size.option]: mostKeeping(size, highestAbundance(spectrum)) }]
      : [];
    return [
      ...[rule, ...most].flatMap((own) => Object.values(method.arrays(own, sizes))),
      ...Object.values(abundanceSpecs(sizes.slots, kmersFrom(spectrum, CELL_OVERFLOW))),
    ];
  }

  /** For selections that follow each other, with any islands and correction. Each phase reuses only the small arrays' room. */
  #needsOf(size: IndexSize, selections: ArraySpec[][]): Needs {
    const { spectrum } = size.narrows ?? size;
    const sizes = this.sizesFor(spectrum);
    const { slots } = sizes;
    const { correction, minContig } = this.recipe;
    const willLink = minContig && !this.packed.dropped;
    const held = [
      ...Object.values(this.verdictSpecs) as ArraySpec[],
      ...willLink ? [this.verdictSpecs.marks] : [],
      ...correction ? [bitSetSpec(slots)] : [],
      ...size.narrows ? [arraySpec(Uint8Array, this.sizesFor(size.spectrum).slots)] : [],
    ];
    const phases = [
      willLink ? islandSpecs(sizes) : [],
      size.narrows ? Object.values(slotRanksSpecs(slots)) : [],
      ...selections,
      correction ? correctionSpecs(slots, spectrum) : [],
    ];
    const small = (specs: ArraySpec[]): number =>
      totalBytes(specs.filter((own) => !hasOwnBuffer(own)));
    const apart = totalBytes([held, ...phases].flat().filter(hasOwnBuffer));
    const buffers = LEAST_BUFFER_BYTES + this.#batchBytes(size);
    return { all: this.#before + buffers + small(held) + largest(phases, small) + apart, apart };
  }

  /** Without a rule, whether there is room for the islands and the correction, which no sifting makes smaller. */
  fits(size: IndexSize, rule?: Parameters): boolean {
    const { budget, ownBufferBytes } = this.run.heap;
    const selections = rule ? [this.#selectionSpecs(size.spectrum, this.recipe, rule, false)] : [];
    const { all, apart } = this.#needsOf(size, selections);
    const longReads = this.#longReadBytes(budget.workers, rule && size);
    return all + longReads <= budget.working && apart <= budget.free + ownBufferBytes &&
      longReads <= budget.free + budget.reservedFor(LONG_READ);
  }

  /** What the budget's `working` must be. Without a rule, for those two alone. */
  needed(size: IndexSize, rule?: Parameters): number {
    const other = this.#other;
    const { all, apart } = this.#needsOf(
      size,
      !rule ? [] : [
        this.#selectionSpecs(size.spectrum, this.recipe, rule),
        other ? this.#selectionSpecs((size.narrows ?? size).spectrum, other, other.parameters) : [],
      ],
    );
    const { budget } = this.run.heap;
    // A higher limit runs more workers, and with long reads more workers need a higher limit.
    for (let workers = 0;; workers++) {
      const needed = Math.max(
        all + this.#longReadBytes(workers, rule && size) + this.stripsToCome,
        (this.#before + apart) / (1 - AREAS_SHARE),
      );
      // With one to spare, a limit just above the named one will do too.
      const hasSpare = budget.workersAt(budget.limitFor(needed)) < workers;
      if (hasSpare || workers === budget.wantedWorkers) return needed;
    }
  }

  /** From now on, any refusal names enough for this index. */
  expect(size: IndexSize, rule: Parameters): void {
    this.run.heap.budget.expected = this.needed(size, rule);
  }

  /** It blames the longest record where that takes most of what is needed. */
  refusal(size: IndexSize, rule: Parameters, purpose: string): Error {
    this.expect(size, rule);
    const { budget } = this.run.heap;
    const { totals: { mostKmers }, shape: { k } } = this.packed;
    const forRecords = this.#longReadBytes(budget.workers, size) + this.#batchBytes(size);
    const isLong = mostKmers > LONG_RECORD_KMERS && forRecords > budget.expected / 2;
    return budget.shortage(
      isLong ? `a record of ${formatCount(mostKmers + k - 1)} bases` : purpose,
      0,
    );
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
    const fits = bytes <= budget.free && this.#needsOf(size, []).all + bytes <= budget.working;
    if (fits) budget.reserve(LONG_READ, bytes);
  }

  /** What the step before the selection may take, and still leave the largest arrays their own room. */
  roomBefore(size: IndexSize, rule: Parameters): number {
    const { apart } = this.#needsOf(size, [this.#selectionSpecs(size.spectrum, this.recipe, rule)]);
    const { heap } = this.run;
    return Math.min(heap.unbroken, Math.max(heap.areasLimit(), heap.free - apart));
  }
}
