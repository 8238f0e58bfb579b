// What a correction can ask of any k-mer. The solid ones, which are trusted and not rare, get an index of
// their own.
import { buildIndex } from "../../../partition/build_index.ts";
import type { BuiltPart } from "../../../partition/index_builder.ts";
import {
  abundanceAt,
  type Abundances,
  abundanceSpecs,
  largeCountsOf,
} from "../../index/abundances.ts";
import { kmersIn, loadCounts, placed } from "../../index/counts.ts";
import { loadedBytes, type LoadedIndex, loadIndex } from "../../index/load.ts";
import { Lookups } from "../../index/lookups.ts";
import type { ListedPart } from "../../index/part.ts";
import { distinctKmers, kmersFrom, type Spectrum } from "../../index/spectrum.ts";
import type { KernelSetup } from "../../kmer/kernels.ts";
import { ABSENT, BASES, BASES_PER_WORD, CELL_OVERFLOW } from "../../kmer/layout.ts";
import { ExtentReader } from "../../runtime/files/extents.ts";
import { type ArraySpec, arraySpec, bytesOf, totalBytes } from "../../runtime/memory/arrays.ts";
import { addBit, type BitSet, bitSetSpec, hasBit, wordOf } from "../../runtime/memory/bits.ts";
import { LEAST_BUFFER_BYTES } from "../../runtime/memory/heap.ts";
import type { Engine } from "../../runtime/run.ts";
import { newArray } from "../../runtime/threads/sweep.ts";
import type { Corpus } from "../passes/corpus.ts";
import type { Bases } from "./bases.ts";

export const LEAST_SOLID = 3;

/** What the tigs and the hash usually take at most. Sequence of low complexity takes more. */
const LOADED_BYTES_PER_KMER = 3;

/** Plain data, which can be sent to a thread. */
export interface SharedSolid {
  index: LoadedIndex;
  abundances: Abundances;
  /** Those that are in no kept read so far. Left out if there are none. */
  lacking: BitSet | undefined;
}

function countSpecs(kmers: number, largeCounts: number): ArraySpec[] {
  const slots = { from: 0, to: kmers };
  return [...Object.values(abundanceSpecs(slots, largeCounts)), bitSetSpec(slots)];
}

/** An estimate, for a count with this spectrum. */
export function solidSpecs(spectrum: Spectrum): ArraySpec[] {
  const kmers = Math.ceil(kmersFrom(spectrum, LEAST_SOLID));
  const loaded = arraySpec(Uint8Array, kmers * LOADED_BYTES_PER_KMER);
  return [...countSpecs(kmers, kmersFrom(spectrum, CELL_OVERFLOW)), loaded];
}

async function addMarked(run: Engine, parts: BuiltPart[], set: BitSet): Promise<void> {
  using reader = new ExtentReader();
  for (const { marked: { path, offset, bytes }, firstSlot } of placed(run.tuning, parts)) {
    const slots = new Uint32Array(bytes / 4);
    reader.read(path, offset, bytesOf(slots));
    for (const slot of slots) addBit(set, firstSlot + slot);
    await run.breathe();
  }
}

/** `present` has the trusted k-mers that are in kept reads. It lasts until `scope` ends. */
export async function gatherSolid(
  corpus: Corpus,
  scope: DisposableStack,
  { trusted, present }: Record<"trusted" | "present", BitSet>,
): Promise<SharedSolid> {
  const { run, whole: { spectrum, parts } } = corpus;
  const share = kmersFrom(spectrum, LEAST_SOLID) / (distinctKmers(spectrum) || 1);
  const choice = { leastCount: LEAST_SOLID, among: trusted, unmarked: present, share };
  const built = await buildIndex(run, parts as ListedPart[], {
    ...corpus,
    choice,
    phase: "correct",
  });
  // Its size is known only now. If the estimate was too low, a refusal must still name enough.
  const { budget, free } = run.heap;
  const counts = countSpecs(kmersIn(built.parts), largeCountsOf(built.parts));
  const needed = loadedBytes(built) + totalBytes(counts) + LEAST_BUFFER_BYTES;
  budget.expected = Math.max(budget.expected, budget.working - free + needed);
  const index = await loadIndex(run, scope, built, "correct");
  const { slots, abundances } = await loadCounts(run, scope, built.parts, "correct");
  const lacks = built.parts.some((part) => part.marked.bytes);
  const lacking = lacks
    ? await newArray(run, scope, bitSetSpec(slots), "the solid k-mers")
    : undefined;
  if (lacking) await addMarked(run, built.parts, lacking);
  run.scratch.remove(built.parts);
  return { index, abundances, lacking };
}

/** One thread's way to them. Some k-mers are looked up together, and then asked about by number. */
export class SolidKmers {
  /** It is set whenever a k-mer that is asked about is solid, but in no kept read. */
  hasMetLacking = false;
  readonly #lookups: Lookups;
  readonly #slots: Float64Array;
  readonly #k: number;
  /** For `lookUp`: the number of the k-mer that is asked about as 0, and the step to the next. */
  #first = 0;
  #step = 1;

  constructor(readonly solid: SharedSolid, kernel: KernelSetup) {
    this.#lookups = new Lookups(kernel, solid.index);
    this.#slots = this.#lookups.slots;
    this.#k = kernel.k;
  }

  /** So many k-mers of a read, from one place on, in the direction of `step`. */
  lookUp(bases: Bases, place: number, count: number, step: number): void {
    this.#first = step > 0 ? 0 : count - 1;
    this.#step = step;
    bases.copy(place - this.#first, count + this.#k - 1, this.#lookups.asked, 0);
    this.#lookups.kernels.lookUpAsked(1, 0, count);
  }

  /** The four k-mers that a place can have, with any base at one letter. Each one's number is that base. */
  lookUpVariants(bases: Bases, place: number, letter: number): void {
    const words = Math.ceil(this.#k / BASES_PER_WORD);
    const own = bases.at(letter);
    for (let base = 0; base < BASES; base++) {
      bases.set(letter, base);
      bases.copy(place, this.#k, this.#lookups.asked, base * words);
    }
    bases.set(letter, own);
    this.#first = 0;
    this.#step = 1;
    this.#lookups.kernels.lookUpAsked(BASES, 4 * words, 1);
  }

  #slotOf(number: number): number {
    return this.#slots[this.#first + this.#step * number];
  }

  isSolid(number: number): boolean {
    const slot = this.#slotOf(number);
    if (slot === ABSENT) return false;
    const { lacking } = this.solid;
    if (lacking && hasBit(lacking, slot)) this.hasMetLacking = true;
    return true;
  }

  /** It is 0 for a k-mer that is not solid. */
  abundanceOf(number: number): number {
    const slot = this.#slotOf(number);
    return slot === ABSENT ? 0 : abundanceAt(this.solid.abundances, slot);
  }

  /** For one that an edit has made. Of all threads, only the first hears that no kept read had it. */
  bringBack(number: number): boolean {
    const slot = this.#slotOf(number);
    return (Atomics.and(this.solid.lacking!, wordOf(slot), ~(1 << slot)) >> slot & 1) === 1;
  }
}
