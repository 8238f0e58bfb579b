// What every call starts with.
import { allFilesOf, type Input, pathsOf, type ReadSet, storedBytes } from "../input/inputs.ts";
import { takenTest } from "../report/earlier_runs.ts";
import { SCHEMA, type Usage } from "../report/report.ts";
import { peakMemory } from "../runtime/machine.ts";
import {
  DEFAULT_TUNING,
  type Progress,
  Run,
  type RunSettings,
  type Tuning,
} from "../runtime/run.ts";
import { parseSize } from "../runtime/units.ts";
import { VERSION } from "../version.ts";
import { WORKER_URL } from "../worker.ts";

/** The options that `normalize`, `count` and `verify` share. */
export interface CommonOptions {
  /** The reads. All are counted together. */
  inputs: Input[];
  /** Count the two strands apart. A second mate then counts as its reverse complement. */
  stranded?: boolean;
  /** Pair mates by position, whatever their names. */
  noNameCheck?: boolean;
  /** The most threads to keep busy. The default is the cores available. */
  threads?: number;
  /** The limit on memory, in bytes or as `"8G"`. It allows for Deno, but not for the caller's data. */
  memory?: number | string;
  /** Where temporary files go. The default is the system's temporary folder. */
  scratch?: string;
  /** Replace outputs that exist. */
  force?: boolean;
  /** Stops the call, which removes its files and rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Called often, on the caller's thread. */
  onProgress?: (progress: Progress) => void;
}

export type RunOptions = Omit<CommonOptions, "inputs">;

/** What the guard must know of a run. */
export interface RunFiles {
  /** Every file that it reads. */
  reads?: string[];
  /** Its JSON report, if it has one. What an earlier report of that name lists may be replaced. */
  ownReport?: string;
}

/** What is known of the inputs decides how many threads are worth starting, and can start. */
export function openRun(
  options: RunOptions,
  inputs: Pick<RunSettings, "inputBytes" | "inputFiles" | "readablePath"> & RunFiles,
  tuning?: Partial<Tuning>,
): Run {
  return new Run({
    ...options,
    ...inputs,
    whyTaken: takenTest(inputs.ownReport),
    memory: options.memory === undefined ? undefined : parseSize(options.memory),
    workerUrl: WORKER_URL,
    tuning: { ...DEFAULT_TUNING, ...tuning },
  });
}

/** `reads` are the files that it reads besides those of the sets. */
export function openRunOn(
  options: RunOptions,
  sets: ReadSet[],
  tuning?: Partial<Tuning>,
  { reads = [], ownReport }: RunFiles = {},
): Run {
  const files = allFilesOf(sets);
  return openRun(options, {
    inputBytes: storedBytes(sets),
    inputFiles: files.length,
    readablePath: files.find((file) => file.path)?.path,
    reads: [...pathsOf(sets), ...reads],
    ownReport,
  }, tuning);
}

export function usageOf(run: Run): Usage {
  return {
    schema: SCHEMA,
    version: VERSION,
    threads: run.pool.threads,
    seconds: run.seconds(),
    peak_memory_bytes: peakMemory(),
    peak_scratch_bytes: run.peakScratch(),
    warnings: run.warnings,
  };
}
