// Diginorm as its paper has it: one pass, approximate counts, and no index or scratch files. Each
// batch goes on to the writer as soon as it is decided.
import type { ReadSet } from "../../input/inputs.ts";
import {
  packBatch,
  type PackedBatch,
  type PackFigures,
  packInputs,
  totalsOf,
} from "../../input/packing/packer.ts";
import {
  addTotals,
  NO_READS,
  type PackSettings,
  type ReadTotals,
} from "../../input/packing/totals.ts";
import { kmersBefore, tableWords } from "../../kmer/batch_table.ts";
import { type KernelSetup, kernelSetup, loadKernels } from "../../kmer/kernels.ts";
import { WHOLE_READ } from "../../kmer/layout.ts";
import type { JudgedBatch, ReadWriter } from "../../output/writer.ts";
import { counterSpec } from "../../runtime/memory/arrays.ts";
import { layOut } from "../../runtime/memory/bank.ts";
import type { Run } from "../../runtime/run.ts";
import { inOrder } from "../../runtime/threads/in_order.ts";
import { defineJob } from "../../runtime/threads/jobs.ts";
import { newArray } from "../../runtime/threads/sweep.ts";
import { formatShare, sizeFlag } from "../../runtime/units.ts";
import type { Recipe } from "../method.ts";
import { DEFER, fillKeptBases, KEPT, NO_KMERS, noMarks, REDUNDANT } from "../passes/marks.ts";
import type { Outcome } from "../reduce.ts";
import { isMedianBelow } from "../rules/depth_counts.ts";
import {
  addKmers,
  BLOCK_CELLS,
  cellsForRate,
  type CountMin,
  crowdingOf,
  estimateBelow,
} from "./count_min.ts";

const MAX_GOOD_RATE = 0.01;
/** A sketch that was too small dropped too much, so one that will do must hold more than it did. */
const SUGGESTED_RATE = MAX_GOOD_RATE / 8;

interface HashTask {
  packed: number;
  address: number;
  fragments: number;
  kmers: number;
}

function hashLayout(address: number, fragments: number, kmers: number) {
  return layOut(address, {
    limits: fragments * 8,
    table: tableWords(fragments) * 4,
    marks: fragments,
    hashes: kmers * 8,
  });
}

function openBatch(buffer: ArrayBufferLike, { address, fragments, kmers }: HashTask) {
  const addresses = hashLayout(address, fragments, kmers);
  return {
    addresses,
    limits: new Uint32Array(buffer, addresses.limits, 2 * fragments),
    table: new Uint32Array(buffer, addresses.table, tableWords(fragments)),
    marks: new Uint8Array(buffer, addresses.marks, fragments),
    hashes: new Int32Array(buffer, addresses.hashes, 2 * kmers),
  };
}

function isShallow(
  sketch: CountMin,
  { hashes, table }: ReturnType<typeof openBatch>,
  fragment: number,
): boolean {
  for (let read = 2 * fragment; read < 2 * fragment + 2; read++) {
    const [start, end] = [kmersBefore(table, read), kmersBefore(table, read + 1)];
    if (isMedianBelow(estimateBelow(sketch, hashes, start, end), end - start)) return true;
  }
  return false;
}

const packJob = defineJob("pack", (setup: KernelSetup) => {
  return { run: packBatch.bind(null, loadKernels(setup)) };
});

const hashJob = defineJob(
  "hash",
  ({ kernel, sketch }: { kernel: KernelSetup; sketch: CountMin }) => {
    const kernels = loadKernels(kernel);
    return {
      run(task: HashTask): void {
        const batch = openBatch(kernel.memory.buffer, task);
        const { table, marks, addresses } = batch;
        batch.limits.fill(WHOLE_READ);
        kernels.describeBatch(task.packed, task.fragments, addresses.limits, addresses.table);
        kernels.hashBatch(task.packed, task.fragments, addresses.table, addresses.hashes);
        // Counts only rise, so what is deep enough now will be when its turn comes.
        for (let fragment = 0; fragment < marks.length; fragment++) {
          const isEmpty = kmersBefore(table, 2 * fragment) === kmersBefore(table, 2 * fragment + 2);
          if (isEmpty) marks[fragment] = NO_KMERS;
          else marks[fragment] = isShallow(sketch, batch, fragment) ? DEFER : REDUNDANT;
        }
      },
    };
  },
);

