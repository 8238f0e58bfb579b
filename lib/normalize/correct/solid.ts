// The solid k-mers are trusted and not rare. They get an index of their own, for a correction to search.
import { buildIndex } from "../../../partition/build_index.ts";
import type { BuiltPart } from "../../../partition/index_builder.ts";
import { type Abundances, abundanceSpecs, largeCountsOf } from "../../index/abundances.ts";
import { kmersIn, loadCounts, placed } from "../../index/counts.ts";
import { loadedBytes, type LoadedIndex, loadIndex } from "../../index/load.ts";
import type { ListedPart } from "../../index/part.ts";
import { distinctKmers, kmersFrom, type Spectrum } from "../../index/spectrum.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import { ExtentReader } from "../../runtime/files/extents.ts";
import { type ArraySpec, arraySpec, bytesOf, totalBytes } from "../../runtime/memory/arrays.ts";
import { addBit, type BitSet, bitSetSpec } from "../../runtime/memory/bits.ts";
import { LEAST_BUFFER_BYTES } from "../../runtime/memory/heap.ts";
import type { Engine } from "../../runtime/run.ts";
import { newArray } from "../../runtime/threads/sweep.ts";
import type { Corpus } from "../passes/corpus.ts";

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
