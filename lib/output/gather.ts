// A batch's records to the bytes of its outputs, on any thread.
import { encodeBlocks } from "../input/compression/bgzf.ts";
import type { TextPlace } from "../input/records/records.ts";
import { type KernelSetup, loadKernels } from "../kmer/kernels.ts";
import { RECORD_BASES, RECORD_HAS_MATE, RECORD_WORDS, WHOLE_READ } from "../kmer/layout.ts";
import { defineJob } from "../runtime/threads/jobs.ts";
import { type Corrected, type EditList, Editor } from "./edits.ts";

export interface Amounts {
  reads: { in: number; kept: number };
  bases: { in: number; kept: number };
  /** Kept reads whose mate was not. */
  orphaned: number;
  corrected: Corrected;
}

export interface Route {
  roles: number;
  gzip: boolean;
  asFasta: boolean;
  /** Which of the input's carried files it takes, in place of the reads. */
  carried?: number;
  /** The number of the side output that it is for, if any. */
  sideOutput?: number;
}

interface GatherTask extends TextPlace {
  limits: number;
  plain: number;
  compressed: number;
  routes: Route[];
  /** The carried files' tables. */
  carried: number[];
  edits: EditList[] | undefined;
}

interface Gathered {
  pieces: { address: number; bytes: number }[];
  /** Of single reads and first mates, and of second mates. */
  amounts: Amounts[];
  carried: Amounts[];
}

/** A task's limits are those of the kept reads, and then those of each side output. */
export function limitsOffset(reads: number, sideOutput = -1): number {
  return (sideOutput + 1) * reads * 2 * Uint32Array.BYTES_PER_ELEMENT;
}

export function noAmounts(): Amounts {
  return {
    reads: { in: 0, kept: 0 },
    bases: { in: 0, kept: 0 },
    orphaned: 0,
    corrected: { reads: 0, bases: 0 },
  };
}

export function addAmounts(total: Amounts, added: Amounts): void {
  for (const unit of ["reads", "bases"] as const) {
    total[unit].in += added[unit].in;
    total[unit].kept += added[unit].kept;
    total.corrected[unit] += added.corrected[unit];
  }
  total.orphaned += added.orphaned;
}

function addRead({ reads, bases }: Amounts, length: number, limit: number): void {
  reads.in++;
  bases.in += length;
  reads.kept += Math.min(1, limit);
  bases.kept += Math.min(length, limit);
}

function measure(table: Uint32Array, limits: Uint32Array): Amounts[] {
  const amounts = [noAmounts(), noAmounts()];
  for (let row = 0, fragment = 0, mate = 0; row * RECORD_WORDS < table.length; row++) {
    const limit = limits[2 * fragment + mate];
    const hasMate = table[row * RECORD_WORDS + RECORD_HAS_MATE];
    addRead(amounts[mate], table[row * RECORD_WORDS + RECORD_BASES], limit);
    if (limit && (mate | hasMate) && !limits[2 * fragment + 1 - mate]) amounts[mate].orphaned++;
    mate = hasMate;
    fragment += 1 - mate;
  }
  return amounts;
}

function measureCarried(carried: Uint32Array, table: Uint32Array, limits: Uint32Array): Amounts {
  const amounts = noAmounts();
  for (let row = 0, fragment = 0; row * RECORD_WORDS < table.length; row++, fragment++) {
    const hasMate = table[row * RECORD_WORDS + RECORD_HAS_MATE];
    const isKept = limits[2 * fragment] || limits[2 * fragment + hasMate];
    addRead(amounts, carried[fragment * RECORD_WORDS + RECORD_BASES], isKept && WHOLE_READ);
    row += hasMate;
  }
  return amounts;
}

export const gatherJob = defineJob("gather", (setup: KernelSetup, resources) => {
  const kernels = loadKernels(setup);
  const heap = new Uint8Array(setup.memory.buffer);
  const editor = resources.use(new Editor(heap));
  const deflate = (piece: Uint8Array, room: Uint8Array): number =>
    kernels.deflate(room.byteOffset, piece.byteOffset, piece.length);
  return {
    run(task: GatherTask): Gathered {
      const { table, reads, limits, edits } = task;
      const records = new Uint32Array(heap.buffer, table, reads * RECORD_WORDS);
      const kept = new Uint32Array(heap.buffer, limits, reads * 2);
      const amounts = measure(records, kept);
      const carried = task.carried.map((own) =>
        measureCarried(new Uint32Array(heap.buffer, own, records.length), records, kept)
      );
      const corrected = amounts.map((own) => own.corrected);
      for (const list of edits ?? []) editor.apply(list, records, corrected);
      let { plain, compressed } = task;
      const pieces = task.routes.map(({ roles, gzip, asFasta, carried, sideOutput }) => {
        const instead = carried === undefined ? 0 : task.carried[carried];
        const own = limits + limitsOffset(reads, sideOutput);
        let bytes = kernels.gather(plain, table, reads, own, roles, asFasta, instead);
        if (!gzip) return { address: (plain += bytes) - bytes, bytes };
        bytes = encodeBlocks(
          heap.subarray(plain, plain + bytes),
          heap.subarray(compressed),
          deflate,
        );
        return { address: (compressed += bytes) - bytes, bytes };
      });
      return { pieces, amounts, carried };
    },
    finish: () => editor.byPlace,
  };
});
