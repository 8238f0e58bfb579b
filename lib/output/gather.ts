// A batch's records to the bytes of its outputs, on any thread.
import { BgzfEncoder } from "../input/compression/bgzf.ts";
import type { TextPlace } from "../input/records/records.ts";
import { type KernelSetup, loadKernels } from "../kmer/kernels.ts";
import { RECORD_BASES, RECORD_HAS_MATE, RECORD_WORDS } from "../kmer/layout.ts";
import { defineJob } from "../runtime/threads/jobs.ts";

export interface Amounts {
  reads: { in: number; kept: number };
  bases: { in: number; kept: number };
}

export interface Route {
  roles: number;
  gzip: boolean;
  asFasta: boolean;
}

interface GatherTask extends TextPlace {
  limits: number;
  plain: number;
  compressed: number;
  routes: Route[];
}

interface Gathered {
  pieces: { address: number; bytes: number }[];
  /** Of single reads and first mates, and of second mates. */
  amounts: Amounts[];
}

export function noAmounts(): Amounts {
  return { reads: { in: 0, kept: 0 }, bases: { in: 0, kept: 0 } };
}

export function addAmounts(total: Amounts, added: Amounts): void {
  for (const unit of ["reads", "bases"] as const) {
    total[unit].in += added[unit].in;
    total[unit].kept += added[unit].kept;
  }
}

function measure(buffer: ArrayBufferLike, task: GatherTask): Amounts[] {
  const table = new Uint32Array(buffer, task.table, task.reads * RECORD_WORDS);
  const limits = new Uint32Array(buffer, task.limits, task.reads * 2);
  const amounts = [noAmounts(), noAmounts()];
  for (let row = 0, fragment = 0, mate = 0; row < task.reads; row++) {
    const { reads, bases } = amounts[mate];
    const length = table[row * RECORD_WORDS + RECORD_BASES];
    const limit = limits[2 * fragment + mate];
    reads.in++;
    bases.in += length;
    reads.kept += Math.min(1, limit);
    bases.kept += Math.min(length, limit);
    mate = table[row * RECORD_WORDS + RECORD_HAS_MATE];
    fragment += 1 - mate;
  }
  return amounts;
}

export const gatherJob = defineJob("gather", (setup: KernelSetup, resources) => {
  const kernels = loadKernels(setup);
  const heap = new Uint8Array(setup.memory.buffer);
  let encoder: BgzfEncoder | undefined;
  return {
    run(task: GatherTask): Gathered {
      const { table, reads, limits } = task;
      let { plain, compressed } = task;
      const pieces = task.routes.map(({ roles, gzip, asFasta }) => {
        let bytes = kernels.gather(plain, table, reads, limits, roles, asFasta);
        if (!gzip) return { address: (plain += bytes) - bytes, bytes };
        encoder ??= resources.use(new BgzfEncoder());
        bytes = encoder.encode(heap.subarray(plain, plain + bytes), heap.subarray(compressed));
        return { address: (compressed += bytes) - bytes, bytes };
      });
      return { pieces, amounts: measure(heap.buffer, task) };
    },
  };
});
