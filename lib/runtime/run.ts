// Everything that one call owns, and the one place where it is all given back.
import { setImmediate } from "node:timers/promises";
import { Guard, type Guarded } from "./files/guard.ts";
import { Outputs } from "./files/outputs.ts";
import { Scratch } from "./files/scratch.ts";
import { defaultMemory } from "./machine.ts";
import { Budget } from "./memory/budget.ts";
import { Heap } from "./memory/heap.ts";
import { BANK_BYTES, MEMORY64_BYTES } from "./memory/memories.ts";
import { Recycler } from "./memory/recycler.ts";
import { introduce } from "./threads/introduce.ts";
import { Pool } from "./threads/pool.ts";
import { KIB, MIB } from "./units.ts";

/** How far a call has come. */
export interface Progress {
  /** `spool`, `read`, `count`, `index`, `link`, `sift`, `sort`, `select`, `correct`, `tally` or `write`. */
  phase: string;
  /** The share of this pass that is done, from 0 to 1, or null if its size is unknown. */
  fraction: number | null;
}

/** Sizes that never change a result. Tests shrink them to reach every branch with little data. */
export interface Tuning {
  /** Text in a batch. Compressed output is cut at batch ends, so this must not follow a flag. */
  batchBytes: number;
  /** Text that one task decodes or scans. With Infinity, the main thread does both, as for a pipe. */
  chunkBytes: number;
  /** A thread is only worth starting for this much input. */
  bytesPerThread: number;
  partitions?: number;
  /** The super-k-mers of a partition that are counted together, and that are sorted at once. */
  groupBytes: number;
  maxGroupedBytes: number;
  maxTableKmers: number;
  /** From this size on, files that are used up as they are read come in segments. */
  minSegmentedBytes: number;
  /** Strips are sorted into the reads for at least 2 to this power k-mers at a time. */
  leastPlaceBits: number;
  /** The usual k-mers in a part of an index, unless the input is huge. The index file's bytes depend on it. */
  partKmers: number;
  /** A loaded index is allocated in pieces of about this size. */
  indexPieceBytes: number;
  maxSortBytes: number;
  /** What one task of a sweep takes: a multiple of 64. */
  sliceItems: number;
  /** How far areas fill one WebAssembly memory. */
  bankBytes: number;
  /** Kernels reach an array of up to this size, and get copies from a larger one. */
  reachBytes: number;
  /** Narrow the index wherever that can be done, or only for lack of memory. Left out, the data decides. */
  sifts?: boolean;
  /** Of the first slot and the first place: a multiple of 64. */
  firstNumber: number;
  /** The same for fragments. Only random choices depend on it. */
  firstId: number;
}

export const DEFAULT_TUNING: Tuning = {
  batchBytes: MIB,
  chunkBytes: MIB,
  bytesPerThread: 8 * MIB,
  groupBytes: 16 * KIB,
  maxGroupedBytes: 512 * MIB,
  maxTableKmers: 2 ** 26,
  minSegmentedBytes: 256 * MIB,
  leastPlaceBits: 21,
  partKmers: 2 ** 14,
  indexPieceBytes: 512 * MIB,
  maxSortBytes: 64 * MIB,
  sliceItems: 2 ** 22,
  bankBytes: BANK_BYTES,
  reachBytes: MEMORY64_BYTES,
  firstNumber: 0,
  firstId: 0,
};

export interface RunSettings extends Guarded {
  workerUrl: string;
  /** Infinity if unknown. */
  inputBytes: number;
  inputFiles?: number;
  /** Any regular file that the run may read. */
  readablePath?: string;
  threads?: number;
  memory?: number;
  scratch?: string;
  force?: boolean;
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  tuning: Tuning;
}

/**
 * What counting and selecting may use of a run: its memory, threads and scratch, its progress and its signal.
 * They cannot touch its outputs or its warnings.
 */
export type Engine = Pick<
  Run,
  "heap" | "pool" | "scratch" | "tuning" | "begin" | "breathe" | "signal" | "onAbort"
>;

