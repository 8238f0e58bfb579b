// Diginorm as its paper has it: one pass, approximate counts, and no index or scratch files. Each
// batch goes on to the writer as soon as it is decided.
import { tableArrays, tableBytes } from "../../index/slots.ts";
import { type KernelSetup, kernelSetup, loadKernels } from "../../kmer/kernels.ts";
import { WHOLE_READ } from "../../kmer/layout.ts";
import type { ReadSet } from "../../input/inputs.ts";
import {
  addTotals,
  NO_READS,
  packBatch,
  type PackedBatch,
  type PackFigures,
  packInputs,
  type PackSettings,
  type ReadTotals,
  totalsOf,
} from "../../input/packing/packer.ts";
import type { JudgedBatch } from "../../output/writer.ts";
import { layOut } from "../../runtime/memory/heap.ts";
import { inOrder } from "../../runtime/threads/in_order.ts";
import { defineJob } from "../../runtime/threads/jobs.ts";
import type { Run } from "../../runtime/run.ts";
import { formatShare, sizeFlag } from "../../runtime/units.ts";
import { countMarks, DEFER, KEPT, NO_KMERS, REDUNDANT } from "../passes/marks.ts";
import { counterType } from "../passes/passes.ts";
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
  return layOut(address, { table: tableBytes(fragments), marks: fragments, hashes: kmers * 8 });
}

function openBatch(buffer: ArrayBufferLike, { address, fragments, kmers }: HashTask) {
  const places = hashLayout(address, fragments, kmers);
  return {
    ...tableArrays(buffer, places.table, fragments),
    places,
    marks: new Uint8Array(buffer, places.marks, fragments),
    hashes: new Int32Array(buffer, places.hashes, 2 * kmers),
  };
}

function isShallow(
  sketch: CountMin,
  { hashes, starts }: ReturnType<typeof openBatch>,
  fragment: number,
): boolean {
  for (let read = 2 * fragment; read < 2 * fragment + 2; read++) {
    const below = estimateBelow(sketch, hashes, starts[read], starts[read + 1]);
    if (isMedianBelow(below, starts[read + 1] - starts[read])) return true;
  }
  return false;
}

const packJob = defineJob("pack", (setup: KernelSetup) => {
  return { run: packBatch.bind(null, loadKernels(setup)), finish(): void {} };
});

const hashJob = defineJob(
  "hash",
  ({ kernel, sketch }: { kernel: KernelSetup; sketch: CountMin }) => {
    const kernels = loadKernels(kernel);
    return {
      run(task: HashTask): void {
        const batch = openBatch(kernel.memory.buffer, task);
        const { starts, marks, places } = batch;
        batch.limits.fill(WHOLE_READ);
        kernels.hashBatch(task.packed, task.fragments, places.table, places.hashes);
        // Counts only rise, so what is deep enough now will be when its turn comes.
        for (let fragment = 0; fragment < marks.length; fragment++) {
          const isEmpty = starts[2 * fragment] === starts[2 * fragment + 2];
          marks[fragment] = isEmpty
            ? NO_KMERS
            : isShallow(sketch, batch, fragment)
            ? DEFER
            : REDUNDANT;
        }
      },
      finish(): void {},
    };
  },
);

export class SketchPass {
  totals: ReadTotals = NO_READS;
  readonly markCounts: Float64Array = countMarks(new Uint8Array());
  readonly #run: Run;
  readonly #sketch: CountMin;

  constructor(run: Run, bytes: number, depth: number) {
    const type = counterType(depth);
    const blocks = Math.floor(bytes / BLOCK_CELLS / type.BYTES_PER_ELEMENT);
    this.#run = run;
    this.#sketch = {
      cells: run.heap.array(run.resources, type, blocks * BLOCK_CELLS, "the sketch"),
      blocks,
      depth,
    };
  }

  #decide(task: HashTask): Uint8Array {
    const batch = openBatch(this.#run.heap.memory.buffer, task);
    const { marks, hashes, starts } = batch;
    for (let fragment = 0; fragment < marks.length; fragment++) {
      if (marks[fragment] === DEFER) {
        marks[fragment] = isShallow(this.#sketch, batch, fragment) ? KEPT : REDUNDANT;
      }
      if (marks[fragment] === KEPT) {
        addKmers(this.#sketch, hashes, starts[2 * fragment], starts[2 * fragment + 2]);
      }
      this.markCounts[marks[fragment]]++;
    }
    return marks.slice();
  }

  async *judge(sets: ReadSet[], settings: PackSettings): AsyncGenerator<JudgedBatch> {
    const { heap, pool } = this.#run;
    using scope = new DisposableStack();
    const kernel = (): KernelSetup => kernelSetup(heap, scope, settings.shape);
    const packers = pool.open(packJob, kernel);
    const hashers = pool.open(hashJob, () => ({ kernel: kernel(), sketch: this.#sketch }));
    const blockBytes = ({ text, result }: PackedBatch<PackFigures>): number => {
      return hashLayout(0, text.fragments, result.kmers).end;
    };
    const start = async (batch: PackedBatch<PackFigures>) => {
      const { text, result } = batch;
      using packed = batch.packed;
      const block = heap.allocate(blockBytes(batch), "the k-mers of a batch");
      const task = {
        packed: packed.address,
        address: block.address,
        fragments: text.fragments,
        kmers: result.kmers,
      };
      this.totals = addTotals(this.totals, totalsOf(text, result));
      await hashers.run(task);
      return { text, block, task };
    };
    const packed = packInputs(this.#run, sets, settings, packers.run);
    const bytesOf = (batch: PackedBatch<PackFigures>): number =>
      blockBytes(batch) + batch.text.heldBytes;
    for await (const { text, block, task } of inOrder(this.#run, packed, start, bytesOf)) {
      const marks = this.#decide(task);
      block[Symbol.dispose]();
      const fillLimits = (limits: Uint32Array): void => {
        marks.forEach((mark, at) =>
          limits.fill(mark === KEPT ? WHOLE_READ : 0, 2 * at, 2 * at + 2)
        );
      };
      yield { text, fillLimits };
    }
    await Promise.all([packers.finish(), hashers.finish()]);
  }

  /** Returns the false-positive rate, and warns if it is high. */
  checkCrowding(): number {
    const { falsePositiveRate, distinct } = crowdingOf(this.#sketch);
    if (falsePositiveRate > MAX_GOOD_RATE) {
      const cells = cellsForRate(Math.min(distinct, this.totals.kmers), SUGGESTED_RATE);
      this.#run.warnings.push(
        `The sketch's false-positive rate is ${
          formatShare(falsePositiveRate, 1)
        }, so too many reads may ` +
          `have been dropped; use --sketch ${
            sizeFlag(cells * this.#sketch.cells.BYTES_PER_ELEMENT)
          }`,
      );
    }
    return falsePositiveRate;
  }
}
