// The threads that decode and scan in one pass over the text, and how far they may run ahead.
import { type Kernels, type KernelSetup, loadKernels } from "../../kmer/kernels.ts";
import { freeBytesIn } from "../../runtime/machine.ts";
import type { Run } from "../../runtime/run.ts";
import type { OpenJob } from "../../runtime/threads/pool.ts";
import { clamp, largest, MIB } from "../../runtime/units.ts";
import type { ReadFile } from "../files/read_file.ts";
import { allFilesOf, estimatedTextBytes, type ReadSet } from "../inputs.ts";
import { type Decoded, decodeJob, type DecodeTask } from "./decode_job.ts";
import { chunkLayout, scanJob, type ScanResult, type ScanTask } from "./scan_job.ts";
import { type Scouted, scoutJob, type ScoutTask } from "./scout_job.ts";

/** The most of the free memory that chunks may take, and decoders too. */
const MEMORY_SHARE = 1 / 8;
/** Two decode the mates, and one more is the least that packs or writes what they give. */
const WORKERS_PER_INPUT = 3;
/** An open file's buffers outside the heap. */
const FEED_BYTES = MIB;
/** Enough to keep a decoder busy while earlier chunks are scanned and used. */
const STREAM_CHUNKS = 3;
const MAX_RANGE_CHUNKS = 16;
/** Checkpoints add a twentieth to the scratch, so it must have room for this many times the text. */
const AMPLE_SCRATCH = 2;
/** With scouts, a file's first pass is about nine times its decoder's work, so fewer threads would gain nothing. */
const THREADS_PER_SCOUTED = 12;

export class ChunkJobs {
  readonly scanning: OpenJob<ScanTask, ScanResult, void>;
  readonly decoding: OpenJob<DecodeTask, Decoded, void>;
  /** Only where threads are so many that gzip files get their checkpoints before the first pass. */
  readonly scouting: OpenJob<ScoutTask, Scouted[] | undefined, void> | undefined;
  /** For the main thread. */
  readonly kernels: Kernels;
  readonly blockBytes: number;
  /** How many inputs are read at once. */
  readonly width: number;
  /** Whether gzip files get checkpoints, so that all threads can inflate them in the next pass. */
  readonly notesCheckpoints: boolean;
  /** The workers that have no stream open, from the one that had it longest ago. */
  readonly #idle: number[];
  readonly #decoderBytes = new Map<number, number>();
  readonly #affordableChunks: number;

  /** The scan has no use for a workspace, so all threads can share `kernel`. */
  constructor(
    readonly run: Run,
    kernel: KernelSetup,
    sets: ReadSet[],
    readonly phase: string,
    { inAnyOrder, isReadAgain }: { inAnyOrder?: boolean; isReadAgain?: boolean },
  ) {
    const { pool, heap, tuning: { chunkBytes } } = run;
    this.scanning = pool.open(scanJob, () => ({ ...kernel, chunkBytes }));
    this.decoding = pool.open(decodeJob, () => heap.memory);
    this.kernels = loadKernels(kernel);
    this.blockBytes = chunkLayout(0, chunkBytes).end;
    const workers = Array.from({ length: pool.threads - 1 }, (_, at) => at + 1);
    // The second pass gives the long jobs to other threads than the first.
    this.#idle = phase === "read" ? workers : workers.reverse();

    const files = allFilesOf(sets);
    const filesPerInput = 2 + largest(sets, (set) => set.carried.length);
    const chunks = heap.available * MEMORY_SHARE / this.blockBytes;
    const bytesPerInput = filesPerInput *
      (largest(files, (file) => file.decoderBytes) + FEED_BYTES);
    const width = Math.min(
      sets.length,
      workers.length / WORKERS_PER_INPUT,
      chunks / (filesPerInput * STREAM_CHUNKS),
      1 + heap.budget.free * MEMORY_SHARE / bytesPerInput,
    );
    this.width = inAnyOrder && files.every((file) => file.path)
      ? Math.max(1, Math.floor(width))
      : 1;
    this.notesCheckpoints = isReadAgain === true && workers.length >= WORKERS_PER_INPUT &&
      freeBytesIn(run.scratch.path) > AMPLE_SCRATCH * estimatedTextBytes(sets);
    const streams = this.width * largest(sets, (set) => set.files.length);
    if (this.notesCheckpoints && pool.threads >= THREADS_PER_SCOUTED * streams) {
      this.scouting = pool.open(scoutJob, () => heap.memory);
    }
    heap.budget.reserve("the decoders of further inputs", (this.width - 1) * bytesPerInput);
    this.#affordableChunks = Math.floor(chunks / (filesPerInput * this.width));
  }

  /** How many of one file's chunks may be under way. */
  depth(isInRanges: boolean): number {
    const { threads } = this.run.pool;
    const useful = Math.min(threads, isInRanges ? MAX_RANGE_CHUNKS : STREAM_CHUNKS);
    return clamp(this.#affordableChunks, 1, threads > 1 ? useful + 1 : 1);
  }

  /** A worker to decode this file until `resources` are released, if one is free and affordable. */
  takeWorker({ decoderBytes }: ReadFile, resources: DisposableStack): number | undefined {
    const spare = this.run.heap.budget.free * MEMORY_SHARE;
    const at = this.#idle.findIndex((thread) =>
      decoderBytes - (this.#decoderBytes.get(thread) ?? 0) <= spare
    );
    if (at < 0) return undefined;
    const [thread] = this.#idle.splice(at, 1);
    resources.defer(() => void this.#idle.push(thread));
    this.reserve(thread, decoderBytes);
    return thread;
  }

  allowance(thread: number): number {
    return this.run.heap.budget.free + (this.#decoderBytes.get(thread) ?? 0);
  }

  reserve(thread: number, bytes: number): void {
    this.run.heap.budget.reserve(`a decoder for thread ${thread} to ${this.phase}`, bytes);
    this.#decoderBytes.set(thread, Math.max(bytes, this.#decoderBytes.get(thread) ?? 0));
  }

  async finish(): Promise<void> {
    await Promise.all([this.scanning.finish(), this.decoding.finish(), this.scouting?.finish()]);
  }
}
