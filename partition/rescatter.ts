// Scatters some of the stored reads again, so that they can be counted without the others.
import { type Kind, kindOfFragment } from "../lib/input/packing/lengths.ts";
import {
  addTotals,
  NO_READS,
  type ReadTotals,
  TEXT_PER_BASE,
} from "../lib/input/packing/totals.ts";
import { kmersBefore, tableWords } from "../lib/kmer/batch_table.ts";
import { EMPTY_READ, ROW_LENGTH, ROW_OFFSET, ROW_WORDS, WHOLE_READ } from "../lib/kmer/layout.ts";
import { readChecked } from "../lib/runtime/files/checked.ts";
import { ExtentReader } from "../lib/runtime/files/extents.ts";
import { layOut } from "../lib/runtime/memory/bank.ts";
import type { Engine } from "../lib/runtime/run.ts";
import { inOrder } from "../lib/runtime/threads/in_order.ts";
import { sum } from "../lib/runtime/units.ts";
import {
  BYTES_PER_BATCH,
  defineScatterJob,
  type PackedExtent,
  type Scattered,
  startScattering,
} from "./scattering.ts";

/**
 * Which fragments of a read set are taken. If only one kind is, each other fragment becomes an empty read,
 * so that all keep their numbers.
 */
export type Taken = "all" | "none" | Kind;

interface Source {
  set: number;
  batch: PackedExtent;
  taken: Taken;
}

type Figures = ReadTotals & { bytes: number; hasEmptyFragment: boolean };

function layoutFor(address: number, { bytes, fragments }: PackedExtent) {
  return layOut(address, {
    packed: bytes,
    limits: fragments * 8,
    table: tableWords(fragments) * 4,
  });
}

/** Moves the fragments that are taken to the front of a described batch. */
function takeFragments(packed: Uint8Array, table: Uint32Array, { batch, taken }: Source): Figures {
  const field = (row: number, field: number): number => table[row * ROW_WORDS + field];
  const figures = { ...NO_READS, fragments: batch.fragments, bytes: 0, hasEmptyFragment: false };
  for (let row = 0; row < 2 * batch.fragments; row += 2) {
    const [from, to] = [field(row, ROW_OFFSET), field(row + 2, ROW_OFFSET)];
    const isPair = field(row + 1, ROW_OFFSET) < to;
    const bases = field(row, ROW_LENGTH) + field(row + 1, ROW_LENGTH);
    if (taken !== "all" && taken !== kindOfFragment(bases, isPair)) {
      packed[figures.bytes++] = EMPTY_READ;
      figures.hasEmptyFragment = true;
      continue;
    }
    if (from > figures.bytes) packed.copyWithin(figures.bytes, from, to);
    const kmers = kmersBefore(table, row + 2) - kmersBefore(table, row);
    figures.bytes += to - from;
    figures.reads += isPair ? 2 : 1;
    figures.bases += bases;
    figures.kmers += kmers;
    figures.mostKmers = Math.max(figures.mostKmers, kmers);
    figures.hasEmptyFragment ||= !kmers;
  }
  return figures;
}

const rescatterJob = defineScatterJob("rescatter", (kernels, { memory }, resources) => {
  const reader = resources.use(new ExtentReader());
  return (task: Source & { packed: number }): Figures => {
    const { bytes, fragments } = task.batch;
    const addresses = layoutFor(task.packed, task.batch);
    const packed = new Uint8Array(memory.buffer, addresses.packed, bytes);
    readChecked(reader, task.batch, packed);
    new Int32Array(memory.buffer, addresses.limits, 2 * fragments).fill(WHOLE_READ);
    kernels.describeBatch(addresses.packed, fragments, addresses.limits, addresses.table);
    const table = new Uint32Array(memory.buffer, addresses.table, tableWords(fragments));
    return takeFragments(packed, table, task);
  };
});

/** `taken` is by read set. One of which nothing is taken has no batches, and the totals have no digest. */
export async function rescatter(run: Engine, whole: Scattered, taken: Taken[]): Promise<Scattered> {
  using scope = new DisposableStack();
  const { shape, partitions, lengths } = whole;
  const sources = whole.batches.flatMap((batches, set) =>
    taken[set] === "none" ? [] : batches.map((batch): Source => ({ set, batch, taken: taken[set] }))
  );
  // Each kind has a list.
  run.heap.budget.reserve("the lists of batches", 2 * sources.length * BYTES_PER_BATCH);
  const textBytes = TEXT_PER_BASE * sum(sources, ({ batch }) => batch.kmers);
  const placing = { shape, partitions, keepsReads: true };
  const { send, finish } = startScattering(run, scope, rescatterJob, placing, textBytes);
  const bytesOf = ({ batch }: Source): number => layoutFor(0, batch).end;
  async function start(source: Source) {
    using block = run.heap.allocate(bytesOf(source), "a batch of reads");
    return { set: source.set, ...await send({ ...source, packed: block.address }) };
  }

  const report = run.begin("count", sources.length);
  const batches = lengths.map((): PackedExtent[] => []);
  let [totals, done] = [NO_READS, 0];
  for await (const sent of inOrder(run, sources, start, bytesOf)) {
    const { set, stored, fragments, kmers, hasEmptyFragment } = sent;
    totals = addTotals(totals, sent);
    batches[set].push({ ...stored!, fragments, kmers, hasEmptyFragment });
    report(++done);
  }
  return { ...await finish(batches.flat()), totals, lengths, batches };
}
