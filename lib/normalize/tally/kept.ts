// The super-k-mers of the kept reads.
import type { BucketFile } from "../../../partition/bucket_file.ts";
import type { Subset } from "../../../partition/recount.ts";
import {
  NO_SERIAL,
  openScatterer,
  type ScatterSetup,
  scatterSetups,
} from "../../../partition/scatterer.ts";
import { ExtentReader } from "../../runtime/files/extents.ts";
import { layOut } from "../../runtime/memory/bank.ts";
import { inOrder } from "../../runtime/threads/in_order.ts";
import { defineJob } from "../../runtime/threads/jobs.ts";
import type { Corpus, InputBatch } from "../passes/corpus.ts";
import { setOf } from "../passes/fragment_set.ts";
import {
  fillKeptBases,
  FIRST_ONLY,
  KEPT_MARKS,
  SECOND_ONLY,
  type Verdicts,
} from "../passes/marks.ts";

function batchLayout(address: number, { bytes, fragments }: InputBatch) {
  return layOut(address, { packed: bytes, limits: fragments * 8 });
}

const rescatterJob = defineJob("rescatter", (setup: ScatterSetup & Verdicts, resources) => {
  const { buffer } = setup.kernel.memory;
  const { kernels, writer } = openScatterer(setup, resources);
  const reader = resources.use(new ExtentReader());
  return {
    run({ batch, address }: { batch: InputBatch; address: number }): void {
      const places = batchLayout(address, batch);
      const limits = new Uint32Array(buffer, places.limits, 2 * batch.fragments);
      fillKeptBases(setup, batch.firstId, limits);
      reader.read(batch.path, batch.offset, new Uint8Array(buffer, places.packed, batch.bytes));
      kernels.scatter(places.packed, batch.bytes, setup.partitions, NO_SERIAL, places.limits);
    },
    finish: (): BucketFile => writer.finish(),
  };
});

async function rescatter(corpus: Corpus): Promise<BucketFile[]> {
  using scope = new DisposableStack();
  const { run, batches, totals, verdicts } = corpus;
  const report = run.begin("tally", batches.length);
  const setupFor = scatterSetups(run, scope, corpus, totals.bases);
  const job = run.pool.open(
    rescatterJob,
    () => ({ ...setupFor(run.scratch.newPath("kept")), ...verdicts }),
  );
  const bytesOf = (batch: InputBatch): number => batchLayout(0, batch).end;
  async function start(batch: InputBatch): Promise<void> {
    using block = run.heap.allocate(bytesOf(batch), "a batch of reads");
    await job.run({ batch, address: block.address });
  }
  let done = 0;
  for await (const _ of inOrder(run, batches, start, bytesOf)) report(++done);
  return await job.finish();
}

/** Whether only a part of some fragment may have been kept. */
export function keepsParts({ verdicts }: Corpus, markCounts: number[]): boolean {
  return verdicts.trims !== undefined || markCounts[FIRST_ONLY] + markCounts[SECOND_ONLY] > 0;
}

/** A set holds whole fragments, so parts of fragments must be scattered anew. */
export async function keptSubset(
  corpus: Corpus,
  scope: DisposableStack,
  markCounts: number[],
): Promise<Subset> {
  const { run, shape, partitions } = corpus;
  if (!keepsParts(corpus, markCounts)) {
    return { ...corpus, among: await setOf(corpus, scope, KEPT_MARKS) };
  }
  run.scratch.remove(corpus.files);
  const files = await rescatter(corpus);
  scope.defer(() => run.scratch.remove(files));
  return { shape, partitions, files };
}
