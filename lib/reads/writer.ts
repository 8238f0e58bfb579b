// The last pass: kept records are gathered and compressed on any thread, and written in order.
import { type KernelSetup, kernelSetup, type KmerShape, loadKernels } from "../kmer/kernels.ts";
import {
  RECORD_BASES,
  RECORD_HAS_MATE,
  RECORD_WORDS,
  ROLE_FIRST,
  ROLE_ORPHAN,
  ROLE_SECOND,
} from "../kmer/layout.ts";
import { usageError } from "../runtime/errors.ts";
import { layOut } from "../runtime/heap.ts";
import { inOrder } from "../runtime/in_order.ts";
import { defineJob } from "../runtime/jobs.ts";
import type { Output } from "../runtime/output.ts";
import type { Run } from "../runtime/run.ts";
import { BgzfEncoder, END_BLOCK, maxCompressedBytes } from "./compression/bgzf.ts";
import type { Destination, Namer, OutputFile } from "./destinations.ts";
import type { ReadSet } from "./inputs.ts";
import type { ReadFile } from "./read_file.ts";
import type { TextPlace } from "./records.ts";
import type { TextBatch } from "./text_batch.ts";

/** A batch, and for each mate of each fragment how many bases to keep; 0 drops the read. */
export interface JudgedBatch {
  text: TextBatch;
  fillLimits(limits: Uint32Array): void;
}

export interface Amounts {
  reads: { in: number; kept: number };
  bases: { in: number; kept: number };
}

export interface FileOutcome extends Amounts {
  file: ReadFile;
  output: string;
  /** Where its reads' mates go, if that is another file. */
  mates: string | undefined;
  orphans: string | undefined;
}

