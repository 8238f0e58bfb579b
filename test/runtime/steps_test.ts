import { assert, assertEquals, assertRejects } from "@std/assert";
import { openRun } from "../../lib/api/session.ts";
import { inOrder } from "../../lib/runtime/threads/in_order.ts";
import { defineJob } from "../../lib/runtime/threads/jobs.ts";

let underWay = 0;
const busyJob = defineJob("test: busy", () => ({
  *steps(milliseconds) {
    const others = underWay++;
    try {
      for (const end = performance.now() + milliseconds; performance.now() < end;) yield;
      return others;
    } finally {
      underWay--;
    }
  },
}));

Deno.test("tasks of steps take turns on the main thread, and one that never ends is stopped by a signal", async () => {
  const stop = new AbortController();
  {
    using run = openRun({ threads: 1, signal: stop.signal }, { inputBytes: 0 });
    const job = run.pool.open(busyJob, () => undefined);
    assertEquals(await Promise.all([400, 400, 0].map((task) => job.run(task))), [0, 0, 0]);
    setTimeout(() => stop.abort(), 200);
    await assertRejects(() => Array.fromAsync(inOrder(run, [Infinity], job.run)), DOMException);
    assert(underWay);
  }
  assertEquals(underWay, 0);
});
