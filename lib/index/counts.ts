// Each slot's count. In a file it is a list of parts, each of large counts, as doubles, and then of cells.
import { appendChecked, readChecked } from "../runtime/files/checked.ts";
import { type AppendFile, ExtentReader } from "../runtime/files/extents.ts";
import { bytesOf, type Span } from "../runtime/memory/arrays.ts";
import type { Engine, Tuning } from "../runtime/run.ts";
import { inOrder, inTasks } from "../runtime/threads/in_order.ts";
import { defineJob, type Job } from "../runtime/threads/jobs.ts";
import { sum } from "../runtime/units.ts";
import { type Abundances, abundanceSpecs, largeCountsOf, listLarge } from "./abundances.ts";
import type { Counts, Spectrum } from "./spectrum.ts";

export interface CountsPart {
  partition: number;
  kmers: number;
  overflows: number;
  checksum: number;
  path: string;
  offset: number;
}

export interface StoredCounts {
  spectrum: Spectrum;
  /** In the order of their slots. */
  parts: CountsPart[];
}

/** Plain data, which can be sent to a thread. */
export interface KmerIndex {
  slots: Span;
  abundances: Abundances;
  /** In a narrowed index: each k-mer's copies in the fragments that it leaves out, as far as they matter. */
  keptCopies?: Uint8Array;
}

/** A part, and where in an index it goes. */
export type Placed<Part> = Part & { firstSlot: number; firstLarge: number };
export type PlacedCounts = Placed<CountsPart>;

const PARTS_PER_TASK = 32;

export function kmersIn(parts: { kmers: number }[]): number {
  return sum(parts, (part) => part.kmers);
}

export function storedBytes(parts: CountsPart[]): number {
  return sum(parts, ({ kmers, overflows }) => kmers + 8 * overflows);
}

export function storeCounts(
  file: AppendFile,
  partition: number,
  { cells, large }: Counts,
): CountsPart {
  const { path, offset, checksum } = appendChecked(file, bytesOf(large), cells);
  return { partition, kmers: cells.length, overflows: large.length, checksum, path, offset };
}

export class CountsReader implements Disposable {
  readonly #reader = new ExtentReader();
  #buffer = new ArrayBuffer(0);

  readInto(part: CountsPart, { cells, large }: Counts): void {
    readChecked(this.#reader, part, bytesOf(large), cells);
  }

  /** They are valid until the next call. */
  read(part: CountsPart): Counts {
    const bytes = storedBytes([part]);
    if (this.#buffer.byteLength < bytes) this.#buffer = new ArrayBuffer(2 * bytes);
    const large = new Float64Array(this.#buffer, 0, part.overflows);
    const counts = { large, cells: new Uint8Array(this.#buffer, large.byteLength, part.kmers) };
    this.readInto(part, counts);
    return counts;
  }

  [Symbol.dispose](): void {
    this.#reader[Symbol.dispose]();
  }
}

export function placed<Part extends CountsPart>(tuning: Tuning, parts: Part[]): Placed<Part>[] {
  let [firstSlot, firstLarge] = [tuning.firstNumber, 0];
  return parts.map((part) => ({
    ...part,
    firstSlot: (firstSlot += part.kmers) - part.kmers,
    firstLarge: (firstLarge += part.overflows) - part.overflows,
  }));
}

/** Runs a job over the parts, some at a time, as a phase of the run. */
export async function* eachPart<Part extends CountsPart, Setup, Result>(
  run: Engine,
  phase: string,
  parts: Part[],
  job: Job<Setup, Placed<Part>[], Result, void>,
  setupFor: () => Setup,
): AsyncGenerator<Result> {
  const tasks = inTasks(run, placed(run.tuning, parts), PARTS_PER_TASK);
  let done = 0;
  const report = run.begin(phase, tasks.length);
  const open = run.pool.open(job, setupFor, tasks.length);
  for await (const result of inOrder(run, tasks, open.run)) {
    report(++done);
    yield result;
  }
  await open.finish();
}

const loadJob = defineJob("load counts", (abundances: Abundances, resources) => {
  const reader = resources.use(new CountsReader());
  return {
    run(parts: PlacedCounts[]): void {
      for (const { firstSlot: from, firstLarge, ...part } of parts) {
        const to = from + part.kmers;
        const large = abundances.large.subarray(
          firstLarge,
          firstLarge + part.overflows,
        ) as Float64Array;
        reader.readInto(part, { cells: abundances.cells.subarray(from, to), large });
        listLarge(abundances, { from, to }, firstLarge);
      }
    },
  };
});

export function slotsOf(
  { tuning: { firstNumber } }: Pick<Engine, "tuning">,
  parts: CountsPart[],
): Span {
  return { from: firstNumber, to: firstNumber + kmersIn(parts) };
}

/** All threads read. The index lives until `scope` ends. */
export async function loadCounts(
  run: Engine,
  scope: DisposableStack,
  parts: CountsPart[],
  phase = "index",
): Promise<KmerIndex> {
  const slots = slotsOf(run, parts);
  const abundances = run.heap.arrays(
    scope,
    abundanceSpecs(slots, largeCountsOf(parts)),
    "the index",
  );
  await Array.fromAsync(eachPart(run, phase, parts, loadJob, () => abundances));
  return { slots, abundances };
}