class SketchPass {
  totals: ReadTotals = NO_READS;
  readonly markCounts: number[] = noMarks();

  constructor(readonly run: Run, readonly sketch: CountMin) {}

  #decide(task: HashTask): Uint8Array {
    const batch = openBatch(this.run.heap.memory.buffer, task);
    const { marks, hashes, table } = batch;
    for (let fragment = 0; fragment < marks.length; fragment++) {
      if (marks[fragment] === DEFER) {
        marks[fragment] = isShallow(this.sketch, batch, fragment) ? KEPT : REDUNDANT;
      }
      if (marks[fragment] === KEPT) {
        const end = kmersBefore(table, 2 * fragment + 2);
        addKmers(this.sketch, hashes, kmersBefore(table, 2 * fragment), end);
      }
      this.markCounts[marks[fragment]]++;
    }
    return marks.slice();
  }

  async *judge(sets: ReadSet[], settings: PackSettings): AsyncGenerator<JudgedBatch> {
    const { heap, pool } = this.run;
    using scope = new DisposableStack();
    const kernel = (): KernelSetup => kernelSetup(heap, scope, settings.shape);
    const packers = pool.open(packJob, kernel);
    const hashers = pool.open(hashJob, () => ({ kernel: kernel(), sketch: this.sketch }));
    const blockBytes = ({ text, result }: PackedBatch<PackFigures>): number => {
      return hashLayout(0, text.fragments, result.kmers).end;
    };
    const start = async (batch: PackedBatch<PackFigures>) => {
      const { text, result } = batch;
      using packed = batch.packed;
      const block = heap.allocate(blockBytes(batch), "the k-mers of a batch");
      const [{ fragments }, { kmers }] = [text, result];
      const task = { packed: packed.address, address: block.address, fragments, kmers };
      this.totals = addTotals(this.totals, totalsOf(text, result));
      await hashers.run(task);
      return { text, block, task };
    };
    const packed = packInputs(this.run, sets, settings, (task) => packers.run(task));
    const bytesOf = (batch: PackedBatch<PackFigures>): number =>
      blockBytes(batch) + batch.text.heldBytes;
    let nextId = 0;
    for await (const { text, block, task } of inOrder(this.run, packed, start, bytesOf)) {
      const marks = this.#decide(task);
      block[Symbol.dispose]();
      yield {
        text,
        firstId: (nextId += text.fragments) - text.fragments,
        fillLimits: (limits) => fillKeptBases({ marks }, 0, limits),
      };
    }
    await Promise.all([packers.finish(), hashers.finish()]);
  }

  /** Returns the false-positive rate, and warns if it is high. */
  async checkCrowding(): Promise<number> {
    const { falsePositiveRate, distinct } = await crowdingOf(this.run, this.sketch);
    if (falsePositiveRate > MAX_GOOD_RATE) {
      const cells = cellsForRate(Math.min(distinct, this.totals.kmers), SUGGESTED_RATE);
      const size = sizeFlag(cells * this.sketch.cells.BYTES_PER_ELEMENT);
      this.run.warnings.push(
        `The sketch's false-positive rate is ${formatShare(falsePositiveRate, 1)}, ` +
          `so too many reads may have been dropped; use --sketch ${size}`,
      );
    }
    return falsePositiveRate;
  }
}

export async function reduceWithSketch(
  run: Run,
  sets: ReadSet[],
  { parameters, reading, sketch }: Recipe,
  writer: ReadWriter,
): Promise<Outcome> {
  const { bytes, depth } = sketch!;
  const blocks = Math.floor(bytes / BLOCK_CELLS / counterSpec(depth, 0).type.BYTES_PER_ELEMENT);
  const spec = counterSpec(depth, blocks * BLOCK_CELLS);
  const cells = await newArray(run, run.resources, spec, "the sketch");
  const pass = new SketchPass(run, { cells, blocks, depth });
  const written = await writer.write(reading.shape, pass.judge(sets, reading));
  const { totals, markCounts } = pass;
  const falsePositiveRate = await pass.checkCrowding();
  return { parameters, findings: {}, totals, markCounts, ...written, falsePositiveRate };
}
