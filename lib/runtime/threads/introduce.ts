// Hands a memory to every worker at once, for `newMemory`.
import { defineJob } from "./jobs.ts";
import type { Pool } from "./pool.ts";

/** Memories are made between phases, when a worker answers at once, unless it is starting or dead. */
const PATIENCE_MILLISECONDS = 1000;

interface Introduction {
  memory: WebAssembly.Memory;
  /** One shared word: the threads that do not have the memory yet. */
  awaited: Int32Array;
}

const meetJob = defineJob("meet", ({ awaited }: Introduction) => {
  if (Atomics.sub(awaited, 0, 1) === 1) Atomics.notify(awaited, 0);
  return { run(): void {} };
});

/** It blocks, since allocation cannot wait for the event loop. Tells whether all have the memory. */
export function introduce(pool: Pool, memory: WebAssembly.Memory): boolean {
  const awaited = new Int32Array(new SharedArrayBuffer(4)).fill(pool.threads);
  pool.open(meetJob, () => ({ memory, awaited }));
  while (true) {
    const missing = Atomics.load(awaited, 0);
    if (!missing) return true;
    if (Atomics.wait(awaited, 0, missing, PATIENCE_MILLISECONDS) === "timed-out") return false;
  }
}
