// The index of a run: each slot's count. It needs no hash, since reads are given their slots as they are
// counted. In scratch it is a list of parts, each of large counts, as doubles, and then of cells.
import { CELL_OVERFLOW } from "../kmer/layout.ts";
import { inputError } from "../runtime/errors.ts";
import { type CheckedExtent, checksumOf } from "../runtime/files/checked.ts";
import { type AppendFile, ExtentReader } from "../runtime/files/extents.ts";
import { bytesOf, type Span } from "../runtime/memory/arrays.ts";
import type { Run } from "../runtime/run.ts";
import { inOrder, inTasks } from "../runtime/threads/in_order.ts";
import { defineJob, type Job } from "../runtime/threads/jobs.ts";
import { sum } from "../runtime/units.ts";
import { type Abundances, abundanceSpecs, largeCountsOf, listLarge } from "./abundances.ts";
import { keysOf } from "./part.ts";
import type { Spectrum, SpectrumBuilder } from "./spectrum.ts";

/** The counts of some slots that follow each other. */
export interface Counts {
  cells: Uint8Array;
  large: Float64Array;
}

export interface CountsPart {
  partition: number;
  keys: number;
  overflows: number;
  checksum: number;
  path: string;
  offset: number;
  /** If they were asked for: its k-mers from some abundance on, in the order of their slots. */
  kmers?: CheckedExtent;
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
export type PlacedCounts = CountsPart & { firstSlot: number; firstLarge: number };

const PARTS_PER_TASK = 32;

export function storedBytes(parts: CountsPart[]): number {
  return sum(parts, ({ keys, overflows }) => keys + 8 * overflows);
}

/** Also adds them to the spectrum. */
export function storeCounts(
  file: AppendFile,
  partition: number,
  { cells, large }: Counts,
  spectrum: SpectrumBuilder,
): CountsPart {
  spectrum.addCells(cells, CELL_OVERFLOW);
  spectrum.addEach(large, large.length);
  const sections = [bytesOf(large), cells];
  const { path, offset } = file.append(...sections);
  const checksum = checksumOf(sections);
  return { partition, keys: cells.length, overflows: large.length, checksum, path, offset };
}

export class CountsReader implements Disposable {
  readonly #reader = new ExtentReader();
  #buffer = new ArrayBuffer(0);

  readInto({ path, offset, checksum }: CountsPart, { cells, large }: Counts): void {
    this.#reader.read(path, offset, bytesOf(large));
    this.#reader.read(path, offset + large.byteLength, cells);
    if (checksumOf([bytesOf(large), cells]) !== checksum) {
      throw inputError({ file: path }, "it is damaged");
    }
  }

  /** They are valid until the next call. */
  read(part: CountsPart): Counts {
    const bytes = storedBytes([part]);
    if (this.#buffer.byteLength < bytes) this.#buffer = new ArrayBuffer(2 * bytes);
    const large = new Float64Array(this.#buffer, 0, part.overflows);
    const counts = { large, cells: new Uint8Array(this.#buffer, large.byteLength, part.keys) };
    this.readInto(part, counts);
    return counts;
  }

  [Symbol.dispose](): void {
    this.#reader[Symbol.dispose]();
  }
}

/** Runs a job over the parts, some at a time, as a phase of the run. */
export async function* eachPart<Setup, Result>(
  run: Run,
  phase: string,
  parts: CountsPart[],
  job: Job<Setup, PlacedCounts[], Result, void>,
  setupFor: () => Setup,
): AsyncGenerator<Result> {
  let [firstSlot, firstLarge, done] = [run.tuning.firstNumber, 0, 0];
  const placed = parts.map((part) => ({
    ...part,
    firstSlot: (firstSlot += part.keys) - part.keys,
    firstLarge: (firstLarge += part.overflows) - part.overflows,
  }));
  const tasks = inTasks(run, placed, PARTS_PER_TASK);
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
        const to = from + part.keys;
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

export function slotsOf({ tuning: { firstNumber } }: Run, parts: CountsPart[]): Span {
  return { from: firstNumber, to: firstNumber + keysOf(parts) };
}

/** All threads read. The index lives until `scope` ends. */
export async function loadCounts(
  run: Run,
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