export class Run implements Disposable {
  readonly heap: Heap;
  readonly pool: Pool;
  readonly outputs: Outputs;
  readonly signal: AbortSignal | undefined;
  readonly tuning: Tuning;
  /** A call returns this very list, so that it also gets the warnings of the clean-up. */
  warnings: string[] = [];
  /** Released when the run ends, after the workers have been stopped. */
  readonly resources: DisposableStack = new DisposableStack();
  readonly recycler: Recycler = this.resources.use(new Recycler());
  readonly #settings: RunSettings;
  readonly #started = performance.now();
  readonly #seconds: Record<string, number> = {};
  #scratch: Scratch | undefined;
  #phase: { name: string; started: number } | undefined;

  constructor(settings: RunSettings) {
    this.#settings = settings;
    this.signal = settings.signal;
    this.tuning = settings.tuning;
    this.signal?.throwIfAborted();
    const threads = Math.min(
      settings.threads ?? navigator.hardwareConcurrency,
      Math.ceil((settings.inputBytes + 1) / this.tuning.bytesPerThread),
    );
    const { memory = defaultMemory(), inputFiles = 0, readablePath } = settings;
    const budget = new Budget(memory, threads, inputFiles, readablePath);
    const { bankBytes, reachBytes } = this.tuning;
    this.heap = new Heap(budget, bankBytes, reachBytes, (empty) => introduce(this.pool, empty));
    this.outputs = this.resources.use(new Outputs(settings.force ?? false, new Guard(settings)));
    this.pool = new Pool(settings.workerUrl, budget.workers);
  }

  get scratch(): Scratch {
    return this.#scratch ??= this.resources.use(
      new Scratch(this.#settings.scratch, (warning) => this.warnings.push(warning)),
    );
  }

  peakScratch(): number {
    return this.#scratch?.peakBytes() ?? 0;
  }

  /** Starts a pass. The returned function reports how much of `total` is done. */
  begin(phase: string, total: number): (done: number) => void {
    this.#closePhase();
    this.#phase = { name: phase, started: performance.now() };
    const report = (done: number): void => {
      const fraction = Number.isFinite(total) ? Math.min(1, done / (total || 1)) : null;
      this.#settings.onProgress?.({ phase, fraction });
    };
    report(0);
    return report;
  }

  #closePhase(): void {
    if (!this.#phase) return;
    const { name, started } = this.#phase;
    this.#seconds[name] = (this.#seconds[name] ?? 0) + performance.now() - started;
    this.#phase = undefined;
  }

  /** The time so far, and that of each phase. */
  seconds(): { total: number; [phase: string]: number } {
    this.#closePhase();
    const toSeconds = (milliseconds: number): number => Math.round(milliseconds) / 1000;
    const phases = Object.entries(this.#seconds).map(([name, time]) => [name, toSeconds(time)]);
    return { total: toSeconds(performance.now() - this.#started), ...Object.fromEntries(phases) };
  }

  /** Long loops on the main thread call this, so that signals and workers are heard. */
  async breathe(): Promise<void> {
    await setImmediate();
    this.signal?.throwIfAborted();
  }

  onAbort(listener: () => void): Disposable {
    this.signal?.addEventListener("abort", listener);
    return { [Symbol.dispose]: () => this.signal?.removeEventListener("abort", listener) };
  }

  /** Waits for something that may never come, such as data from a pipe. */
  async unlessAborted<T>(promise: Promise<T>): Promise<T> {
    const { promise: aborted, reject } = Promise.withResolvers<never>();
    using _listener = this.onAbort(() => reject(this.signal!.reason));
    if (this.signal?.aborted) reject(this.signal.reason);
    return await Promise.race([aborted, promise]);
  }

  /** The last step of a run that succeeded. */
  async commit(): Promise<void> {
    await this.breathe();
    await this.unlessAborted(this.outputs.finish());
    this.warnings.push(...this.outputs.commit());
  }

  [Symbol.dispose](): void {
    using _resources = this.resources;
    this.pool[Symbol.dispose]();
  }
}
