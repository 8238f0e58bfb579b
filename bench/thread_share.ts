// Runs `normalize` as tuned.ts does, and prints as JSON each thread's CPU seconds in each phase.
// No number of cores can make a phase shorter than its busiest thread. Linux only.
import { normalizeAdapted } from "../lib/api/normalize.ts";
import type { Progress } from "../mod.ts";

/** By phase, and then by the system's number for the thread. */
const phases: Record<string, Record<string, number>> = {};
const before = new Map<string, number>();
let phase = "start";

function enter(next: string): void {
  const seconds = phases[phase] ??= {};
  for (const { name } of Deno.readDirSync("/proc/self/task")) {
    try {
      const now = parseInt(Deno.readTextFileSync(`/proc/self/task/${name}/schedstat`)) / 1e9;
      const thread = Number(name) === Deno.pid ? "main" : name;
      seconds[thread] = (seconds[thread] ?? 0) + now - (before.get(name) ?? 0);
      before.set(name, now);
    } catch {
      // The thread has just ended.
    }
  }
  phase = next;
}

// A run ends its workers, and their figures with them.
const { terminate } = Worker.prototype;
Worker.prototype.terminate = function (this: Worker): void {
  Worker.prototype.terminate = terminate;
  enter(phase);
  this.terminate();
};

const [options, tuning] = Deno.args.map((text) => JSON.parse(text));
const onProgress = (progress: Progress): unknown =>
  progress.phase === phase || enter(progress.phase);
await normalizeAdapted({ ...options, onProgress }, { tuning });
console.log(JSON.stringify(phases));
