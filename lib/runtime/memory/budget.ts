// The one memory budget of a run, and how many threads it allows.
import { ThreshError } from "../errors.ts";
import { freeDescriptors, workersWithinUlimits } from "../machine.ts";
import { clamp, formatBytes, KIB, MIB, sizeFlag } from "../units.ts";
import { typed } from "../wording.ts";

/**
 * Deno itself, the compiled code and the main thread's garbage, measured with room to spare. conda-forge's
 * Deno 2.8 takes more from the start.
 */
const RUNTIME_BYTES = (Deno.version.deno.startsWith("2.8.") ? 112 : 88) * MIB;
/**
 * As a run goes on, V8 doubles the main thread's young generation up to this size, and a program cannot
 * forbid that. A low limit allows for less, unless the input is long.
 */
const MAX_GROWTH_BYTES = 64 * MIB;
const GROWTH_SHARE = 1 / 4;
/** Beyond this much text, the runtime was measured to grow by up to a byte for so many of it. */
const SHORT_TEXT_BYTES = 128 * MIB;
const TEXT_PER_GROWTH_BYTE = 28;
/** The runtime of each worker. The first takes the room to spare above for part of its own. */
const WORKER_BYTES = 30 * MIB;
const FIRST_WORKER_BYTES = 18 * MIB;
/** What a run remembers of an input file, and later makes of it for the reports. */
const BYTES_PER_FILE = 6 * KIB;
/** The least buffers, tables and decoder that a worker can be of use with. */
const WORKER_BUFFER_BYTES = 8 * MIB;
const MIN_WORKING_BYTES = 32 * MIB;
/** The rest is left for buffers and the index, whose size is not yet known. */
const WORKERS_SHARE = 0.3;
const MAX_THREADS = 64;

/** A worker's event loop holds four descriptors, and its job up to twelve. */
const FILES_PER_WORKER = 16;
const FILES_FOR_MAIN = 21;

function workersBytes(workers: number): number {
  return workers && FIRST_WORKER_BYTES + (workers - 1) * WORKER_BYTES;
}

function growthBytes(limit: number): number {
  return Math.min(MAX_GROWTH_BYTES, (limit - RUNTIME_BYTES - MIN_WORKING_BYTES) * GROWTH_SHARE);
}

function workersWithinFileLimit(wanted: number, readablePath: string | undefined): number {
  const free = freeDescriptors(FILES_FOR_MAIN + wanted * FILES_PER_WORKER, readablePath);
  return Math.max(0, Math.floor((free - FILES_FOR_MAIN) / FILES_PER_WORKER));
}

export class Budget {
  /** Threads beside the main one. */
  readonly workers: number;
  /** What the runtime and the workers leave. Unlike `free`, it is the same all through a run. */
  readonly working: number;
  /** Whether the address space is limited. */
  readonly hasUlimit: boolean;
  /** As many as a higher limit could give. */
  readonly wantedWorkers: number;
  readonly #reserved = new Map<string, number>();
  #used = 0;
  /** What `working` must be for the whole run, once that is known. No refusal names less. */
  expected = 0;
  /** The same for the parts of a run that are not under way. */
  #expectedElsewhere = 0;

  constructor(readonly limit: number, threads: number, files: number, readablePath?: string) {
    const mostWorkers = workersWithinUlimits();
    this.hasUlimit = mostWorkers < Infinity;
    this.wantedWorkers = Math.min(threads - 1, MAX_THREADS - 1, mostWorkers);
    const spare = limit - RUNTIME_BYTES;
    const workers = this.workersAt(limit, files);
    this.workers = workers && workersWithinFileLimit(workers, readablePath);
    this.working = spare - growthBytes(limit) - workersBytes(this.workers);
    if (spare < MIN_WORKING_BYTES) throw this.#error("start", RUNTIME_BYTES + MIN_WORKING_BYTES);
    this.reserve("the list of input files", files * BYTES_PER_FILE);
  }

  /** The most that this run would have under some limit. */
  workersAt(limit: number, files = 0): number {
    const unclaimed = limit - RUNTIME_BYTES - growthBytes(limit) - MIN_WORKING_BYTES -
      files * BYTES_PER_FILE;
    const affordable = 1 + (unclaimed * WORKERS_SHARE - FIRST_WORKER_BYTES) / WORKER_BYTES;
    return clamp(Math.floor(affordable), 0, this.wantedWorkers);
  }

  /** Sets aside what the runtime will grow by in a run over this much text, beyond what the limit allows for. */
  allowForText(bytes: number): void {
    const growth = Math.min(MAX_GROWTH_BYTES, (bytes - SHORT_TEXT_BYTES) / TEXT_PER_GROWTH_BYTE);
    const more = growth - growthBytes(this.limit);
    if (more <= 0) return;
    if (this.working - more < MIN_WORKING_BYTES) {
      throw this.#error("read this much input", this.limitFor(MIN_WORKING_BYTES + growth));
    }
    this.reserve("the runtime's own growth", more);
  }

  get free(): number {
    return this.working - this.#used;
  }

  /**
   * Sets the most that `purpose` has needed so far. Memory is never taken back, because a process
   * cannot rely on returning it to the system.
   */
  reserve(purpose: string, bytes: number): void {
    const more = bytes - this.reservedFor(purpose);
    if (more <= 0) return;
    if (more > this.free) throw this.shortage(purpose, more - this.free);
    this.#reserved.set(purpose, bytes);
    this.#used += more;
  }

  reservedFor(purpose: string): number {
    return this.#reserved.get(purpose) ?? 0;
  }

  /** For a run that turns to another part of its work, and will come back to this one. */
  keepExpected(): void {
    this.#expectedElsewhere = Math.max(this.#expectedElsewhere, this.expected);
  }

  shortage(purpose: string, missingBytes: number): ThreshError {
    const needed = Math.max(this.working + missingBytes, this.expected, this.#expectedElsewhere);
    return this.#error(`hold ${purpose}`, this.limitFor(needed));
  }

  /** A limit at which `working` is at least this. */
  limitFor(needed: number): number {
    // Of a higher limit, growth and the workers also take more: each its share, or all that it can use.
    const workers = workersBytes(this.wantedWorkers) + this.wantedWorkers * WORKER_BUFFER_BYTES;
    const workersShare = WORKERS_SHARE * (1 + WORKER_BUFFER_BYTES / FIRST_WORKER_BYTES);
    const spare = Math.min(
      needed + MAX_GROWTH_BYTES + workers,
      (needed + workers) / (1 - GROWTH_SHARE),
      (needed + MAX_GROWTH_BYTES) / (1 - workersShare),
      needed / (1 - GROWTH_SHARE - workersShare),
    );
    return (RUNTIME_BYTES + spare) * 1.05;
  }

  #error(action: string, needed: number): ThreshError {
    const remedy = `this needs ${typed("memory", sizeFlag(needed))} or more`;
    return new ThreshError("memory", `Cannot ${action} in ${formatBytes(this.limit)}: ${remedy}`);
  }
}