interface Route {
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

const MAX_ROUTES = 3;

function noAmounts(): Amounts {
  return { reads: { in: 0, kept: 0 }, bases: { in: 0, kept: 0 } };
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

const gatherJob = defineJob("gather", (setup: KernelSetup, resources) => {
  const kernels = loadKernels(setup);
  const heap = new Uint8Array(setup.memory.buffer);
  let encoder: BgzfEncoder | undefined;
  return {
    run(task: GatherTask): Gathered {
      let { plain, compressed } = task;
      const pieces = task.routes.map(({ roles, gzip, asFasta }) => {
        let bytes = kernels.gather(
          plain,
          task.text,
          task.table,
          task.reads,
          task.limits,
          roles,
          asFasta,
        );
        if (!gzip) return { address: (plain += bytes) - bytes, bytes };
        encoder ??= resources.use(new BgzfEncoder());
        bytes = encoder.encode(heap.subarray(plain, plain + bytes), heap.subarray(compressed));
        return { address: (compressed += bytes) - bytes, bytes };
      });
      return { pieces, amounts: measure(heap.buffer, task) };
    },
    finish(): void {},
  };
});

interface Plan {
  routes: Route[];
  outputs: Output[];
  outcomes: FileOutcome[];
}

function routesOf(
  { outputs, orphans, asFasta = false }: Destination,
): (Route & OutputFile)[] {
  const roles = outputs.length === 2
    ? [ROLE_FIRST, ROLE_SECOND]
    : [ROLE_FIRST | ROLE_SECOND | (orphans ? 0 : ROLE_ORPHAN)];
  return [
    ...outputs.map((output, index) => ({ ...output, asFasta, roles: roles[index] })),
    ...(orphans ? [{ ...orphans, asFasta, roles: ROLE_ORPHAN }] : []),
  ];
}

export class ReadWriter {
  readonly #run: Run;
  readonly #namer: Namer;
  readonly #plans = new Map<ReadSet, Plan>();
  readonly #firstFileOf = new Map<Output, ReadFile>();

  constructor(run: Run, namer: Namer) {
    this.#run = run;
    this.#namer = namer;
  }

  /** Claims an input's outputs. Done early, a clash is found before the counting. */
  prepare(set: ReadSet): Plan {
    if (this.#plans.has(set)) return this.#plans.get(set)!;
    const destination = this.#namer(set);
    const routes = routesOf(destination);
    const outputs = routes.map(({ target }) => this.#run.outputs.claim(target));
    const outcomes = set.files.map((file, side) => {
      const output = outputs[Math.min(side, destination.outputs.length - 1)];
      if (!destination.asFasta) this.#checkFormat(output, file);
      const mates = destination.outputs.length === 2 && set.files.length === 2
        ? outputs[1 - side].path
        : undefined;
      return {
        file,
        mates,
        output: output.path,
        orphans: destination.orphans && outputs.at(-1)!.path,
        ...noAmounts(),
      };
    });
    // Routes go to other threads, where a stream cannot.
    const plain = routes.map(({ roles, gzip, asFasta }) => ({ roles, gzip, asFasta }));
    this.#plans.set(set, { routes: plain, outputs, outcomes });
    return this.#plans.get(set)!;
  }

  #checkFormat(output: Output, file: ReadFile): void {
    if (!file.format) return;
    const first = this.#firstFileOf.get(output) ?? file;
    this.#firstFileOf.set(output, first);
    if (first.format === file.format) return;
    throw usageError(
      `Cannot write ${first.label} and ${file.label} to one file: one is FASTA, the other FASTQ`,
    );
  }

  async write(shape: KmerShape, batches: AsyncIterable<JudgedBatch>): Promise<FileOutcome[]> {
    const { heap, pool } = this.#run;
    using scope = new DisposableStack();
    const crew = pool.open(gatherJob, () => kernelSetup(heap, scope, shape));
    const layout = (text: TextBatch, address: number) => {
      const gzip = this.#plans.get(text.set)?.routes.some((route) => route.gzip) ?? true;
      const compressed = gzip
        ? maxCompressedBytes(text.textBytes) + MAX_ROUTES * maxCompressedBytes(1)
        : 0;
      return layOut(address, { limits: text.reads * 8, plain: text.textBytes, compressed });
    };
    const start = async ({ text, fillLimits }: JudgedBatch) => {
      const plan = this.prepare(text.set);
      const block = heap.allocate(layout(text, 0).end, "a batch of kept reads");
      const places = layout(text, block.address);
      fillLimits(new Uint32Array(heap.memory.buffer, places.limits, 2 * text.fragments));
      const gathered = await crew.run({ ...text.place, ...places, routes: plan.routes });
      text[Symbol.dispose]();
      return { plan, block, ...gathered };
    };

    let current: Plan | undefined;
    const bytesOf = ({ text }: JudgedBatch): number => text.heldBytes + layout(text, 0).end;
    for await (
      const { plan, block, pieces, amounts } of inOrder(this.#run, batches, start, bytesOf)
    ) {
      using _block = block;
      if (current && plan !== current) finishOutputs(current);
      current = plan;
      pieces.forEach(({ address, bytes }, route) => {
        plan.outputs[route].write(heap.bytes.subarray(address, address + bytes));
      });
      amounts.forEach((added, mate) => addAmounts(plan.outcomes[mate] ?? plan.outcomes[0], added));
      await this.#run.unlessAborted(Promise.all(plan.outputs.map((output) => output.drained())));
    }
    if (current) finishOutputs(current);
    await crew.finish();
    return [...this.#plans.values()].flatMap((plan) => plan.outcomes);
  }
}

function addAmounts(total: Amounts, added: Amounts): void {
  for (const unit of ["reads", "bases"] as const) {
    total[unit].in += added[unit].in;
    total[unit].kept += added[unit].kept;
  }
}

/** Closing as each input ends keeps the number of open files small. */
function finishOutputs({ routes, outputs }: Plan): void {
  outputs.forEach((output, route) => {
    if (routes[route].gzip) output.write(END_BLOCK);
    output.close();
  });
}
